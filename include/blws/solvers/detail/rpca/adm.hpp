#pragma once

#include "blws/solvers/detail/rpca/penalty.hpp"
#include "blws/solvers/detail/rpca/split.hpp"
#include "blws/solvers/detail/rpca/stopping.hpp"
#include "blws/solvers/detail/rpca/svd_accuracy.hpp"
#include "blws/solvers/robust_pca_result.hpp"
#include "blws/svd/auto.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// The A half of an iteration: the proximal map of a regulariser, whose value is the objective in
/// its report.
template <ScalarType S>
struct LowRankStep {
  FunctionRef<Shrunk<S>(const OperatorRef<S>&, double, const ShrinkOptions&)> apply;
  /// Whether the left factor is given, and not fitted.
  bool fixed_basis = false;
  /// Whether the backend leaves the route to the library.
  bool any_route = false;
};

/// The rank without trailing values that together are below `resolution`. Where the multiplier lies
/// on the edge of its ball, such values hover at the size of the residual.
template <std::floating_point R>
Index resolved_rank(const Vector<R>& values, double resolution) {
  Index rank = values.size();
  for (double tail = 0; rank > 0; --rank) {
    tail = std::hypot(tail, values[rank - 1]);
    if (tail > resolution) break;
  }
  return rank;
}

template <ScalarType S>
void drop_unresolved(Shrunk<S>& A, double resolution) {
  const Index rank = resolved_rank(A.s, resolution);
  for (Index k = rank; k < A.rank(); ++k) A.report.objective -= A.s[k];
  A.truncate(rank);
}

/// ADM for Robust PCA (Lin, Chen and Ma, 2009).
template <ScalarType S>
class SplitAdm {
 public:
  SplitAdm(const SplitProblem<S>& problem, const RobustPcaOptions& options,
           const LowRankStep<S>& step, Progress& progress, WarmSplit<S>* warm = nullptr)
      : problem_(problem),
        options_(options),
        step_(step),
        progress_(progress),
        warm_(warm),
        random_(~options.seed),
        split_(problem),
        penalty_(options, start()),
        accuracy_{geometric(), std::min(problem.m(), problem.n())},
        stopping_{options, problem.noise_weight > 0} {
    if (warm != nullptr && warm->rank > 0) accuracy_.expected_rank = warm->rank;
  }

  RobustPca<S> solve() {
    while (iterate()) {
    }
    return finish();
  }

 protected:
  /// False if it was the last iteration.
  bool iterate() {
    const bool verify = verification_.due();
    A_ = {};
    tau_ = 1 / split_.mu();
    if (!verify && tall_pass_pays()) return conclude(pass_tall(), false);
    // A = shrink(D - E + Y / mu, 1 / mu), on the singular values.
    A_ = threshold(tau_, verify);
    // E = shrink(D - A + Y / mu, lambda / mu), on the entries; Y += mu (D - A - E).
    return conclude(split_.update(A_, penalty_.mu(), penalty_.relaxation(), verify), verify);
  }

  /// Tests the residuals, and unless they end the solve, chooses the next mu.
  bool conclude(const PassSums& sums, bool verified) {
    has_sparse_part_ = verified;
    const Excess excess = record(A_, sums);
    const bool proven = verified && A_.report.converged() && !A_.capped;
    if (!progress_.proceed(excess.worst() <= 1 && proven)) return false;
    penalty_.update(sums, split_.noise_weight(), excess, stopping_.kind);
    accuracy_.record(A_.rank(), A_.capped);
    verification_.after_step(A_.rank(), excess.worst());
    return true;
  }

  /// Both halves in one trip through the data, with no singular vectors.
  PassSums pass_tall() {
    const PassSums sums = split_.pass_tall(A_.s, penalty_.mu(), penalty_.relaxation());
    A_.report.objective = sum_of(A_.s);
    A_.report.products = problem_.D.cols();
    return sums;
  }

  bool tall_pass_pays() {
    return step_.any_route && !geometric() && split_.can_pass_tall() &&
           gram_pays(split_.W(false), accuracy_.expected_rank + 1);
  }

