#pragma once

#include "blws/solvers/detail/completion/proximal_iterate.hpp"

// APG and ADM for completion are one loop. Each iteration thresholds once at a level that falls
// toward lambda, then steps on the factors. For exact completion the level falls to a floor, and
// from there ADM's multiplier takes out the bias: its iteration is a thresholding step at level
// 1 / mu toward the target b + y / mu, followed by y += mu (b - P(X)).

namespace blws::detail {

/// The misfit at which exact completion stops, over the size of the data.
template <ScalarType S>
inline constexpr double exact_tolerance = by_precision<S>(1e-6, 1e-4);

struct ProximalGoal {
  double lambda = 0;  ///< In the problem's units; 0 is exact completion.
  std::optional<double> tolerance{};
  /// False for a trial on the way to choosing lambda, which needs no proof.
  bool certify = true;
};

template <ScalarType S>
class Proximal {
 public:
  Proximal(CompletionRun<S>& run, const CompletionProblem<S>& problem, LowRank<S> start,
           const ProximalGoal& goal)
      : run_(run),
        problem_(problem),
        goal_(goal),
        exact_(goal.lambda == 0),
        textbook_(run.options.factor_steps == 0),
        tolerance_(goal.tolerance.value_or(exact_ ? exact_tolerance<S> : penalised_tolerance)),
        dual_tolerance_(exact_ ? std::sqrt(tolerance_) : tolerance_),
        iterate_(run, problem, std::move(start), !(exact_ && textbook_)),
        momentum_(textbook_ && !exact_),
        continuation_(first_levels()) {}

  LowRank<S> solve() {
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { fields(archive); });
    if (section.resumed()) iterate_.refresh();
    if (iterate_.X.rank() > 0) run_.backend.warm_start(iterate_.X);
    for (bool met = false;;) {
      const bool verify = verification_.due();
      // X = L R*, with (L, R) moved downhill at this rank.
      if (!met) iterate_.step_on_factors(continuation_.level(), accuracy_);
      // Z = X + beta (X - the X before it).
      const SearchPoint<S> Z = momentum_.extrapolate(iterate_.X, iterate_.residual);
      // X = shrink(Z + t P*(target - P(Z)), t level).
      const ProximalStep step = iterate_.threshold(Z, continuation_.level(), accuracy_, verify);
      if (step.objective_rose) momentum_.restart();
      const double last_infeasibility = infeasibility_;
      const double excess = record(step);
      met = excess <= 1;
      if (!run_.progress.proceed(met && (verify || !goal_.certify))) return finish();
      // y += mu (b - P(X)).
      if (exact_ && continuation_.at_floor() && !met) update_multiplier(step, last_infeasibility);
      accuracy_ = next_accuracy(step);
      continuation_.lower(step, textbook_);
      verification_.after_step(iterate_.X.rank(), excess);
      run_.checkpointer.save_if_due();
    }
  }

 private:
  static constexpr double penalised_tolerance = by_precision<S>(1e-4, 1e-3);
  /// ADM's 1 / mu, over |P(M)|_2. From a low floor the multiplier starts inside its ball, and the
  /// rank stays exact; without steps on the factors, a level that low would take too long to solve.
  static constexpr double low_floor = 1e-3;
  static constexpr double textbook_floor = 0.5;
  /// At this stationarity the subproblem is solved, so slow progress is the penalty's fault.
  static constexpr double well_solved = 0.03;
  /// An iteration aims to cut the stationarity to this share, but not far below its tolerance.
  static constexpr double aimed_gain = 0.1;
  static constexpr double least_aim = 0.3;

  Continuation first_levels() {
    const LowRank<S>& X = iterate_.X;
    const double pull =
        estimate_norm<S>(problem_.map.adjoint(iterate_.residual.data()), run_.random);
    const double top = X.rank() > 0 ? pull + problem_.map.density * X.s[0] : pull;
    const double floor = (textbook_ ? textbook_floor : low_floor) * (top > 0 ? top : 1);
    return {Continuation::gentle * pull, exact_ ? floor : goal_.lambda};
  }

  /// Puts the iteration in the report, and gives its residuals over their tolerances.
  double record(const ProximalStep& step) {
    Report& report = run_.progress.report;
    if (exact_) infeasibility_ = iterate_.infeasibility();
    report.rank = iterate_.X.rank();
    report.primal_residual = exact_ ? ratio(infeasibility_, problem_.norm) : 0;
    report.dual_residual = step.stationarity;
    report.objective =
        in_data_units(exact_ ? nuclear_norm(iterate_.X) : iterate_.objective(goal_.lambda));
    if (!step.whole || !(exact_ || continuation_.at_floor())) return infinity;
    return std::max(ratio(step.stationarity, dual_tolerance_),
                    ratio(report.primal_residual, tolerance_));
  }

  void update_multiplier(const ProximalStep& step, double last_infeasibility) {
    const bool lags = infeasibility_ > last_infeasibility / 2 &&
                      run_.progress.report.primal_residual > tolerance_;
    const double factor = lags && step.stationarity < well_solved ? Continuation::gentle : 1;
    continuation_.lower_floor(factor);
    iterate_.shift_target(factor);
  }

  /// The stationarity that the next SVD must not blur.
  [[nodiscard]] double next_accuracy(const ProximalStep& step) const {
    constexpr double rough = Continuation::roughly_solved;
    if (textbook_) return std::min(std::max(step.stationarity, dual_tolerance_), rough);
    if (!continuation_.at_floor()) return rough;
    return std::min(std::max(aimed_gain * step.stationarity, least_aim * dual_tolerance_), rough);
  }

  [[nodiscard]] double in_data_units(double objective) const {
    return objective / problem_.scale / (exact_ ? 1 : problem_.scale);
  }

  LowRank<S> finish() {
    Report& report = run_.progress.report;
    if (run_.options.duality_gap && goal_.certify) {
      const double dual =
          problem_.dual_objective(iterate_.residual.data(), goal_.lambda, run_.random);
      report.duality_gap = std::max(0.0, report.objective - in_data_units(dual));
    }
    return std::move(iterate_.X);
  }

  void fields(Archive& archive) {
    iterate_.fields(archive);
    continuation_.fields(archive);
    verification_.fields(archive);
    archive.numbers(accuracy_, infeasibility_);
    run_.progress.fields(archive);
  }

  CompletionRun<S>& run_;
  const CompletionProblem<S>& problem_;
  ProximalGoal goal_;
  bool exact_;
  bool textbook_;  ///< Without steps on the factors.
  double tolerance_;
  double dual_tolerance_;
  ProximalIterate<S> iterate_;
  Momentum<S> momentum_;  ///< A checkpoint leaves it out, so resuming restarts it.
  Continuation continuation_;
  Verification verification_;
  double accuracy_ = Continuation::roughly_solved;
  double infeasibility_ = infinity;
};

}  // namespace blws::detail
