#pragma once

#include "blws/solvers/detail/mistakes/wrong_values.hpp"
#include "blws/solvers/detail/model/predict/own_columns.hpp"
#include "blws/solvers/detail/model/screen/suspects.hpp"
#include "blws/solvers/detail/model/screen/wrapping.hpp"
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
  if (options.angles.empty()) options.angles = previous.parts.angles;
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
std::vector<Suspect> suspects_in(const CompletionRun<S>& run, const Observations<S>& seen,
                                 const Categories& categories) {
  if (!is_table(seen, run.rows) && run.options.set_aside != Use::yes) return {};
  const bool sets_aside = run.options.set_aside != Use::no;
  std::vector<Suspect> suspects =
      find_suspects(seen, categories, sets_aside, Random(run.options.seed));
  for (Suspect& suspect : suspects) suspect.set_aside = suspect.set_aside && sets_aside;
  return suspects;
}

/// Whether a checkpoint's release may have fitted other entries. Before state version 3 it set none
/// aside, and in that version marks, and values beyond a long step.
template <std::floating_point S>
bool screened_otherwise(const CompletionRun<S>& run, const Observations<S>& seen,
                        const Categories& categories) {
  const std::uint32_t version = run.checkpointer.version();
  if (version > 3 || run.options.set_aside == Use::no) return false;
  const std::vector<Suspect> suspects = suspects_in(run, seen, categories);
  if (version < 3)
    return std::any_of(suspects.begin(), suspects.end(), std::mem_fn(&Suspect::set_aside));
  const std::vector<std::uint8_t> steps = long_steps(without_suspects(seen, suspects));
  return std::count(steps.begin(), steps.end(), 1) > 0 ||
         !std::all_of(suspects.begin(), suspects.end(), std::mem_fn(&Suspect::repeated));
}

template <std::floating_point S>
Completion<S> fit_table(CompletionRun<S>& run, const Observations<S>& seen,
                        const Categories& categories, Plan<S>& plan) {
  std::vector<Suspect> suspects = suspects_in(run, seen, categories);
  std::optional<Observations<S>> sound;
  if (std::any_of(suspects.begin(), suspects.end(), std::mem_fn(&Suspect::set_aside)))
    sound = without_suspects(seen, suspects);
  const Table<S> table(sound ? *sound : seen, {});
  Completion<S> model = search_table(run, table, categories, plan);
  if (sound) model.column_fences = fences_of(table, suspects);
  model.suspects = std::move(suspects);
  if (run.options.two_codes && wants_ranges<S>(run.options)) keep_to_two_codes(model, table);
  return model;
}

/// The neighbours of a wide table's columns are taken to be alike, so it keeps its order.
template <std::floating_point S>
Completion<S> complete_table(CompletionRun<S>& run, const Observations<S>& seen,
                             const Categories& categories, Plan<S>& plan) {
  if (screened_otherwise(run, seen, categories)) run.checkpointer.start_anew();
  const std::vector<Index>& angles = run.options.angles;
  const bool reorders = seen.cols() <= widest_sheet && run.checkpointer.version() >= 5 &&
                        (plan.open_to_parts || plan.asks_for_parts || categories.cols() > 0);
  Completion<S> model;
  if (reorders || !angles.empty()) {
    OwnColumns own = own_columns(seen, categories, angles, reorders);
    const Observations<S> fitted = in_own_columns(own, seen);
    if (!angles.empty() || plan.model.row_model.features.rows() != seen.cols())
      plan.model.row_model = {};
    if (!angles.empty()) plan.model.low_rank = LowRank<S>::zero(seen.rows(), seen.cols());
    rearrange(plan.model, own.sources);
    model = fit_table(run, fitted, columns_from(categories, own.categories), plan);
    to_given_columns(model, fitted, seen, std::move(own));
  } else {
    model = fit_table(run, seen, categories, plan);
  }
  if (is_table(seen, run.rows)) model.wrapping_columns = wrapping_columns(seen, angles);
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
  for (const Index j : options.angles) require_between("a column in angles", j, 0, seen.cols() - 1);
  if (!options.angles.empty() && (is_complex<S> || rows.distributed()))
    reject("angles need real numbers in one process");
  // An angle's fills have deviations, as a blend's do.
  options.uncertainty = options.uncertainty || !options.angles.empty();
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
