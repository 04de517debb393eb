#pragma once

#include <vector>

#include "blws/svd/detail/costs.hpp"
#include "blws/svd/detail/restarted_lanczos.hpp"
#include "blws/svd/detail/two_steps.hpp"

namespace blws::detail {

/// Converges the wanted triplets by restarted block Lanczos. One stage is usually enough. Values
/// that squaring blurs beside the largest, and further copies in a cluster as large as the block,
/// are left to another, which starts from a new random block with the found vectors locked.
template <ScalarType S>
class BlockSearch {
 public:
  explicit BlockSearch(SvdTask<S>& task)
      : task_(task),
        M_(task.A),
        space_(M_.on_left() ? task.left : task.right),
        found_(M_.size(), 0) {}

  /// `start` has orthonormal columns on the right side. With none, the start is random.
  LowRank<S> run(const Matrix<S>& start, Index least_steps) {
    task_.complete = false;
    Index block = start.cols() > 0 ? start.cols() : cold_width(task_.A);
    for (bool random = start.cols() == 0;; random = true) {
      const Index locked = found_.cols();
      if (!fits(std::max(task_.request.count - locked, block), block)) return whole_svd(start);
      Matrix<S> basis = found_;
      if (!random) basis = M_.on_left() ? image(task_.A, start) : start;
      if (!random && M_.on_left()) orthonormalise<S>(basis, 0, space_);
      pad_basis<S>(basis, locked + block, space_);
      RestartedLanczos<S> process(M_, space_, std::move(basis), locked);
      const End end = converge(process, block, random, least_steps);
      if (end == End::too_many) return whole_svd(start);
      const bool last = end == End::done || !task_.proceed(1, values_[0]);
      if (last) return triplets(process, start.cols());
      lock(process);
      block = end == End::crowded ? 2 * block : cold_width(task_.A);
    }
  }

 private:
  enum class End { done, blurred, crowded, too_many };

  /// What a restart keeps, and the basis that it grows to, if `count` vectors are wanted of it.
  static Index kept_for(Index count) { return count + std::max<Index>(8, count / 2); }

  [[nodiscard]] Index room(Index block) const {
    return shorter_side(task_.A) - found_.cols() - block - 1;
  }

  [[nodiscard]] bool fits(Index count, Index block) const {
    return kept_for(count) + 3 * block <= room(block);
  }

  [[nodiscard]] Index capacity_for(Index count, Index block) const {
    const Index added = std::max({3 * block, count, std::min<Index>(12 * block, 96)});
    return std::min(kept_for(count) + added, room(block));
  }

  End converge(RestartedLanczos<S>& process, Index block, bool random, Index least_steps) {
    constexpr Index patience = 3;
    constexpr Index largest_growth = 200;  // The basis then stays below a thousand vectors.
    Index count = std::max(task_.request.count - found_.cols(), block);
    process.reserve(capacity_for(count, block));
    CheckSchedule schedule;
    for (Index steps = 1, restarts = 0;; ++steps) {
      process.extend();
      const double step = lanczos_step_cost(task_.A, block, found_.cols() + process.size());
      const double check = eigenproblem_cost(static_cast<double>(process.size()));
      const bool due = schedule.due(step, check);
      task_.effort.spent += step;
      if (!process.full() && (!due || steps < least_steps || process.size() < count)) continue;
      process.analyse();
      task_.effort.spent += check;
      // Half the tolerance leaves room for rounding in the true residuals.
      const double lag = 2 * merge(process);
      if (lag <= 1) {
        if (sharp_ < taken_) return End::blurred;
        if (!random) return End::done;
        if (const std::optional<End> end = weigh_evidence(process, block)) return *end;
      }
      schedule.record(lag);
      if (!process.full()) continue;
      if (!task_.proceed(lag, values_[0])) return End::done;
      count = std::max(count, taken_ + 1);
      if (!fits(count, block)) return End::too_many;
      // Each restart loses some speed, and many of them show a spectrum too crowded for that.
      if (++restarts % patience == 0 && count < largest_growth && fits(2 * count, block))
        count *= 2;
      process.reserve(capacity_for(count, block));
      if (process.full()) process.restart(kept_for(count), random);
    }
  }

