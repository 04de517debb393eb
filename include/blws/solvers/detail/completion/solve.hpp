#pragma once

#include "blws/solvers/detail/completion/proximal.hpp"
#include "blws/solvers/detail/completion/svt.hpp"

namespace blws::detail {

/// One solve by the method that the options and lambda call for. `start`, `goal.lambda` and the
/// result are in the data's units.
template <ScalarType S>
LowRank<S> solve_completion(CompletionRun<S>& run, const CompletionProblem<S>& problem,
                            LowRank<S> start, ProximalGoal goal) {
  run.progress.begin_solve();
  if (problem.norm == 0) start.truncate(0);
  rescale(start.s, problem.scale);
  goal.lambda *= problem.scale;
  LowRank<S> X = run.options.method == CompletionMethod::svt
                     ? Svt<S>(run, problem).solve()
                     : Proximal<S>(run, problem, std::move(start), goal).solve();
  rescale(X.s, 1 / problem.scale);
  if (!run.progress.report.converged()) {
    orthonormalise<S>(X.U, 0, {run.rows, &run.random});
  }
  fix_signs(X);
  return X;
}
BLWS_DETAIL_PRECOMPILED(solve_completion)

}  // namespace blws::detail
