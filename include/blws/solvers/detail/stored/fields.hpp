#pragma once

#include <algorithm>
#include <numeric>

#include "blws/core/detail/table_packing.hpp"
#include "blws/solvers/completion_result.hpp"

// The one list of a Completion's fields, behind checkpoints, saved models and pickles, and what
// follows from them.

namespace blws::detail {

/// What an array has a row for.
enum class Per { row, column, other };

struct FieldInfo {
  const char* name;  ///< In a pickle.
  /// In a saved model: an array's file, or a key of model.json. Null if it is held in another way.
  const char* saved_as = name;
  Per per = Per::other;
};

/// Constant or not.
template <class T>
concept AnyCompletion =
    std::same_as<std::remove_const_t<T>, Completion<typename decltype(T::row_offsets)::Scalar>>;

/// Calls visit(info, field) for what a model's fit consists of. Checkpoints hold these, in this
/// order, so a change needs a new version of their state. `rows` stands for its row model.
template <AnyCompletion Fit>
void for_each_fitted_field(Fit& fit, decltype((fit.row_model)) rows,
                           const std::invocable<FieldInfo, decltype((fit.lambda))> auto& visit) {
  visit(FieldInfo{"kind", nullptr}, fit.model);
  visit(FieldInfo{"low_rank", nullptr}, fit.low_rank);
  visit(FieldInfo{.name = "row_offsets", .per = Per::row}, fit.row_offsets);
  visit(FieldInfo{.name = "column_offsets", .per = Per::column}, fit.column_offsets);
  visit(FieldInfo{.name = "column_scales", .per = Per::column}, fit.column_scales);
  visit(FieldInfo{"features", "column_features", Per::column}, rows.features);
  visit(FieldInfo{"noise", "column_noise", Per::column}, rows.noise);
  visit(FieldInfo{"unit"}, rows.unit);
  visit(FieldInfo{"holds_offset"}, rows.holds_offset);
  visit(FieldInfo{"row_freedom"}, rows.row_freedom);
  visit(FieldInfo{.name = "row_spreads", .per = Per::row}, rows.row_spreads);
  visit(FieldInfo{"doubts", "factor_variances"}, rows.factor_variances);
  visit(FieldInfo{"offset_ridge"}, fit.offset_ridge);
  visit(FieldInfo{"lam", "lambda"}, fit.lambda);
  visit(FieldInfo{"covariance_ridge"}, fit.covariance_ridge);
  visit(FieldInfo{"heavy_tails"}, fit.heavy_tails);
  visit(FieldInfo{"misfit"}, rows.misfit);
}

/// The same for those and all that is added once a model is chosen: what a pickle and a saved model
/// hold.
template <AnyCompletion Fit>
void for_each_field(Fit& fit, decltype((fit.row_model)) rows,
                    const std::invocable<FieldInfo, decltype((fit.lambda))> auto& visit) {
  for_each_fitted_field(fit, rows, visit);
  visit(FieldInfo{.name = "column_lows", .per = Per::column}, fit.column_lows);
  visit(FieldInfo{.name = "column_highs", .per = Per::column}, fit.column_highs);
  visit(FieldInfo{.name = "column_codes", .per = Per::column}, fit.column_codes);
  visit(FieldInfo{.name = "column_fences", .per = Per::column}, fit.column_fences);
  visit(FieldInfo{.name = "deviations", .per = Per::row}, fit.deviations);
  visit(FieldInfo{.name = "fills", .per = Per::row}, fit.fills);
  visit(FieldInfo{"table_model"}, fit.table_model);
  visit(FieldInfo{"clip", nullptr}, fit.clip);
  visit(FieldInfo{"held_out", nullptr}, fit.held_out);
  visit(FieldInfo{"validation_rmse", nullptr}, fit.validation_rmse);
  visit(FieldInfo{"calibration", nullptr}, rows.calibration);
  visit(FieldInfo{"takes_new_rows", nullptr}, rows.takes_new_rows);
  visit(FieldInfo{"categories", nullptr}, fit.categories);
  visit(FieldInfo{"suspects", nullptr}, fit.suspects);
  visit(FieldInfo{"empty_rows", nullptr}, fit.coverage.empty_rows);
  visit(FieldInfo{"empty_columns", nullptr}, fit.coverage.empty_columns);
  visit(FieldInfo{"components", nullptr}, fit.coverage.components);
}

/// Calls visit(array) for those of the fields that have a row for each column.
template <ScalarType S>
void for_each_column_array(Completion<S>& fit, const std::invocable<Vector<S>&> auto& visit) {
  for_each_field(fit, fit.row_model, [&]<std::copyable T>(const FieldInfo& info, T& field) {
    if constexpr (std::derived_from<T, Eigen::EigenBase<T>> && !std::same_as<T, Categories>) {
      if (info.per == Per::column) visit(field);
    }
  });
}

/// What new rows need of a fit, which may have very many of its own.
template <ScalarType S>
Completion<S> without_rows(const Completion<S>& fit) {
  const RowModel<Wide<S>>& rows = fit.row_model;
  return {.low_rank = {Matrix<S>(0, fit.low_rank.rank()), fit.low_rank.s, fit.low_rank.V},
          .column_offsets = fit.column_offsets,
          .column_scales = fit.column_scales,
          .clip = fit.clip,
          .lambda = fit.lambda,
          .offset_ridge = fit.offset_ridge,
          .model = fit.model,
          .column_lows = fit.column_lows,
          .column_highs = fit.column_highs,
          .covariance_ridge = fit.covariance_ridge,
          .heavy_tails = fit.heavy_tails,
          .row_model = {rows.features,
                        rows.noise,
                        rows.unit,
                        rows.holds_offset,
                        rows.row_freedom,
                        {},
                        rows.calibration,
                        rows.factor_variances,
                        rows.misfit,
                        rows.takes_new_rows},
          .failures = fit.failures,
          .parts = fit.parts,
          .column_codes = fit.column_codes,
          .table_model = fit.table_model,
          .column_fences = fit.column_fences};
}

/// Which of a blend's members have a say in the numbers.
inline TableParts parts_of(const TableModel& fitted) {
  TableParts parts;
  for (const Logarithm& log : fitted.logarithms)
    parts.logarithms.push_back(fitted.own.given(log.column));
  for (const Angle& angle : fitted.own.angles) parts.angles.push_back(angle.column);
  std::sort(parts.logarithms.begin(), parts.logarithms.end());
  std::sort(parts.angles.begin(), parts.angles.end());
  for (Index k = 0; k < std::ssize(fitted.blend.members); ++k) {
    const SheetFit& fit = fitted.blend.members[k][0];
    if (fitted.blend.weights(k + 1, 0) == left_out) continue;
    if (fit.model == "categories") {
      parts.categories = true;
    } else if (fit.model == "mixture") {
      parts.mixture = true;
    } else if (fit.model == "series" || fit.model == "interpolation") {
      parts.row_order = true;
    } else if (fit.model == "groups") {
      parts.row_groups = fitted.own.given(fit.setting);
    } else if (parts.others.empty() || parts.others.back() != fit.model) {
      parts.others.push_back(fit.model);
    }
  }
  return parts;
}

/// What a fit expects of a row. Unless it has learnt that, it is a minimiser of the penalised
/// program, whose rows are ridge regressions on V sqrt(s), and on a constant for a joint offset.
template <ScalarType S>
RowModel<Wide<S>> row_model_of(const Completion<S>& fit) {
  const LowRank<S>& X = fit.low_rank;
  RowModel<Wide<S>> rows = fit.row_model;
  if (rows.noise.size() > 0) return rows;
  rows.holds_offset = fit.model == CompletionModel::convex && fit.column_offsets.size() > 0;
  rows.noise.resize(X.cols());
  std::fill_n(rows.noise.data(), X.cols(), 1.0);
  rows.features.resize(X.cols(), X.rank() + (rows.holds_offset ? 1 : 0));
  // With lambda = 0, a ridge at the level of the misfit picks the solution of least norm.
  constexpr double rounding = 100 * epsilon<S>;
  const double lambda =
      std::max({fit.lambda, rows.misfit,
                rounding * std::accumulate(X.s.data(), X.s.data() + X.rank(), 0.0)});
  for (Index j = 0; j < X.cols(); ++j) {
    for (Index k = 0; k < X.rank(); ++k)
      rows.features(j, k) = Eigen::numext::conj(Wide<S>(X.V(j, k))) * std::sqrt(X.s[k] / lambda);
    if (rows.holds_offset)
      rows.features(j, X.rank()) = 1 / std::sqrt(std::max(fit.offset_ridge, rounding));
  }
  return rows;
}

}  // namespace blws::detail
