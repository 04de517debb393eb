#pragma once

#include <functional>

#include "blws/solvers/penalty.hpp"
#include "blws/solvers/progress.hpp"
#include "blws/solvers/robust_pca_data.hpp"
#include "blws/solvers/robust_pca_pass.hpp"
#include "blws/svd/shrink.hpp"

namespace blws {

/// D = low_rank + sparse on the observed entries, plus noise if a level was given.
template <ScalarType S>
struct RobustPca {
  LowRank<S> low_rank{};
  Matrix<S> sparse{};  ///< Zero where D is missing.
  double lambda = 0;
  /// nu in the noise term |D - A - E|_F^2 / (2 nu); 0 without noise.
  double noise_weight = 0;
  Report report{};
};

namespace detail {

/// The A half of an iteration: the proximal map of a regulariser, whose value is the objective in
/// its report.
template <ScalarType S>
struct LowRankStep {
  std::function<Shrunk<S>(const OperatorRef<S>&, double, const ShrinkOptions&)> apply;
  /// Whether the left factor is given, and not fitted.
  bool fixed_basis = false;
};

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
    rows_.together([&] { allocate(); });
    Penalty penalty(options_, start());
    Verification verification;
    Index expected_rank = 9;
    const Checkpointer::Section section(checkpointer, [&](Archive& archive) {
      archive.matrix(W_);
      archive.numbers(settings_.mu, residual_, size_, expected_rank);
      penalty.fields(archive);
      verification.fields(archive);
      progress.fields(archive);
    });

    Report& report = progress.report;
    for (;;) {
      const bool verify = verification.due();
      const DenseOperator<S> W(W_);
      Shrunk<S> next = step.apply(view(W), 1 / settings_.mu, shrink_options(expected_rank, verify));
      const Report shrunk = next.report;
      const bool capped = next.capped;
      A_ = std::move(next);

      const double previous_residual = residual_;
      const PassSums sums = pass(penalty.mu(), penalty.relaxation());
      report.products += shrunk.products;
      report.rank = A_.rank();
      report.objective = (shrunk.objective + sums.loss) / data_.scale;
      report.primal_residual = ratio(residual_, geometric_ ? data_.norm : size_);
      report.dual_residual = ratio(residual_, std::max(std::sqrt(sums.multiplier), residual_));

      const bool exact = has_exact_split(sums, step.fixed_basis);
      const Excess excesses = excess_over_tolerances(report, exact);
      const double excess = std::max(excesses.primal, excesses.dual);
      if (!progress.proceed(excess <= 1 && verify && shrunk.converged() && !capped)) break;
      verification.after_step(A_.rank(), excess * std::min(1.0, ratio(residual_, previous_residual)) <= 1);
      penalty.update(sums, settings_.noise_weight, excesses, exact);
      expected_rank = A_.rank() + (capped ? std::max<Index>(1, std::lround(std::min(m_, n_) / 20)) - 1 : 0);
      A_ = {};
      checkpointer.save_if_due();
    }
    if (options_.duality_gap && !step.fixed_basis) {
      report.duality_gap = std::max(0.0, report.objective - dual_objective() / data_.scale);
    }
    A_.s /= to_real<S>(data_.scale);
    if (data_.scale != 1) E_ /= to_real<S>(data_.scale);
    return {std::move(A_), std::move(E_), settings_.lambda, settings_.noise_weight / data_.scale,
            progress.finish()};
  }

 private:
  void identify(Fingerprint& fingerprint) const {
    fingerprint.add_numbers(D_.rows(), D_.cols(), sizeof(S), is_complex<S>, settings_.lambda,
                            settings_.noise_weight, options_.schedule);
    for (Index j = 0; j < D_.cols(); ++j) fingerprint.add(std::span(D_.col(j).data(), D_.rows()));
  }

  void allocate() {
    W_.resize(D_.rows(), D_.cols());
    E_.resize(D_.rows(), D_.cols());
  }

  [[nodiscard]] OperatorRef<S> view(const DenseOperator<S>& matrix) const {
    OperatorRef<S> ref(matrix);
    ref.facts().rows = rows_;
    ref.facts().entries = m_ * n_;
    ref.facts().magnitude = size_;
    return ref;
  }

