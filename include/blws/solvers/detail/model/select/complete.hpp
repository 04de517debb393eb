#pragma once

#include "blws/solvers/detail/mistakes/wrong_values.hpp"
#include "blws/solvers/detail/model/screen/suspects.hpp"
#include "blws/solvers/detail/model/select/table_fit.hpp"
#include "blws/solvers/detail/model/table/checks.hpp"

// The way in: what a table needs before and after its model is fitted.

namespace blws::detail {

/// The factors of a blend are its fills, and no start for a linear model. Its settings and its
/// parts stay, unless the options say otherwise.
template <ScalarType S>
Completion<S> start_of_refit(const Completion<S>& previous, Index cols,
                             CompletionOptions& options) {
  const auto keep = [](Use& use, bool used) {
    if (use == Use::automatic && used) use = Use::yes;
  };
  const bool open = !options.lambda && !is_exact(options.method) && !options.covariance_ridge &&
                    may_refine(options) && !options.max_rank;
  const TableParts parts = open ? previous.parts : TableParts();
  keep(options.logarithms, !parts.logarithms.empty());
  keep(options.mixture, parts.mixture && cols <= widest_sheet);
  keep(options.row_order, parts.row_order);
  keep(options.row_groups, parts.row_groups.has_value());
  keep(options.use_categories, parts.categories);
  keep(options.set_aside, open && previous.column_fences.size() > 0);
  return previous.parts.any() ? from_cold(previous, previous.low_rank.rows()) : previous;
}

/// The one set of folds that all models are tried on; none if the plan needs none.
template <ScalarType S>
std::optional<Folds<S>> folds_for(const CompletionRun<S>& run, const Observations<S>& seen,
                                  const Plan<S>& plan, bool resuming) {
  if (plan.route != Route::search && !run.options.uncertainty) return {};
  return Folds<S>(seen, run.rows, run.options.validation_share, run.options.seed,
                  resuming && plan.route == Route::search && run.checkpointer.version() == 3);
}

/// Logarithms lower the usual error of any skewed column, and can raise its rare large ones. So
/// they must lower the first by far. Unless that settles it, the two blends are compared, since a
/// blend mends much of what logarithms would.
template <std::floating_point S>
bool logarithms_win(TableFit<S>& logged, TableFit<S>& plain) {
  constexpr double least_share = 0.08;
  constexpr double decisive_share = 0.25;
  if (!logged.linear.model.report.converged() || logged.linear.on_folds.empty() ||
      !plain.linear.judge)
    return false;
  const Judge<S>& judge = *plain.linear.judge;
  const auto saving = [&](int power) {
    return Saving(judge.cells, plain.guesses(judge, plain.linear.model),
                  logged.guesses(judge, plain.linear.model), power);
  };
  const Saving sizes = saving(1);
  if (!(sizes.share > least_share && sizes.deviations > 3 && saving(2).deviations > -1.5))
    return false;
  if (sizes.share > decisive_share) return true;
  plain.blend(true);
  logged.blend(true);
  return saving(1).share > 0 && saving(2).deviations > -1;
}

/// Fits a table's linear model, in logarithms if they do better, and blends in what else helps.
template <std::floating_point S>
Completion<S> search_table(CompletionRun<S>& run, const Table<S>& table,
                           const Categories& categories, Plan<S>& plan) {
  constexpr double solved = 0.01;  // An error this small leaves nothing to gain.
  std::optional<Folds<S>> held = folds_for(run, table.seen, plan, true);
  const Folds<S>* const folds = held ? &*held : nullptr;
  const bool blends_anyway = plan.asks_for_parts || categories.cols() > 0;
  if (!blends_anyway && !plan.open_to_parts)
    return std::move(LinearFit<S>(run, table, plan, folds).model);
  const Use logarithms = run.options.logarithms;
  TableFit<S> first(run, plan, table, categories, folds,
                    logarithms == Use::yes ? skewed_columns(table) : std::vector<Logarithm>());
  const Completion<S>& linear = first.linear.model;
  const bool open = plan.open_to_parts && linear.report.converged() &&
                    !first.linear.on_folds.empty() &&
                    linear.held_out.value_or(HeldOut()).relative_error > solved;
  if (held && held->sample.scattered) {  // Such rows would hide their order.
    held = folds_for(run, table.seen, plan, false);
    first.measure_again(plan, folds);
  }
  run.checkpointer =
      Checkpointer(nullptr, {}, [](Fingerprint&, std::uint32_t) {});  // They cover the first fit.
  std::optional<TableFit<S>> logged;
  TableFit<S>* best = &first;
  std::string failure;
  try {
    if (open && logarithms == Use::automatic && !run.progress.cancelled()) {
      if (std::vector<Logarithm> skewed = skewed_columns(table); !skewed.empty())
        logged.emplace(run, plan, table, categories, folds, std::move(skewed));
    }
    if (logged && !run.progress.cancelled() && logarithms_win(*logged, first) &&
        !run.progress.cancelled())
      best = &*logged;
    if (open || blends_anyway) best->blend(open);
  } catch (const std::exception& error) {
    if (run.progress.threw()) throw;
    failure = join("the table's parts: ", error.what());
  }
  Completion<S> model = best->finish(folds);
  if (!failure.empty()) model.failures += (model.failures.empty() ? "" : "; ") + failure;
  const Report whole = run.progress.finish();
  model.report.iterations = whole.iterations;
  model.report.products = whole.products;
  model.report.seconds = whole.seconds;
  model.report.rank = model.low_rank.rank();
  if (run.progress.cancelled() && (open || blends_anyway)) model.report.status = Status::cancelled;
  return model;
}

template <std::floating_point S>
Completion<S> complete_table(CompletionRun<S>& run, const Observations<S>& seen,
                             const Categories& categories, Plan<S>& plan) {
  std::vector<Suspect> suspects;
  const bool screens = is_table(seen, run.rows) || run.options.set_aside == Use::yes;
  const bool sets_aside = screens && run.options.set_aside != Use::no;
  if (screens) suspects = find_suspects(seen, sets_aside, Random(run.options.seed));
  for (Suspect& suspect : suspects) suspect.set_aside = suspect.set_aside && sets_aside;
  std::optional<Observations<S>> sound;
  if (std::any_of(suspects.begin(), suspects.end(), std::mem_fn(&Suspect::set_aside))) {
    sound = without_suspects(seen, suspects);
    // Before state version 3, they were fitted too.
    if (run.checkpointer.version() < 3) run.checkpointer.start_anew();
  }
  if (run.checkpointer.version() == 3 && sets_aside) {
    // In that version, a long step alone could set values aside.
    const std::vector<std::uint8_t> steps = long_steps(seen);
    if (std::count(steps.begin(), steps.end(), 1) > 0 ||
        !std::all_of(suspects.begin(), suspects.end(), std::mem_fn(&Suspect::repeated)))
      run.checkpointer.start_anew();
  }
  const Table<S> table(sound ? *sound : seen, {});
  Completion<S> model = search_table(run, table, categories, plan);
  if (sound) model.column_fences = fences_of(table, suspects);
  model.suspects = std::move(suspects);
  if (run.options.two_codes && wants_ranges<S>(run.options)) keep_to_two_codes(model, table);
  return model;
}

template <ScalarType S>
Completion<S> complete(const Observations<S>& seen, const Categories& categories,
                       const Reduction& rows, const CompletionOptions& given,
                       const BackendRef<S>& backend, const Completion<S>* previous) {
  validate(seen, rows, given);
  CompletionOptions options = for_their_kind(given);
  require_categories(categories, seen.rows());
  if (is_complex<S> && categories.cols() > 0) reject("categories need real numbers beside them");
  // Without its settings, an earlier fit is no start.
  if (previous != nullptr && !previous->row_model.takes_new_rows) previous = nullptr;
  std::optional<Completion<S>> start;
  if (previous != nullptr && (previous->parts.any() || previous->column_fences.size() > 0))
    previous = &start.emplace(start_of_refit(*previous, seen.cols(), options));
  Plan<S> plan = plan_of(options, previous, seen.rows(), seen.cols());
  // A refit's fingerprint holds the earlier scaling, even where the plan overrules that.
  const bool scaled = plan.options.scale_columns;
  plan.options.scale_columns |= previous != nullptr && previous->column_scales.size() > 0;
  CompletionRun<S> run(plan.options, backend, rows, [&](Fingerprint& fingerprint) {
    identify(fingerprint, seen);
    if (previous == nullptr) return;
    fingerprint.add_numbers(previous->lambda, previous->offset_ridge,
                            previous->column_offsets.size());
  });
  const bool unscaled = std::exchange(plan.options.scale_columns, scaled) != scaled;
  settle_parts(plan, seen, rows);
  // Before state version 3, a refit was of the earlier model whatever the options said.
  const bool overruled = previous != nullptr && (unscaled || plan.route == Route::search ||
                                                 (plan.route == Route::model && options.max_rank));
  if (overruled && run.checkpointer.version() < 3) run.checkpointer.start_anew();
  if constexpr (!is_complex<S>) {
    if (!rows.distributed()) return complete_table(run, seen, categories, plan);
  }
  const std::optional<Folds<S>> folds = folds_for(run, seen, plan, true);
  return std::move(LinearFit<S>(run, Table<S>(seen, rows), plan, folds ? &*folds : nullptr).model);
}
BLWS_DETAIL_PRECOMPILED(complete)

}  // namespace blws::detail
