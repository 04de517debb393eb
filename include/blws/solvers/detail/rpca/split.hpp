#pragma once

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/operators/detail/stored.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/detail/rpca/data_summary.hpp"
#include "blws/solvers/detail/rpca/tall_pass.hpp"
#include "blws/solvers/detail/rpca/working_precision.hpp"
#include "blws/svd/detail/norm_bound.hpp"

namespace blws::detail {

/// min |A|_* + lambda |E|_1 + |D - A - E|_F^2 / (2 noise_weight), in the data's units.
template <ScalarType S>
struct SplitProblem {
  In<S> D;
  Reduction rows;
  DataSummary data;
  double lambda = 0;
  double noise_weight = 0;

  [[nodiscard]] double m() const { return static_cast<double>(rows.total_rows(D.rows())); }
  [[nodiscard]] double n() const { return static_cast<double>(D.cols()); }
};

/// Where a solve ended, in the data's units, for the next one to start from. Empty for none.
template <ScalarType S>
struct WarmSplit {
  Matrix<S> W{};
  double mu = 0;
  double size = 0;
  Index rank = 0;
  /// The share of mu with which the next solve goes on.
  double easing = 1;
};

/// ADM's sparse part E and multiplier Y, held as the one array W = D - E + Y / mu, in the units of
/// data.scale * D.
template <ScalarType S>
class Split {
 public:
  explicit Split(const SplitProblem<S>& problem)
      : problem_(problem),
        settings_{.scale = problem.data.scale,
                  .lambda = problem.lambda,
                  .noise_weight = problem.noise_weight * problem.data.scale},
        precision_(problem.data.median) {
    problem.rows.together([&] { resize_large(W_, problem.D.rows(), problem.D.cols()); });
  }

  /// Starts from A = 0 and Y = 0. Clipping at the median takes the outliers out at once, and leaves
  /// most of A in.
  void start_at_median() {
    for_each_range(W_.cols(), W_.rows(), [&](Range r) { set_zero<S>(out(W_).columns(r)); });
    start(settings_.lambda / (problem_.data.median > 0 ? problem_.data.median : 1));
  }

  /// Starts as Lin, Chen and Ma do: mu = 1.25 / |D|_2, Y = D / max(|D|_2, max |D_ij| / lambda).
  void start_as_published(Random& random) {
    if (problem_.data.largest == 0) return start_at_median();
    for (Index j = 0; j < W_.cols(); ++j) {
      for (Index i = 0; i < W_.rows(); ++i) {
        const S d = problem_.D(i, j);
        W_(i, j) = is_missing(d) ? S(0) : d * to_real<S>(settings_.scale);
      }
    }
    const double norm = spectral_norm<S>(W(true), 1e-3, random).lower;
    const double mu = 1.25 / norm;
    rescale(W_, 1 / (mu * std::max(norm, problem_.data.largest / settings_.lambda)));
    start(mu);
  }

  void start_from(WarmSplit<S>& warm) {
    W_ = std::move(warm.W);
    if (settings_.scale != 1) rescale(W_, settings_.scale);
    settings_.mu = warm.mu / settings_.scale;
    size_ = residual_ = warm.size * settings_.scale;
  }

  /// W, for the caller to fill with another state, which is about `step` from a fixed point.
  Out<S> overwrite(double mu, double step, double size) {
    take_copy();
    tall_.forget();
    settings_.mu = mu;
    residual_ = step;
    size_ = size;
    return W_;
  }

  /// The single-precision copy's storage, which may be empty. Fresh pages would cost several
  /// passes.
  Matrix<Single<S>> take_copy() {
    has_copy_ = false;
    return std::exchange(copy_, {});
  }

  /// Counts an error of the last thresholding into the residual.
  void add_to_residual(double error) { residual_ = std::hypot(residual_, error); }

  /// It uses up W.
  WarmSplit<S> leave(Index rank) {
    if (settings_.scale != 1) rescale(W_, 1 / settings_.scale);
    return {std::move(W_), settings_.mu * settings_.scale, size_ / settings_.scale, rank};
  }

  [[nodiscard]] double mu() const { return settings_.mu; }
  [[nodiscard]] double noise_weight() const { return settings_.noise_weight; }
  /// |D - A - E|_F.
  [[nodiscard]] double residual() const { return residual_; }
  /// About |W|_F.
  [[nodiscard]] double size() const { return size_; }

