#pragma once

#include "blws/solvers/detail/completion/svt_step.hpp"

namespace blws::detail {

/// Singular value thresholding (Cai, Candes and Shen, 2010). It minimises tau |X|_* + |X|_F^2 / 2
/// subject to P(X) = b, which nears the nuclear norm's minimiser as tau grows.
template <ScalarType S>
class Svt {
 public:
  Svt(CompletionRun<S>& run, const CompletionProblem<S>& problem)
      : run_(run), problem_(problem), map_(problem.map), last_step_(problem.times(1)) {
    const CompletionOptions& options = run.options;
    const double top = spectral_norm<S>(map_.adjoint(problem.data), 1e-2, run.random).lower;
    tau_ = options.svt_threshold ? *options.svt_threshold * problem.scale
                                 : usual_threshold * top / map_.density;
    step_ = {options.svt_step.value_or(SvtStep::usual / map_.density), problem.norm};
    // X stays zero for this many steps, so they are taken at once.
    const double first_steps = top > 0 ? std::ceil(tau_ / (step_.delta * top)) : 0;
    y_ = problem.times(first_steps * step_.delta);
    const double sides = static_cast<double>(map_.reduction.total_rows(map_.rows) + map_.cols);
    free_rank_ = static_cast<Index>(map_.reduction.sum(static_cast<double>(map_.size)) / sides);
  }

  LowRank<S> solve() {
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { fields(archive); });
    for (;;) {
      const bool verify = verification_.due();
      // X = shrink(P*(y), tau).
      const OperatorRef<S> Y = with_magnitude(map_.adjoint(y_.data()), tau_);
      Shrunk<S> X = shrink_gradually<S>(run_, Y, tau_, rank_, harmless_error(), verify, free_rank_);
      // r = b - P(X).
      const double norm = std::sqrt(problem_.misfit(X, problem_.data, residual_));
      const double excess = record(X, norm);
      const bool proven = verify && X.report.converged() && !X.capped;
      if (!run_.progress.proceed(excess <= 1 && proven)) return finish(std::move(X));
      // y += delta r.
      ascend(X, norm);
      verification_.after_step(rank_, excess);
      run_.checkpointer.save_if_due();
    }
  }

 private:
  /// Times |M|_2, as its authors advise: the quadratic term is then a tenth of the objective.
  static constexpr double usual_threshold = 5;
  static constexpr double usual_tolerance = 1e-4;

  /// Half of X's own error, and a smaller share of tau for each triplet than other loops bear:
  /// SVT's values lie only a fifth above tau, and one that is missed overshoots.
  [[nodiscard]] double harmless_error() const {
    constexpr double threshold_share = 0.03;
    return step_tolerance(step_.last_norm / std::sqrt(map_.density) / 2, tau_, rank_,
                          threshold_share);
  }

  /// Puts the iteration in the report, and gives its residual over the tolerance.
  double record(const LowRank<S>& X, double norm) {
    Report& report = run_.progress.report;
    report.rank = rank_ = X.rank();
    report.objective = nuclear_norm(X) / problem_.scale;
    report.primal_residual = ratio(norm, problem_.norm);
    return ratio(report.primal_residual, run_.options.tolerance.value_or(usual_tolerance));
  }

  void ascend(const LowRank<S>& X, double norm) {
    const bool reversed =
        norm > step_.last_norm && problem_.dot(residual_.data(), last_step_.data()) < 0;
    if (step_.shortened(norm, reversed)) {
      return combine<S>(1, y_.data(), -step_.delta, last_step_.data(), y_.data(), map_.size);
    }
    damp_concentrated_triplets<S>(problem_, X, step_.delta, residual_);
    combine<S>(1, y_.data(), step_.delta, residual_.data(), y_.data(), map_.size);
    std::swap(last_step_, residual_);
  }

  LowRank<S> finish(LowRank<S> X) {
    Report& report = run_.progress.report;
    if (run_.options.duality_gap) {
      const double dual = problem_.dual_objective(y_.data(), 0, run_.random) / problem_.scale;
      report.duality_gap = std::max(0.0, report.objective - dual);
    }
    return X;
  }

  void fields(Archive& archive) {
    archive.matrix(y_);
    archive.matrix(last_step_);
    archive.numbers(step_.delta, step_.last_norm, rank_, step_.overshoots);
    verification_.fields(archive);
    run_.progress.fields(archive);
  }

  CompletionRun<S>& run_;
  const CompletionProblem<S>& problem_;
  MeasurementMap<S>& map_;
  double tau_ = 0;
  SvtStep step_;
  Vector<S> y_;
  Vector<S> residual_;
  Vector<S> last_step_;
  Index rank_ = 0;
  /// Factors of this rank are no larger than the data, so the rank may jump to it. A value that is
  /// held back goes on growing by the long step, and its overshoot would halve a sound step.
  Index free_rank_ = 0;
  Verification verification_;
};

}  // namespace blws::detail