  [[nodiscard]] bool geometric() const { return options_.schedule == PenaltySchedule::geometric; }

  /// Gives the first mu.
  double start() {
    if (warm_ != nullptr && warm_->rank > 0) {
      split_.start_from(*warm_);
      return warm_->easing * split_.mu();
    }
    geometric() ? split_.start_as_published(random_) : split_.start_at_median();
    return split_.mu();
  }

  Shrunk<S> threshold(double tau, bool verify) {
    Shrunk<S> A =
        step_.apply(split_.W(verify), tau, accuracy_.next(split_.residual(), tau, verify));
    // A window's last step is too long to stand for rounding.
    if (verify && stopping_.exact_split() && !step_.fixed_basis && warm_ == nullptr)
      drop_unresolved(A, split_.residual());
    return A;
  }

  /// Puts the iteration in the report, and says how far it is from the last.
  Excess record(const Shrunk<S>& A, const PassSums& sums) {
    const double residual = split_.residual();
    // The multiplier is large while mu is small, and the misfit if the outliers are; not both.
    const double misfit = sums.loss / problem_.lambda / std::sqrt(problem_.data.observed);
    const double remainder = std::min(std::sqrt(sums.multiplier), A.rank() > 0 ? misfit : infinity);
    Report& report = progress_.report;
    report.products += A.report.products;
    report.rank = A.rank();
    report.objective = (A.report.objective + sums.loss) / problem_.data.scale;
    report.primal_residual =
        ratio(residual, geometric() ? problem_.data.norm : size_to_resolve<S>(A.s, remainder));
    report.dual_residual = ratio(residual, std::max(std::sqrt(sums.multiplier), residual));

    const auto r = static_cast<double>(resolved_rank(A.s, residual));
    const double m = problem_.m();
    const double n = problem_.n();
    const double in_sparse = sums.support - (m * n - problem_.data.observed);
    stopping_.judge_split(r * (step_.fixed_basis ? n : m + n - r), std::max(in_sparse, 0.0),
                          problem_.data.observed);
    return stopping_.excess(report);
  }

  RobustPca<S> finish() {
    Shrunk<S> A = std::move(A_);
    Report& report = progress_.report;
    const double scale = problem_.data.scale;
    if (A.V.rows() == 0) A = threshold(1 / split_.mu(), false);  // Stopped with no vectors.
    // An iterate's factors are only roughly orthonormal. E and the objective must fit the mended
    // ones.
    if (!report.converged() && !step_.fixed_basis) {
      orthonormalise<S>(A.U, 0, {problem_.rows, &random_});
      orthonormalise<S>(A.V, 0, {problem_.rows.replicated(), &random_});
    }
    if (!has_sparse_part_) {
      report.objective = (A.report.objective + split_.update(A, split_.mu(), 1, true).loss) / scale;
    }
    if (options_.duality_gap && !step_.fixed_basis) {
      report.duality_gap =
          std::max(0.0, report.objective - split_.dual_objective(A, random_) / scale);
    }
    report.rank = A.rank();
    if (warm_ != nullptr) *warm_ = split_.leave(A.rank());
    rescale(A.s, 1 / scale);
    return {std::move(A), split_.take_sparse_part(), problem_.lambda, problem_.noise_weight,
            progress_.finish()};
  }

  void fields(Archive& archive) {
    split_.fields(archive);
    archive.numbers(accuracy_.expected_rank);
    stopping_.fields(archive);
    penalty_.fields(archive);
    verification_.fields(archive);
    progress_.fields(archive);
  }

  const SplitProblem<S>& problem_;
  const RobustPcaOptions& options_;
  LowRankStep<S> step_;
  Progress& progress_;
  WarmSplit<S>* warm_;
  Random random_;
  Split<S> split_;
  Penalty penalty_;
  SvdAccuracy accuracy_;
  SplitStopping<S> stopping_;
  Verification verification_;
  Shrunk<S> A_;     ///< The last iterate,
  double tau_ = 0;  ///< and its threshold.
  bool has_sparse_part_ = false;
};

}  // namespace blws::detail