  /// The matrix to threshold, valid until the next update. Unless it must be `exact`, its products
  /// run in single precision while that suffices.
  OperatorRef<S> W(bool exact) {
    const bool coarse = !exact && has_copy_ && single_suffices<S>(ratio(residual_, size_));
    view_ = StoredOperator<S>({W_}, coarse ? std::optional(in(copy_)) : std::nullopt);
    OperatorFacts<S> facts = view_.facts();
    facts.rows = problem_.rows;
    facts.entries = problem_.m() * problem_.n();
    facts.magnitude = size_;
    return {view_, facts};
  }

  /// E = shrink(D - A + Y / mu, lambda / mu), Y += mu (D - A - E), and the W for the new mu. Only
  /// an update that may be the `last` writes E out.
  PassSums update(const LowRank<S>& A, double mu, double relaxation, bool last) {
    settings_.old_mu = std::exchange(settings_.mu, mu);
    settings_.relaxation = relaxation;
    has_copy_ = precision_.single_pass(residual_, size_) && !last;
    problem_.rows.together([&] {
      if (!last) E_ = Matrix<S>();  // E and the copy never take room at once.
      resize_large(copy_, has_copy_ ? W_.rows() : 0, W_.cols());
      if (last) resize_large(E_, W_.rows(), W_.cols());
    });
    tall_.forget();
    return measured(has_copy_ ? coarse_pass<S>(problem_.D, A, settings_, W_, copy_)
                              : exact_pass<S>(problem_.D, A, settings_, W_, E_),
                    A.s);
  }

  [[nodiscard]] bool can_pass_tall() const {
    return is_tall(problem_.m(), problem_.n()) && TallPass<S>::resolves(size_, 1 / mu(), residual_);
  }

  /// Thresholds and updates in one, and gives A's values alone.
  PassSums pass_tall(Vector<Real<S>>& values, double mu, double relaxation) {
    settings_.old_mu = std::exchange(settings_.mu, mu);
    settings_.relaxation = relaxation;
    has_copy_ = false;
    const bool single = precision_.single_pass(residual_, size_);
    return measured(tall_.run(problem_.D, problem_.rows, settings_, single, W_, values), values);
  }

  /// Re<Y, D> - nu |Y|_F^2 / 2 for the multiplier, clipped and scaled to be dual feasible. It uses
  /// up W.
  double dual_objective(const LowRank<S>& A, Random& random) {
    Sums<2> sums = sum_over_tiles<2, S>(
        A.U, scaled_columns<S>(A.V, A.s), [&](Index first, Index j, const S* a, Index count) {
          Sums<2> part{};
          for (Index i = first; i < first + count; ++i) {
            const S d = problem_.D(i, j) * to_real<S>(settings_.scale);
            const Entry<S> y{(W_(i, j) - a[i - first]) * to_real<S>(settings_.mu)};
            W_(i, j) = is_missing(d) ? S(0) : y.clipped({to_real<S>(settings_.lambda)}).value;
            if (!is_missing(d)) part[0] += std::real(Eigen::numext::conj(W_(i, j)) * d);
            part[1] += Eigen::numext::abs2(W_(i, j));
          }
          return part;
        });
    problem_.rows.sum(sums.data(), 2);
    const double norm = std::max(1.0, spectral_norm<S>(W(true), 1e-8, random).upper);
    return sums[0] / norm - settings_.noise_weight * sums[1] / (2 * norm * norm);
  }

  /// In the data's units.
  Matrix<S> take_sparse_part() {
    rescale(E_, 1 / settings_.scale);
    return std::move(E_);
  }

  void fields(Archive& archive) {
    archive.matrix(W_);
    archive.numbers(settings_.mu, residual_, size_);
    if (archive.reading()) has_copy_ = false;
  }

 private:
  PassSums measured(const Sums<5>& local, const Vector<Real<S>>& values) {
    const PassSums sums = PassSums::over(problem_.rows, local, settings_);
    residual_ = std::sqrt(sums.residual);
    size_ = std::hypot(norm_of(values), std::sqrt(sums.multiplier));
    return sums;
  }

  void start(double mu) {
    settings_.mu = mu;
    update(LowRank<S>::zero(W_.rows(), W_.cols()), mu, 1, false);
    size_ += residual_;
  }

  const SplitProblem<S>& problem_;
  PassSettings settings_;
  WorkingPrecision<S> precision_;
  Matrix<S> W_;
  Matrix<S> E_;
  Matrix<Single<S>> copy_;
  bool has_copy_ = false;  ///< Whether the single-precision copy of W is current.
  StoredOperator<S> view_;
  TallPass<S> tall_;
  double residual_ = 0;
  double size_ = 0;
};

}  // namespace blws::detail
