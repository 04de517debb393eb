#pragma once

#include "blws/solvers/detail/model/data/checks.hpp"
#include "blws/solvers/detail/model/tables/table_search.hpp"

// The way in: what a table needs before and after its model is fitted.

namespace blws::detail {

/// Calls visit(name, option) for the options that add to a linear model.
inline void for_each_use(CompletionOptions& options, FunctionRef<void(const char*, Use&)> visit) {
  for_each_option([&]<class T>(const OptionInfo& info, T CompletionOptions::*member) {
    if constexpr (std::same_as<T, Use>) visit(info.name, options.*member);
  });
}

/// Whether the data is dense enough to be held whole.
template <ScalarType S>
bool is_table(const Observations<S>& seen, const Reduction& rows) {
  constexpr double least_density = 0.1;
  return !is_complex<S> && !rows.distributed() &&
         static_cast<double>(seen.size()) >=
             least_density * static_cast<double>(seen.rows()) * static_cast<double>(seen.cols());
}

/// Leaves `automatic` only where held-out entries may decide, and says whether any part is left.
template <ScalarType S>
bool settle_parts(Plan<S>& plan, const Observations<S>& seen, const Reduction& rows) {
  constexpr Index longest_side = 1000;  // The fills are stored by an SVD of the whole table.
  CompletionOptions& options = plan.options;
  const bool open = plan.route == Route::search && is_table(seen, rows) && may_refine(options) &&
                    options.refine == Refine::automatic && options.center == Center::automatic &&
                    options.auto_scale_columns && !options.max_rank &&
                    std::min(seen.rows(), seen.cols()) <= longest_side;
  bool any = false;
  for_each_use(options, [&](const char* name, Use& use) {
    if (use == Use::yes && (is_complex<S> || rows.distributed()))
      reject(name, " is yes; it needs real numbers in one process");
    if (use == Use::automatic && !open) use = Use::no;
    any = any || use != Use::no;
    // Weights and the calibration need held-out entries.
    if (use == Use::yes && &use != &options.set_aside) options.uncertainty = true;
  });
  if (options.mixture == Use::yes && seen.cols() > widest_sheet)
    reject("mixture is yes; it takes at most ", widest_sheet, " columns");
  return any;
}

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

/// Makes each column that holds just two whole numbers predict one of them.
template <std::floating_point S>
void keep_to_two_codes(Completion<S>& model, const Observations<S>& seen) {
  const std::vector<ColumnSummary<S>> columns = summarise_columns(seen, {});
  std::vector<Sums<2>> at_ends(seen.cols());
  seen.for_each([&](Index, Index j, S value) {
    at_ends[j] +=
        Sums<2>{{value == columns[j].low ? 1.0 : 0.0, value == columns[j].high ? 1.0 : 0.0}};
  });
  std::vector<Interval> ranges(seen.cols(), {-unlimited<S>, unlimited<S>});
  Vector<S> codes = zero_vector<S>(seen.cols());
  for (Index j = 0; j < seen.cols(); ++j) {
    const ColumnSummary<S>& column = columns[j];
    if (model.column_lows.size() > 0) ranges[j] = {model.column_lows[j], model.column_highs[j]};
    if (column.count < few_entries || at_ends[j][0] + at_ends[j][1] != column.count ||
        std::min(at_ends[j][0], at_ends[j][1]) < 2 || column.low != std::floor(column.low) ||
        column.high != std::floor(column.high))
      continue;
    ranges[j] = {column.low, column.high};
    codes[j] = 2;
  }
  if (sum_of(codes) == 0) return;
  keep_within(model, ranges);
  model.column_codes = std::move(codes);
}

template <std::floating_point S>
Completion<S> complete_table(CompletionRun<S>& run, const Observations<S>& seen,
                             const Categories& categories, const Plan<S>& plan, bool has_parts) {
  std::vector<Suspect> suspects;
  if (is_table(seen, run.rows) || run.options.set_aside == Use::yes) suspects = find_suspects(seen);
  std::optional<Observations<S>> sound;
  for (Suspect& suspect : suspects)
    suspect.set_aside = suspect.set_aside && run.options.set_aside != Use::no;
  if (std::any_of(suspects.begin(), suspects.end(),
                  [](const Suspect& suspect) { return suspect.set_aside; })) {
    sound = without_suspects(seen, suspects);
    // Before state version 3, they were fitted too.
    if (run.checkpointer.version() < 3) run.checkpointer.start_anew();
  }
  const Observations<S>& entries = sound ? *sound : seen;
  Completion<S> model = has_parts || categories.cols() > 0
                            ? search_table(run, entries, categories, plan)
                            : fit_linear(run, entries, plan).model;
  if (sound) model.column_fences = fences_of(*sound, suspects);
  model.suspects = std::move(suspects);
  if (run.options.two_codes && wants_ranges<S>(run.options)) keep_to_two_codes(model, entries);
  return model;
}

template <ScalarType S>
Completion<S> complete(const Observations<S>& seen, const Categories& categories,
                       const Reduction& rows, const CompletionOptions& given,
                       const BackendRef<S>& backend, const Completion<S>* previous) {
  CompletionOptions options = given;
  validate(seen, rows, options);
  require_categories(categories, seen.rows());
  if (is_complex<S> && categories.cols() > 0) reject("categories need real numbers beside them");
  // Without its settings, an earlier fit is no start.
  if (previous != nullptr && !previous->row_model.takes_new_rows) previous = nullptr;
  std::optional<Completion<S>> start;
  if (previous != nullptr && (previous->parts.any() || previous->column_fences.size() > 0))
    previous = &start.emplace(start_of_refit(*previous, seen.cols(), options));
  Plan<S> plan = plan_of(options, previous, seen.rows(), seen.cols());
  // A refit's fingerprint holds the earlier scaling, even where the plan overrules that.
  CompletionOptions planned = plan.options;
  planned.scale_columns |= previous != nullptr && previous->column_scales.size() > 0;
  CompletionRun<S> run(planned, backend, rows, [&](Fingerprint& fingerprint) {
    identify(fingerprint, seen);
    if (previous == nullptr) return;
    fingerprint.add_numbers(previous->lambda, previous->offset_ridge,
                            previous->column_offsets.size());
  });
  const bool unscaled = planned.scale_columns != plan.options.scale_columns;
  [[maybe_unused]] const bool has_parts = settle_parts(plan, seen, rows);
  planned = plan.options;
  // Before state version 3, a refit was of the earlier model whatever the options said.
  const bool overruled = previous != nullptr && (unscaled || plan.route == Route::search ||
                                                 (plan.route == Route::model && options.max_rank));
  if (overruled && run.checkpointer.version() < 3) run.checkpointer.start_anew();
  if constexpr (!is_complex<S>) {
    if (!rows.distributed()) return complete_table(run, seen, categories, plan, has_parts);
  }
  return CompletionDriver<S>(run, seen, plan).solve();
}
BLWS_DETAIL_PRECOMPILED(complete)

}  // namespace blws::detail
