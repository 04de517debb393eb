#pragma once

#include <functional>

#include "blws/kernels/large_pages.hpp"
#include "blws/operators/detail/coarse_dense.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/detail/rpca/data_summary.hpp"
#include "blws/solvers/detail/rpca/pass.hpp"
#include "blws/solvers/detail/rpca/penalty.hpp"
#include "blws/solvers/robust_pca_result.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// The A half of an iteration: the proximal map of a regulariser, whose value is the objective in
/// its report.
template <ScalarType S>
struct LowRankStep {
  std::function<Shrunk<S>(const OperatorRef<S>&, double, const ShrinkOptions&)> apply;
  /// Whether the left factor is given, and not fitted.
  bool fixed_basis = false;
};

/// Drops trailing values that together are below `resolution`. Where the multiplier lies on the
/// edge of its ball, such values hover at the size of the residual and would inflate the rank.
template <ScalarType S>
void drop_unresolved(Shrunk<S>& A, double resolution) {
  Index rank = A.rank();
  while (rank > 0 && A.s.tail(A.rank() - rank + 1).norm() <= resolution) --rank;
  A.report.objective -= A.s.tail(A.rank() - rank).sum();
  A.truncate(rank);
}

/// ADM for Robust PCA (Lin, Chen and Ma, 2009): threshold W, make the element-wise pass, test, and
/// adjust the penalty.
template <ScalarType S>
class RobustPcaLoop {
 public:
  RobustPcaLoop(const ConstBlock<S>& D, const Reduction& rows, const DataSummary& data,
                const RobustPcaOptions& options, double lambda, double noise_weight)
      : D_(D),
        rows_(rows),
        data_(data),
        options_(options),
        geometric_(options.schedule == PenaltySchedule::geometric),
        m_(static_cast<double>(rows.total_rows(D.rows()))),
        n_(static_cast<double>(D.cols())),
        settings_{.scale = data.scale, .lambda = lambda, .noise_weight = noise_weight * data.scale},
        random_(~options.seed),
        A_(LowRank<S>::zero(D.rows(), D.cols())) {}

  RobustPca<S> solve(const LowRankStep<S>& step, Progress& progress) {
    Checkpointer checkpointer(options_.checkpoints, rows_, [&](Fingerprint& f) { identify(f); });
    rows_.together([&] { resize_large(arrays_.W, D_.rows(), D_.cols()); });
    Penalty penalty(options_, start());
    Verification verification;
    Index expected_rank = 9;
    bool exact = true;
    const Checkpointer::Section section(checkpointer, [&](Archive& archive) {
      archive.matrix(arrays_.W);
      archive.numbers(settings_.mu, residual_, size_, expected_rank, exact);
      penalty.fields(archive);
      verification.fields(archive);
      progress.fields(archive);
    });

    if (section.resumed()) coarse_ = false;

    Report& report = progress.report;
    double regulariser = 0;
    for (;;) {
      const bool verify = verification.due();
      Shrunk<S> next = low_rank_step(step, shrink_options(expected_rank, verify));
      if (verify && exact && !step.fixed_basis) drop_unresolved(next, residual_);
      const Report shrunk = next.report;
      const bool capped = next.capped;
      A_ = std::move(next);

      const PassSums sums = pass(penalty.mu(), penalty.relaxation(), verify);
      report.products += shrunk.products;
      report.rank = A_.rank();
      regulariser = shrunk.objective;
      report.objective = (regulariser + sums.loss) / data_.scale;
      report.primal_residual = ratio(residual_, geometric_ ? data_.norm : size_);
      report.dual_residual = ratio(residual_, std::max(std::sqrt(sums.multiplier), residual_));

      exact = has_exact_split(sums, step.fixed_basis);
      const Excess excesses = excess_over_tolerances(report, exact);
      const double excess = std::max(excesses.primal, excesses.dual);
      if (!progress.proceed(excess <= 1 && verify && shrunk.converged() && !capped)) break;
      verification.after_step(A_.rank(), excess);
      penalty.update(sums, settings_.noise_weight, excesses, exact);
      expected_rank =
          A_.rank() + (capped ? std::max<Index>(1, std::lround(std::min(m_, n_) / 20)) - 1 : 0);
      A_ = {};
      arrays_.E = {};
      checkpointer.save_if_due();
    }
    // An iterate's factors are only roughly orthonormal. E and the objective must fit the mended
    // ones.
    if (!report.converged() && !step.fixed_basis) {
      orthonormalise<S>(A_.U, 0, {rows_, &random_});
      orthonormalise<S>(A_.V, 0, {rows_.replicated(), &random_});
    }
    if (!verification.due()) {
      report.objective = (regulariser + pass(settings_.mu, 1, true).loss) / data_.scale;
    }
    if (options_.duality_gap && !step.fixed_basis) {
      report.duality_gap = std::max(0.0, report.objective - dual_objective() / data_.scale);
    }
    A_.s /= to_real<S>(data_.scale);
    if (data_.scale != 1) arrays_.E /= to_real<S>(data_.scale);
    return {std::move(A_), std::move(arrays_.E), settings_.lambda,
            settings_.noise_weight / data_.scale, progress.finish()};
  }

