#pragma once

#include <vector>

#include "blws/solvers/detail/model/fits/given_program.hpp"
#include "blws/solvers/detail/model/table/checks.hpp"
#include "blws/solvers/detail/model/table/coverage.hpp"

// The convex program at lambdas that the caller lists, for a choice of the caller's own.

namespace blws::detail {

template <ScalarType S>
std::vector<Completion<S>> complete_path(const Observations<S>& seen,
                                         const std::vector<double>& lambdas,
                                         const CompletionOptions& options,
                                         const BackendRef<S>& backend) {
  validate(seen, {}, options);
  if (options.lambda) reject("options.lambda is set; a path takes its values from lambdas");
  if (options.checkpoints != nullptr) reject("checkpoints is set; a path cannot be resumed");
  if (names_a_model(options) || options.uncertainty) {
    reject(
        "a path solves the convex program alone; leave out refine, joint offsets and uncertainty");
  }
  for (const double lambda : lambdas) {
    CompletionOptions one = options;
    one.lambda = lambda;
    validate(one);
  }
  CompletionRun<S> run(options, backend, {}, [](Fingerprint&) {});
  Completion<S> model = start_of(Program::of(options), seen, run);
  model.coverage = coverage(seen, {});
  Remainder<S> remainder(run, seen, model);
  std::vector<Completion<S>> path;
  for (const double lambda : lambdas) {
    if (run.progress.cancelled()) break;
    remainder.solve(model, {.lambda = lambda, .tolerance = options.tolerance});
    model.report = run.progress.finish();
    path.push_back(model);
    debias_if_asked(path.back(), seen, run);
  }
  return path;
}
BLWS_DETAIL_PRECOMPILED(complete_path)

template <ScalarType S>
double max_lambda(const Observations<S>& seen, const CompletionOptions& options) {
  validate(seen, {}, options);
  CompletionOptions unsaved = options;
  unsaved.checkpoints = nullptr;
  FullSvd<S> unused;
  CompletionRun<S> run(unsaved, BackendRef<S>(unused), {}, [](Fingerprint&) {});
  return Remainder<S>(run, seen, start_of(Program::of(options), seen, run)).max_lambda(1e-10);
}
BLWS_DETAIL_PRECOMPILED(max_lambda)

}  // namespace blws::detail
