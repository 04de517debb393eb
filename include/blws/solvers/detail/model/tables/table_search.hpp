#pragma once

#include "blws/solvers/detail/model/tables/table_fit.hpp"

namespace blws::detail {

/// Logarithms lower the usual error of any skewed column, and can raise its rare large ones. So
/// they must lower the first by far. Unless that settles it, the two blends are compared, since a
/// blend mends much of what logarithms would.
template <std::floating_point S>
bool logarithms_win(TableFit<S>& logged, TableFit<S>& plain, const BlendRequest& request) {
  constexpr double least_share = 0.08;
  constexpr double decisive_share = 0.25;
  if (!logged.linear().report.converged() || !logged.was_measured()) return false;
  const auto compare = [&] {
    return logged.errors(plain.linear()).against(plain.errors(plain.linear()));
  };
  const ErrorComparison linear = compare();
  if (!(linear.sizes.share() > least_share && linear.sizes.deviations() > 3 &&
        linear.squares.deviations() > -1.5))
    return false;
  if (linear.sizes.share() > decisive_share) return true;
  plain.blend(request);
  logged.blend(request);
  const ErrorComparison blended = compare();
  return blended.sizes.share() > 0 && blended.squares.deviations() > -1;
}

/// Fits a table's linear model, in logarithms if they do better, and blends in what else helps. In
/// the run's options, `automatic` is left only for the parts that held-out entries may choose.
template <std::floating_point S>
Completion<S> search_table(CompletionRun<S>& run, const Observations<S>& seen,
                           const Categories& categories, const Plan<S>& plan) {
  constexpr double solved = 0.01;  // An error this small leaves nothing to gain.
  const CompletionOptions& options = run.options;
  const std::vector<ColumnSummary<S>> columns = summarise_columns(seen, {});
  const std::vector<Logarithm> skewed =
      options.logarithms == Use::no ? std::vector<Logarithm>() : skewed_columns(seen, columns);
  TableFit<S> first(run, seen, categories, columns, plan,
                    options.logarithms == Use::yes ? skewed : std::vector<Logarithm>(), true);
  const std::optional<HeldOut> held = first.linear().held_out;
  const bool open = first.linear().report.converged() && first.was_measured() && held &&
                    held->relative_error > solved;
  const auto wanted = [&](Use use) { return use == Use::automatic && !open ? Use::no : use; };
  const BlendRequest request{wanted(options.mixture),
                             wanted(options.row_order),
                             wanted(options.row_groups),
                             wanted(options.use_categories),
                             seen.rows(),
                             options.seed};
  std::optional<TableFit<S>> logged;
  TableFit<S>* best = &first;
  std::string failure;
  try {
    if (wanted(options.logarithms) == Use::automatic && !skewed.empty() &&
        !run.progress.cancelled()) {
      logged.emplace(run, seen, categories, columns, plan, skewed, false);
      if (!run.progress.cancelled() && logarithms_win(*logged, first, request) &&
          !run.progress.cancelled())
        best = &*logged;
    }
    best->blend(request);
  } catch (const std::exception& error) {
    if (run.progress.threw()) throw;
    failure = join("the table's parts: ", error.what());
  }
  const bool cut_short = run.progress.cancelled() && (open || categories.cols() > 0);
  Completion<S> model = best->finish();
  if (!failure.empty()) model.failures += (model.failures.empty() ? "" : "; ") + failure;
  const Report whole = run.progress.finish();
  model.report.iterations = whole.iterations;
  model.report.products = whole.products;
  model.report.seconds = whole.seconds;
  model.report.rank = model.low_rank.rank();
  if (cut_short) model.report.status = Status::cancelled;
  return model;
}

}  // namespace blws::detail