 private:
  void identify(Fingerprint& fingerprint) const {
    fingerprint.add_numbers(D_.rows(), D_.cols(), sizeof(S), is_complex<S>, settings_.lambda,
                            settings_.noise_weight, options_.schedule);
    for (Index j = 0; j < D_.cols(); ++j) fingerprint.add(std::span(D_.col(j).data(), D_.rows()));
  }

  [[nodiscard]] OperatorRef<S> view(OperatorRef<S> ref) const {
    facts_of(ref).rows = rows_;
    facts_of(ref).entries = m_ * n_;
    facts_of(ref).magnitude = size_;
    return ref;
  }

  /// Sets the first W, from A = 0, and returns the first mu.
  double start() {
    // Clipping at the median takes the outliers out at once, and leaves most of A in.
    double mu = settings_.lambda / (data_.median > 0 ? data_.median : 1);
    if (geometric_ && data_.largest > 0) {
      arrays_.W = (D_.array() == D_.array()).select(D_ * to_real<S>(data_.scale), S(0));
      const double norm = spectral_norm<S>(view(DenseOperator<S>(arrays_.W)), 1e-3, random_).lower;
      mu = 1.25 / norm;
      arrays_.W /= to_real<S>(mu * std::max(norm, data_.largest / settings_.lambda));
    } else {
      for_each_range(arrays_.W.cols(), arrays_.W.rows(),
                     [&](Range r) { arrays_.W.middleCols(r.begin, r.size).setZero(); });
    }
    settings_.mu = mu;
    pass(mu, 1, false);
    size_ += residual_;
    return mu;
  }

  Shrunk<S> low_rank_step(const LowRankStep<S>& step, const ShrinkOptions& how) const {
    if (coarse_ && !how.verify && single_suffices<S>(ratio(residual_, size_))) {
      return step.apply(view(CoarseDense<S>(arrays_.W, arrays_.coarse_W)), 1 / settings_.mu, how);
    }
    return step.apply(view(DenseOperator<S>(arrays_.W)), 1 / settings_.mu, how);
  }

  /// Only a pass that may be the last writes E. Others use single precision while it suffices:
  /// ADM converges from any state, so that cannot change the answer.
  PassSums pass(double mu, double relaxation, bool last) {
    settings_.old_mu = std::exchange(settings_.mu, mu);
    settings_.relaxation = relaxation;
    const bool in_range = data_.median > 1e-12 && size_ < 1e12;
    const double step = size_ > 0 ? residual_ / size_ : 1;
    // If small steps go on and on, it may be the rounding that keeps them up.
    const bool lingering = step < 1e-4 && ++small_steps_ > 40;
    const bool coarse = !last && in_range && !lingering && single_suffices<S>(step);
    coarse_ = coarse;
    rows_.together([&] {
      if (!coarse) arrays_.coarse_tile.resize(0, 0);
      resize_large(arrays_.coarse_W, coarse ? D_.rows() : 0, D_.cols());
      if (last) resize_large(arrays_.E, D_.rows(), D_.cols());
    });
    const PassSums sums = robust_pca_pass<S>(D_, A_, settings_, coarse, rows_, arrays_);
    residual_ = std::sqrt(sums.residual);
    size_ = std::sqrt(A_.s.template cast<double>().squaredNorm() + sums.multiplier);
    return sums;
  }

