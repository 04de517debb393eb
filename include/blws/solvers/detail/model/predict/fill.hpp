#pragma once

#include "blws/solvers/detail/model/models/list.hpp"
#include "blws/solvers/detail/model/table/logarithms.hpp"

// From a linear model of a table to its blended fills, and from those back to a model.

namespace blws::detail {

/// Makes `model`, whose columns and table_model are set, fill these rows as its blend does.
/// `linear` is its linear model of them, and `seen` is in the fitted units. At the known cells it
/// predicts what `linear` does.
template <std::floating_point S>
void take_fills(Completion<S>& model, const Completion<S>& linear, const Observations<S>& seen,
                const Categories& categories, bool fitted) {
  const TableModel& table = model.table_model;
  const SheetLayout& layout = table.blend.layout;
  const Index n = seen.cols();
  Sheet<> sheet = sheet_of(layout, seen, categories, linear);
  if (model.parts.any()) model.deviations = deviations_in_gaps(linear, seen);
  Guesses guesses(sheet.gap_count());
  sheet.for_each_gap([&](Index i, Index j, Index gap) {
    if (j < n && model.parts.any())
      guesses[gap] = {sheet.values(j, i), std::pow(model.deviations(i, j) / layout.scales[j], 2)};
  });
  blend_guesses<double>(table.blend, sheet, fitted, guesses);
  sheet.for_each_gap([&](Index i, Index j, Index gap) { sheet.values(j, i) = guesses[gap].mean; });
  model.categories = categories;
  for (Index k = 0; k < categories.size(); ++k) {
    if (categories(k) < 0)
      model.categories(k) = likeliest_level(layout, k / seen.rows(), sheet.row(k % seen.rows()));
  }
  if (!model.parts.any()) return;

  const Units units(table.logarithms, n);
  sheet.values = Matrix<double>();
  model.fills.resize(seen.rows(), n);
  for_each_unclipped_row<S>(linear, [&](Index i, const S* predictions) {
    Index entry = seen.row_starts()[i];
    Index gap = sheet.starts[i];
    for (Index j = 0; j < n; ++j) {
      const bool known = entry < seen.row_starts()[i + 1] && seen.columns()[entry] == j;
      entry += known ? 1 : 0;
      double value = linear.in_range(predictions[j], j);
      double deviation = model.deviations(i, j);
      if (!known && layout.scales[j] > 0) {
        value = layout.origins[j] + layout.scales[j] * guesses[gap].mean;
        deviation = layout.scales[j] * std::sqrt(guesses[gap++].variance);
      }
      std::tie(value, deviation) = units.restored(j, value, deviation);
      model.fills(i, j) = static_cast<S>(value);
      model.deviations(i, j) =
          static_cast<S>(known ? table.errors[j] : deviation * table.calibration);
    }
  });
  take_factors_from_fills(model);
  if (table.logarithms.empty()) model.fills = Matrix<S>();
}

template <std::floating_point To, std::floating_point From>
Vector<To> vector_as(const Vector<From>& x) {
  Vector<To> result(x.size());
  convert(x.data(), result.data(), x.size());
  return result;
}

/// Replaces the rows of a table's model by others. Without `categories`, all theirs are unknown.
template <std::floating_point S>
void replace_table_rows(Completion<S>& model, const Observations<S>& new_rows,
                        Categories categories) {
  const TableModel& table = model.table_model;
  const auto count = std::ssize(table.blend.layout.usual_levels);
  if (categories.cols() == 0) {
    categories.resize(new_rows.rows(), count);
    std::fill_n(categories.data(), categories.size(), -1);
  }
  require_shape("categories", categories.rows(), categories.cols(), new_rows.rows(), count);
  const Observations<S> seen = Units(table.logarithms, new_rows.cols()).fitted(new_rows);
  Completion<S> linear{.column_offsets = vector_as<S>(table.offsets),
                       .column_scales = vector_as<S>(table.scales),
                       .offset_ridge = model.offset_ridge,
                       .column_lows = vector_as<S>(table.lows),
                       .column_highs = vector_as<S>(table.highs),
                       .row_model = row_model_of(model)};
  replace_rows(linear, seen, {});
  model.row_model = linear.row_model;
  take_fills(model, linear, seen, categories, false);
  if (!model.parts.any()) replace_rows(model, new_rows, {});
}

}  // namespace blws::detail