  /// Sets the first W, from A = 0, and returns the first mu.
  double start() {
    // Clipping at the median takes the outliers out at once, and leaves most of A in.
    double mu = settings_.lambda / (data_.median > 0 ? data_.median : 1) * knob("S0",1);
    if (geometric_ && data_.largest > 0) {
      W_ = (D_.array() == D_.array()).select(D_ * to_real<S>(data_.scale), S(0));
      const double norm = spectral_norm<S>(view(DenseOperator<S>(W_)), 1e-3, random_).lower;
      mu = 1.25 / norm;
      W_ /= to_real<S>(mu * std::max(norm, data_.largest / settings_.lambda));
    } else {
      for_each_range(W_.cols(), W_.rows(), [&](Range r) { W_.middleCols(r.begin, r.size).setZero(); });
    }
    settings_.mu = mu;
    pass(mu, 1);
    size_ += residual_;
    return mu;
  }

  PassSums pass(double mu, double relaxation) {
    settings_.old_mu = std::exchange(settings_.mu, mu);
    settings_.relaxation = relaxation;
    const PassSums sums = robust_pca_pass<S>(D_, A_, settings_, rows_, W_, E_, tile_);
    residual_ = std::sqrt(sums.residual);
    size_ = std::sqrt(A_.s.template cast<double>().squaredNorm() + sums.multiplier);
    return sums;
  }

  /// An SVD need only be accurate beside the step that the iteration takes.
  [[nodiscard]] ShrinkOptions shrink_options(Index expected_rank, bool verify) const {
    const double per_triplet = residual_ / std::sqrt(static_cast<double>(expected_rank + 1));
    ShrinkOptions shrink{.tolerance = 0,
                         .absolute_tolerance = std::min(knob("ETA",2) * per_triplet, knob("ETB",0.5) / settings_.mu),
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
    const double primal = options_.tolerance.value_or(precise ? by_precision<S>(3e-7, 1e-5) : knob("TN",1.5e-5));
    const double dual = options_.dual_tolerance.value_or(exact || options_.tolerance ? knob("DT",1e-3) : knob("DN",7e-3));
    return {ratio(report.primal_residual, primal), geometric_ ? 0 : ratio(report.dual_residual, dual)};
  }

  /// Re<Y, D> - nu |Y|_F^2 / 2 for the multiplier, clipped and scaled to be dual feasible. Uses W.
  double dual_objective() {
    const auto bound = to_real<S>(settings_.lambda);
    const auto mu = to_real<S>(settings_.mu);
    Sums<2> sums = sum_over_tiles<2>(A_, tile_, [&](Index first, Index j, const S* a, Index count) {
      Sums<2> part = Sums<2>::Zero();
      for (Index i = first; i < first + count; ++i) {
        const S d = D_(i, j) * to_real<S>(data_.scale);
        const S y = W_(i, j) = is_missing(d) ? S(0) : clip<S>((W_(i, j) - a[i - first]) * mu, bound);
        if (!is_missing(d)) part += Sums<2>(std::real(Eigen::numext::conj(y) * d), std::norm(y));
      }
      return part;
    });
    rows_.sum(sums.data(), sums.size());
    const double norm = std::max(1.0, spectral_norm<S>(view(DenseOperator<S>(W_)), 1e-8, random_).upper);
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
  Matrix<S> W_;
  Matrix<S> E_;
  Matrix<S> tile_;
  double residual_ = 0;
  double size_ = 0;  ///< About |W|_F.
};

template <ScalarType S>
RobustPca<S> solve_robust_pca(const ConstBlock<S>& D, const Reduction& rows,
                              const RobustPcaOptions& options, const BackendRef<S>& backend) {
  rows.together([&] { validate(options); });
  Progress progress(options.callback, options.max_iterations, rows);
  const DataSummary data = summarise<S>(D, rows);
  const auto m = static_cast<double>(rows.total_rows(D.rows()));
  const auto n = static_cast<double>(D.cols());
  const double lambda = options.lambda.value_or(std::sqrt(std::min(m, n) / data.observed));
  // The weight of Zhou, Li, Wright, Candes and Ma (2010), about the noise's spectral norm.
  const double noise_weight = options.noise * std::sqrt(2 * data.observed / std::min(m, n));

  Random random(options.seed ^ 1U);
  const LowRankStep<S> threshold{[&](const OperatorRef<S>& W, double tau, const ShrinkOptions& how) {
    return shrink<S>(W, tau, backend, how, random);
  }};
  RobustPca<S> fit =
      RobustPcaLoop<S>(D, rows, data, options, lambda, noise_weight).solve(threshold, progress);
  if (!fit.report.converged()) orthonormalise<S>(fit.low_rank.U, 0, {rows, &random});
  fix_signs(fit.low_rank);
  return fit;
}

}  // namespace detail
}  // namespace blws