  /// An SVD need only be accurate beside the step that the iteration takes.
  [[nodiscard]] ShrinkOptions shrink_options(Index expected_rank, bool verify) const {
    ShrinkOptions shrink{.tolerance = 0,
                         .absolute_tolerance =
                             std::min(residual_, 0.3 * std::sqrt(expected_rank + 1) / settings_.mu),
                         .verify = verify,
                         .expected_rank = expected_rank};
    // The published code keeps no more triplets than it predicted.
    if (geometric_) shrink.max_rank = expected_rank + 1;
    return shrink;
  }

  /// False once A and E have about as many parameters as D has entries: they are fitting noise.
  [[nodiscard]] bool has_exact_split(const PassSums& sums, bool fixed_basis) const {
    const auto r = static_cast<double>(A_.rank());
    const double parameters = (fixed_basis ? r * n_ : r * (m_ + n_ - r)) + sums.support;
    return parameters - (m_ * n_ - data_.observed) < 0.9 * data_.observed || A_.rank() == 0;
  }

  /// An exact split is solved to high accuracy. Digits beyond the noise are not worth iterations.
  [[nodiscard]] Excess excess_over_tolerances(const Report& report, bool exact) const {
    const bool precise = geometric_ || (exact && settings_.noise_weight == 0);
    const double primal = options_.tolerance.value_or(by_precision<S>(precise ? 3e-7 : 5e-6, 1e-5));
    const double dual = options_.dual_tolerance.value_or(exact || options_.tolerance ? 1e-3 : 1e-2);
    return {ratio(report.primal_residual, primal),
            geometric_ ? 0 : ratio(report.dual_residual, dual)};
  }

  /// Re<Y, D> - nu |Y|_F^2 / 2 for the multiplier, clipped and scaled to be dual feasible. Uses W.
  double dual_objective() {
    const auto bound = to_real<S>(settings_.lambda);
    const auto mu = to_real<S>(settings_.mu);
    Sums<2> sums = sum_over_tiles<2>(
        A_.U, scaled_columns<S>(A_.V, A_.s), arrays_.tile,
        [&](Index first, Index j, const S* a, Index count) {
          Sums<2> part = Sums<2>::Zero();
          for (Index i = first; i < first + count; ++i) {
            const S d = D_(i, j) * to_real<S>(data_.scale);
            const S y = arrays_.W(i, j) =
                is_missing(d) ? S(0) : clip<S>((arrays_.W(i, j) - a[i - first]) * mu, bound);
            if (!is_missing(d))
              part += Sums<2>(std::real(Eigen::numext::conj(y) * d), std::norm(y));
          }
          return part;
        });
    rows_.sum(sums.data(), sums.size());
    const double norm =
        std::max(1.0, spectral_norm<S>(view(DenseOperator<S>(arrays_.W)), 1e-8, random_).upper);
    return sums[0] / norm - settings_.noise_weight * sums[1] / (2 * norm * norm);
  }

  const ConstBlock<S>& D_;
  Reduction rows_;
  DataSummary data_;
  const RobustPcaOptions& options_;
  bool geometric_;
  double m_;
  double n_;
  PassSettings settings_;
  Random random_;
  LowRank<S> A_;
  RobustPcaArrays<S> arrays_;
  bool coarse_ = false;  ///< Whether the single-precision copy of W is current.
  Index small_steps_ = 0;
  double residual_ = 0;
  double size_ = 0;  ///< About |W|_F.
};

}  // namespace blws::detail
