#pragma once

#include "blws/solvers/detail/model/bayes.hpp"
#include "blws/solvers/detail/model/covariance.hpp"
#include "blws/solvers/detail/model/given_program.hpp"
#include "blws/solvers/detail/model/model_fields.hpp"

namespace blws::detail {

/// Walks down the same ridges as the search did, since EM creeps at a small ridge from a cold
/// start.
template <ScalarType S>
Completion<S> fit_covariance_path(CompletionRun<S>& run, const Observations<S>& seen,
                                  const Frame<S>& frame, const CovarianceChoice& goal) {
  Moments<Wide<S>> moments;
  CovarianceChoice step{.heavy_tails = goal.heavy_tails};
  const Checkpointer::Section section(run.checkpointer,
                                      [&](Archive& archive) { archive.numbers(step.ridge); });
  for (;; step.ridge *= CovarianceChoice::ridge_step) {
    const bool last = step.ridge * std::sqrt(CovarianceChoice::ridge_step) <= goal.ridge;
    Completion<S> model = fit_covariance<S>(run, seen, frame, moments, last ? goal : step,
                                            last ? run.options.tolerance : std::nullopt);
    if (last || run.progress.cancelled()) return model;
  }
}

/// Fits a model of the kind and with the settings of `plan` to the entries. Its factors, if it has
/// any, are the start.
template <ScalarType S>
Completion<S> fit_as_planned(CompletionRun<S>& run, const Observations<S>& seen,
                             const std::vector<ColumnSummary<S>>& columns,
                             const Completion<S>& plan) {
  const CompletionOptions& options = run.options;
  const Frame<S> frame =
      frame_of(columns, plan.column_offsets.size() > 0, plan.column_scales.size() > 0);
  if (plan.model == CompletionModel::covariance) {
    Completion<S> model =
        fit_covariance_path(run, seen, frame, {plan.covariance_ridge, plan.heavy_tails});
    model.lambda = plan.lambda;
    return model;
  }
  const bool refined = plan.model == CompletionModel::bayes;
  if (refined && plan.row_model.noise.size() > 0)
    return refine_by_bayes<S>(run, seen, frame, plan, 0, options.tolerance);

  Completion<S> model = offsets_alone(seen, frame, plan.offset_ridge, run.rows);
  model.model = refined ? CompletionModel::convex : plan.model;
  model.lambda = plan.lambda;
  if (plan.model == CompletionModel::offsets) {
    run.progress.report = {.status = Status::converged,
                           .iterations = run.progress.report.iterations,
                           .products = run.progress.report.products};
    return model;
  }
  model.low_rank = plan.low_rank;
  bool started = false;
  const Checkpointer::Section section(run.checkpointer, [&](Archive& archive) {
    archive.numbers(started);
    if (started) model_fields(archive, model);
  });
  if (!started) {
    const double lambda = plan.model == CompletionModel::exact ? 0 : plan.lambda;
    fit_jointly<S>(run, seen, frame, model,
                   refined ? rough_goal(lambda) : ProximalGoal{lambda, options.tolerance});
  }
  if (!refined || run.progress.cancelled()) {
    refit_values_if_asked(model, seen, run);
    return model;
  }
  started = true;
  const Index most = most_bayes_rank(run.rows.sum(static_cast<double>(seen.size())), seen.cols());
  return refine_by_bayes<S>(run, seen, frame, model, options.max_rank.value_or(most),
                            options.tolerance);
}

}  // namespace blws::detail