  /// Ranks the stage's values among the locked ones, and gives the lag of those that it can reach.
  double merge(const RestartedLanczos<S>& process) {
    const Index locked = found_.cols();
    const double top = std::max(process.value(0), locked > 0 ? found_values_[0] : 0.0);
    const double tolerance = task_.tolerance(top);
    values_.resize(locked + process.size());
    std::vector<Index> places;  // Of the stage's values.
    for (Index k = 0, old = 0; k < values_.size(); ++k) {
      const Index next = std::ssize(places);
      // A value that only ties with a locked one does not push it out.
      const bool is_new =
          old == locked ||
          (next < process.size() && process.value(next) > found_values_[old] + tolerance / 2);
      values_[k] = to_real<S>(is_new ? process.value(next) : found_values_[old++]);
      if (is_new) places.push_back(k);
    }
    const Index wanted = task_.wanted(values_);
    taken_ = std::lower_bound(places.begin(), places.end(), wanted) - places.begin();
    Vector<double> errors = zeros<double>(values_.size(), 1);
    for (Index i = 0; i < taken_; ++i)
      errors[places[i]] = process.blur(i, task_.A.facts().rounding);
    sharp_ = taken_;
    if (wanted <= values_.size() && 2 * task_.lag(values_, errors) > 1) {
      while (sharp_ > 1 && 2 * errors[places[sharp_ - 1]] > tolerance) --sharp_;
    }
    for (Index i = 0; i < taken_; ++i) errors[places[i]] = i < sharp_ ? process.residual(i) : 0;
    task_.report_residuals(values_, errors);
    return task_.lag(values_, errors);
  }

  /// Whether the random start rules out a missed value, cannot do so, or needs more steps.
  std::optional<End> weigh_evidence(const RestartedLanczos<S>& process, Index block) {
    const double level = task_.edge(values_) + task_.allowed_miss(values_[0]);
    std::vector<double> values;
    std::vector<double> residuals;
    for (Index i = 0; i < taken_ && process.value(i) > task_.threshold(); ++i) {
      values.push_back(process.value(i));
      residuals.push_back(process.residual(i) + process.blur(i, epsilon<S>));
    }
    const Index columns = columns_in_evidence(block, values, residuals, level);
    if (columns == 0) return task_.request.verify ? End::crowded : End::done;
    if (level > 0 && !process.rules_out(level, std::ssize(values), columns)) return std::nullopt;
    task_.complete = true;
    return End::done;
  }

  void lock(const RestartedLanczos<S>& process) {
    while (sharp_ > 1 && process.value(sharp_ - 1) <= task_.threshold()) --sharp_;
    for (Index i = 0; i < sharp_; ++i) found_values_.push_back(process.value(i));
    std::sort(found_values_.begin(), found_values_.end(), std::greater<>());
    found_ = side_by_side<S>(found_, process.vectors(sharp_));
  }

  /// The SVD of A on the span of the found vectors, with some more to guard a warm start.
  LowRank<S> triplets(const RestartedLanczos<S>& process, Index least) {
    const Index guarded = block_width(taken_, std::nullopt, shorter_side(task_.A));
    Matrix<S> X = process.vectors(std::min(process.size(), std::max(guarded, least)));
    if (found_.cols() > 0) X = side_by_side<S>(found_, X);
    task_.effort.spent += warm_step_cost(task_.A, X.cols());
    TallSvdGoal goal = task_.goal(X.cols());
    goal.slack = 0;
    const bool left = M_.on_left();
    LowRank<S> svd = tall_svd<S>(left ? adjoint_image(task_.A, X) : image(task_.A, X), goal,
                                 left ? task_.right : task_.left);
    svd.V = product<S>(X, svd.V);
    if (left) std::swap(svd.U, svd.V);
    return svd;
  }

  /// The basis would fill the space, and one block that wide is exact.
  LowRank<S> whole_svd(Matrix<S> start) {
    pad_basis<S>(start, shorter_side(task_.A), task_.right);
    task_.complete = true;
    LowRank<S> svd = two_steps<S>(task_, start, 0);
    task_.report_residual(0, svd.s[0]);
    return svd;
  }

  SvdTask<S>& task_;
  NormalOperator<S> M_;
  Space space_;
  Matrix<S> found_;
  std::vector<double> found_values_;
  Vector<Real<S>> values_;  ///< The locked ones and the stage's.
  Index taken_ = 0;         ///< How many of the stage's are wanted,
  Index sharp_ = 0;         ///< and how many of those squaring does not blur.
};

/// Converges the wanted triplets from the orthonormal block `start`, or from a random one if that
/// has no columns, and returns some more.
template <ScalarType S>
LowRank<S> converge_block(SvdTask<S>& task, const Matrix<S>& start, Index least_steps = 1) {
  return BlockSearch<S>(task).run(start, least_steps);
}
BLWS_DETAIL_PRECOMPILED(converge_block)

}  // namespace blws::detail
