#pragma once

#include "blws/solvers/detail/completion/proximal_iterate.hpp"

// APG and ADM for completion are one loop. Each iteration thresholds once at a level that falls
// toward lambda, then steps on the factors. For exact completion the level falls to a floor, and
// from there ADM's multiplier takes out the bias: its iteration is a thresholding step at level
// 1 / mu toward the target b + y / mu, followed by y += mu (b - P(X)).

namespace blws::detail {

struct ProximalGoal {
  double lambda = 0;  ///< In the problem's units; 0 is exact completion.
  std::optional<double> tolerance{};
  /// False for a trial on the way to choosing lambda, which needs no proof.
  bool certify = true;
};

/// Lowers the level gently while the rank grows, and ever faster once it has stopped.
class Continuation {
 public:
  Continuation(double start, double floor) : level_(std::max(start, floor)), floor_(floor) {}

  [[nodiscard]] double level() const { return level_; }
  [[nodiscard]] bool at_floor() const { return level_ <= floor_; }

  void lower(const ProximalStep& step, bool gently) {
    if (!step.whole) return;
    factor_ = gently           ? (step.stationarity < 0.1 ? 0.7 : 1)
              : step.rank_grew ? 0.5
                               : std::max(0.01, factor_ * 0.2);
    level_ = std::max(floor_, level_ * factor_);
  }

  void lower_floor(double factor) { level_ = floor_ = level_ * factor; }

  void fields(Archive& archive) { archive.numbers(level_, floor_, factor_); }

 private:
  double level_;
  double floor_;
  double factor_ = 1;
};

template <ScalarType S>
LowRank<S> solve_proximal(CompletionRun<S>& run, const CompletionProblem<S>& problem,
                          LowRank<S> start, const ProximalGoal& goal) {
  const bool exact = goal.lambda == 0;
  const bool plain = run.options.factor_steps == 0;
  const double tolerance =
      goal.tolerance.value_or(exact ? by_precision<S>(1e-6, 1e-4) : by_precision<S>(1e-4, 1e-3));
  const double dual_tolerance = exact ? std::sqrt(tolerance) : tolerance;
  if (problem.norm == 0) start.truncate(0);

  ProximalIterate<S> iterate(run, problem, std::move(start), !(exact && plain));
  const double pull = estimate_norm<S>(problem.map.adjoint(iterate.residual.data()), run.random);
  const double top = iterate.X.rank() > 0 ? pull + problem.map.density * iterate.X.s[0] : pull;
  // From a low floor the multiplier starts inside its ball, and the rank stays exact.
  const double exact_floor = (plain ? 0.5 : 1e-3) * (top > 0 ? top : 1);
  Continuation continuation(0.7 * pull, exact ? exact_floor : goal.lambda);
  Verification verification;
  double accuracy = 0.1;
  double infeasibility = infinity;
  const Checkpointer::Section section(run.checkpointer, [&](Archive& archive) {
    iterate.fields(archive);
    continuation.fields(archive);
    verification.fields(archive);
    archive.numbers(accuracy, infeasibility);
    run.progress.fields(archive);
  });
  if (section.resumed()) iterate.refresh();
  if (iterate.X.rank() > 0) {
    run.backend.warm_start(iterate.X);
    iterate.refine(continuation.level(), accuracy);
  }

  Report& report = run.progress.report;
  for (;;) {
    const double level = continuation.level();
    const bool verify = verification.due();
    const ProximalStep step = iterate.threshold(level, accuracy, verify, plain && !exact);

    const double last_infeasibility = infeasibility;
    if (exact) infeasibility = iterate.infeasibility();
    report.rank = iterate.X.rank();
    report.primal_residual = exact ? ratio(infeasibility, problem.norm) : 0;
    report.dual_residual = step.stationarity;
    report.objective = exact ? nuclear_norm(iterate.X) / problem.scale
                             : iterate.objective(goal.lambda) / problem.scale / problem.scale;
    const bool comparable = step.whole && (exact || continuation.at_floor());
    const double excess = comparable ? std::max(ratio(step.stationarity, dual_tolerance),
                                                ratio(report.primal_residual, tolerance))
                                     : infinity;
    const bool met = excess <= 1;
    if (!run.progress.proceed(met && (verify || !goal.certify))) break;
    verification.after_step(report.rank, excess);

    if (exact && continuation.at_floor() && !met) {
      // Where the subproblem is solved and feasibility lags, the penalty is too weak.
      const bool lags =
          infeasibility > last_infeasibility / 2 && report.primal_residual > tolerance;
      const double factor = lags && step.stationarity < 0.03 ? 0.7 : 1;
      continuation.lower_floor(factor);
      iterate.shift_target(factor);
    }
    const bool settled = continuation.at_floor();
    continuation.lower(step, plain);
    accuracy = settled ? std::clamp(0.1 * step.stationarity, 0.3 * dual_tolerance, 0.1) : 0.1;
    if (plain) accuracy = std::clamp(step.stationarity, dual_tolerance, 0.1);
    run.checkpointer.save_if_due();
    if (!met) iterate.refine(continuation.level(), accuracy);
  }
  if (run.options.duality_gap && goal.certify) {
    const double dual = problem.dual_objective(iterate.residual.data(), goal.lambda, run.random);
    const double in_data_units = dual / problem.scale / (exact ? 1 : problem.scale);
    report.duality_gap = std::max(0.0, report.objective - in_data_units);
  }
  return std::move(iterate.X);
}

}  // namespace blws::detail
