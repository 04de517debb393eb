#pragma once

#include "blws/solvers/detail/completion/solve.hpp"
#include "blws/solvers/detail/model/fits/trade_offsets.hpp"

namespace blws::detail {

/// The convex problem that a model's offsets leave for its low-rank term.
template <ScalarType S>
class Remainder {
 public:
  Remainder(CompletionRun<S>& run, const Observations<S>& seen, const Completion<S>& model)
      : run_(run),
        remainders_(remainders(model, seen)),
        values_(remainders_.empty() ? seen.values().data() : remainders_.data()),
        map_(seen, run.rows),
        problem_(map_, values_) {}

  [[nodiscard]] const S* values() const { return values_; }

  /// |P(M)|_2 to the relative `gap`, from above: the least lambda that gives a zero low-rank term.
  double max_lambda(double gap) {
    return spectral_norm<S>(map_.adjoint(problem_.data), gap, run_.random).upper / problem_.scale;
  }

  /// Fits the model's low-rank term, starting from the present one.
  void solve(Completion<S>& model, const ProximalGoal& goal) {
    model.low_rank = solve_completion<S>(run_, problem_, std::move(model.low_rank), goal);
    model.lambda = goal.lambda;
    model.row_model.misfit = run_.progress.report.primal_residual * problem_.norm / problem_.scale;
  }

  /// Fits the offsets to what the low-rank term leaves. Gives how far that moved the fitted values,
  /// over their distance from the observed ones. It ends this problem.
  double update_offsets(Completion<S>& model, const Observations<S>& seen, const Frame<S>& frame) {
    if (!frame.centred) return 0;
    const LowRank<S>& X = model.low_rank;
    S* explained = remainders_.data();
    map_.measure(scaled_columns<S>(X.U, X.s), X.V, nullptr, 1, explained);
    const Completion<S> before{.row_offsets = model.row_offsets,
                               .column_offsets = model.column_offsets,
                               .column_scales = model.column_scales};
    fit_offsets(model, seen, frame, run_.rows, explained);
    Sums<2> squares{};
    seen.for_each([&](Index i, Index j, S value) {
      const S now = model.unclipped(*explained, i, j);
      const S then = before.unclipped(*explained++, i, j);
      if (frame.scales[j] == 0) return;
      squares += {{std::pow(std::abs(now - then) / frame.scales[j], 2),
                   std::pow(std::abs(now - value) / frame.scales[j], 2)}};
    });
    run_.rows.sum(squares.data(), 2);
    trade_offsets(model, seen, frame, {run_.rows, &run_.random});
    return std::sqrt(ratio(squares[0], squares[1]));
  }

 private:
  CompletionRun<S>& run_;
  std::vector<S> remainders_;
  const S* values_;
  Sampling<S> map_;
  CompletionProblem<S> problem_;
};

/// A fit that only has to rank lambdas, or to start a refinement.
inline ProximalGoal rough_goal(double lambda) {
  return {.lambda = lambda, .tolerance = 1e-2, .certify = false};
}

/// Minimises over the low-rank term and the offsets by turns, until the offsets stand still.
template <ScalarType S>
void fit_jointly(CompletionRun<S>& run, const Observations<S>& seen, const Frame<S>& frame,
                 Completion<S>& model, const ProximalGoal& goal) {
  constexpr double settled = 0.005;  // Of the misfit, whose square it then changes by under 1e-4.
  Index rounds = 0;
  double moved = goal.lambda > 0 && frame.centred ? infinity : 0;
  const Checkpointer::Section section(run.checkpointer, [&](Archive& archive) {
    archive.numbers(rounds, moved);
    archive.matrix(model.row_offsets);
    archive.matrix(model.column_offsets);
  });
  for (;; ++rounds) {
    Remainder<S> remainder(run, seen, model);
    const bool last = moved <= settled || rounds >= run.options.max_iterations;
    remainder.solve(model, last ? goal : rough_goal(goal.lambda));
    if (last || run.progress.cancelled()) break;
    moved = remainder.update_offsets(model, seen, frame);
  }
  Report& report = run.progress.report;
  if (moved > settled && report.converged()) report.status = Status::iteration_limit;
}

}  // namespace blws::detail
