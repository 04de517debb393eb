#pragma once

#include "blws/solvers/detail/model/models/list.hpp"

namespace blws::detail {

enum class Route {
  search,   ///< Held-out entries choose a model.
  model,    ///< The options, or an earlier fit, name a linear model and its settings.
  program,  ///< They name a convex program on fixed offsets.
};

/// What one call is to do.
template <ScalarType S>
struct Plan {
  CompletionOptions options;  ///< With what they leave open taken from an earlier fit.
  Route route = Route::search;
  Program program{};  ///< Its lambda, centring and ridge are those of a named model too.
  /// Holds the factors to start from, and a named model's kind and settings.
  Completion<S> model{};
  /// That of an earlier fit, if it was of the same model.
  std::optional<double> calibration{};
  /// Whether an option asks for more than a linear model, and whether one leaves that to held-out
  /// entries.
  bool asks_for_parts = false;
  bool open_to_parts = false;
};

/// X with zero rows and columns added up to the given shape.
template <ScalarType S>
LowRank<S> enlarged(const LowRank<S>& X, Index rows, Index cols) {
  require_factors("previous.low_rank", X, X.rows(), X.cols());
  require_between("the earlier result's rows", X.rows(), 0, rows);
  require_between("the earlier result's columns", X.cols(), 0, cols);
  LowRank<S> larger{zeros<S>(rows, X.rank()), X.s, zeros<S>(cols, X.rank())};
  copy<S>(X.U, out(larger.U).top(X.rows()));
  copy<S>(X.V, out(larger.V).top(X.cols()));
  larger.truncate(count_above(X.s, 0));
  return larger;
}

/// The model that the options name. If they name none, an earlier refinement stays if it is
/// allowed, or gives way to the first that is; and all else is the convex program.
template <ScalarType S>
CompletionModel kind_to_fit(const CompletionOptions& options, CompletionModel earlier, Index rows,
                            Index cols) {
  bool refined = false;
  for_each_model<S>([&](LinearModel<S> auto& model) {
    if (model.kind.name == earlier) refined = model.kind.refined;
  });
  CompletionModel kind = CompletionModel::convex;
  int strongest = 0;
  for_each_model<S>([&](LinearModel<S> auto& model) {
    const bool fits = refined && model.kind.refined && model.allowed(options, rows, cols);
    const int claim = fits && model.kind.name == earlier ? 3
                      : model.named_by(options)          ? 2
                      : fits                             ? 1
                                                         : 0;
    if (claim > strongest) kind = model.kind.name;
    strongest = std::max(strongest, claim);
  });
  return kind;
}

/// `previous`, if not null, is the start, and supplies what the options leave open.
template <ScalarType S>
Plan<S> plan_of(const CompletionOptions& given, const Completion<S>* previous, Index rows,
                Index cols) {
  const bool open = !given.lambda && !is_exact(given.method) && !given.covariance_ridge;
  const Completion<S> nothing{.low_rank = LowRank<S>::zero(0, 0)};
  const Completion<S>& before = previous != nullptr ? *previous : nothing;
  const CompletionModel earlier = open ? before.model : CompletionModel::given;
  const bool was_centred = before.column_offsets.size() > 0;
  const bool was_scaled = before.column_scales.size() > 0;
  const bool was_program = earlier == CompletionModel::given || earlier == CompletionModel::exact;

  Plan<S> plan{given};
  CompletionOptions& options = plan.options;
  if (was_scaled && (given.auto_scale_columns || before.model == CompletionModel::given))
    options.scale_columns = true;
  if (!options.clip) options.clip = before.clip;
  plan.route = names_a_model(options) || !was_program ? Route::model : Route::program;
  plan.model.model = kind_to_fit<S>(options, earlier, rows, cols);
  plan.model.low_rank = enlarged(before.low_rank, rows, cols);

  Program& program = plan.program = Program::of(options);
  if (open) program.lambda = before.lambda;
  if (options.center == Center::automatic && previous != nullptr) program.center = was_centred;
  if (options.center == Center::automatic && previous == nullptr && plan.route == Route::model)
    program.center = true;
  if (was_centred && !options.offset_ridge) program.ridge = before.offset_ridge;

  const bool same_kind = plan.model.model == earlier;
  for_each_model<S>([&](LinearModel<S> auto& model) {
    if (model.kind.name == plan.model.model)
      model.take_settings(options, same_kind ? previous : nullptr, plan.model);
  });
  if (same_kind && before.row_model.calibration) {
    const bool reshaped =
        program.center != was_centred ||
        options.max_rank.value_or(before.low_rank.rank()) < before.low_rank.rank();
    plan.calibration = before.row_model.calibration;
    options.uncertainty = options.uncertainty || reshaped;
  }

  // An earlier lambda means nothing in other units, and one of 0 nothing to a model with a penalty.
  const bool rescaled = options.scale_columns != was_scaled && (before.lambda > 0 || !was_program);
  const bool stays_exact = was_program && ExactModel<S>::allowed(options, rows, cols);
  const bool unpenalised = program.lambda == 0 && !same_kind;
  if (open && unpenalised && stays_exact) plan.route = Route::program;
  if (open && (previous == nullptr || rescaled || (unpenalised && !stays_exact)))
    plan.route = Route::search;
  if (plan.model.model == CompletionModel::convex && program.lambda == 0)
    plan.model.model = CompletionModel::exact;
  return plan;
}

/// Whether the data is dense enough to be held whole.
template <ScalarType S>
bool is_table(const Observations<S>& seen, const Reduction& rows) {
  constexpr double least_density = 0.1;
  return !is_complex<S> && !rows.distributed() &&
         static_cast<double>(seen.size()) >=
             least_density * static_cast<double>(seen.rows()) * static_cast<double>(seen.cols());
}

/// Leaves `automatic` only where held-out entries may decide.
template <ScalarType S>
void settle_parts(Plan<S>& plan, const Observations<S>& seen, const Reduction& rows) {
  constexpr Index longest_side = 1000;  // The fills are stored by an SVD of the whole table.
  CompletionOptions& options = plan.options;
  const bool open = plan.route == Route::search && is_table(seen, rows) && may_refine(options) &&
                    options.refine == Refine::automatic && options.center == Center::automatic &&
                    options.auto_scale_columns && !options.max_rank &&
                    std::min(seen.rows(), seen.cols()) <= longest_side;
  for_each_use(options, [&](const char* name, Use& use) {
    if (use == Use::yes && (is_complex<S> || rows.distributed()))
      reject(name, " is yes; it needs real numbers in one process");
    if (use == Use::automatic && !open) use = Use::no;

    plan.open_to_parts = plan.open_to_parts || use == Use::automatic;
    // Weights and the calibration need held-out entries.
    if (use == Use::yes && &use != &options.set_aside)
      plan.asks_for_parts = options.uncertainty = true;
  });
  if (options.mixture == Use::yes && seen.cols() > widest_sheet)
    reject("mixture is yes; it takes at most ", widest_sheet, " columns");
}

}  // namespace blws::detail
