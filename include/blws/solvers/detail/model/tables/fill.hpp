#pragma once

#include "blws/solvers/detail/model/blend/experts.hpp"
#include "blws/solvers/detail/model/candidates/list.hpp"
#include "blws/solvers/detail/model/predict/new_rows.hpp"
#include "blws/solvers/detail/model/tables/logarithms.hpp"

// From a linear model of a table to its blended fills, and from those back to a model.

namespace blws::detail {

template <std::floating_point To, std::floating_point From>
Vector<To> vector_as(const Vector<From>& x) {
  Vector<To> result(x.size());
  std::transform(x.data(), x.data() + x.size(), result.data(),
                 [](From value) { return static_cast<To>(value); });
  return result;
}

/// The entries, and in the gaps what a linear model of them predicts.
template <std::floating_point S>
FilledTable filled_by(const Completion<S>& linear, const Observations<S>& seen,
                      Categories categories) {
  const RowModel<double> row_model = row_model_of(linear);
  FilledTable table{Matrix<double>(seen.cols(), seen.rows()),
                    Matrix<double>(seen.cols(), seen.rows()), std::move(categories)};
  seen.for_each([&](Index i, Index j, S value) {
    table.values(j, i) = value;
    table.variances(j, i) = FilledTable::known;
  });
  for_each_range(seen.rows(), row_model.features.size() + seen.cols(), [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      if (entries_of(seen, i).size == seen.cols()) continue;
      const RowPosterior<S> posterior(linear, row_model, seen, i);
      for_each_gap(seen, i, [&](Index j) {
        table.values(j, i) = linear.predict(i, j);
        table.variances(j, i) = std::pow(posterior.deviation(j), 2);
      });
    }
  });
  return table;
}

/// A linear model's columns, with other rows folded in.
template <std::floating_point S>
Completion<S> with_rows(const Completion<S>& linear, const Observations<S>& rows) {
  Completion<S> model{.column_offsets = linear.column_offsets,
                      .column_scales = linear.column_scales,
                      .offset_ridge = linear.offset_ridge,
                      .column_lows = linear.column_lows,
                      .column_highs = linear.column_highs,
                      .row_model = row_model_of(linear)};
  replace_rows(model, rows, {});
  return model;
}

/// Makes `model`, whose columns are set, predict the table's guesses in its gaps. At the known
/// cells it predicts what `linear` does.
template <std::floating_point S>
void take_fills(Completion<S>& model, const Completion<S>& linear, FilledTable table) {
  const Index n = table.values.rows();
  const TableModel& fitted = model.table_model;
  const Units units(fitted.logarithms, n);
  Matrix<double> standard(table.height(), n);
  model.deviations.resize(table.height(), n);
  for_each_range(table.height(), n * (linear.low_rank.rank() + 20), [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      for (Index j = 0; j < n; ++j) {
        const bool gap = table.is_gap(i, j);
        const auto [value, deviation] =
            gap ? units.restored(j, table.values(j, i), table.variances(j, i))
                : units.restored(j, linear.predict(i, j), 0);
        standard(i, j) = standardised(model, j, static_cast<S>(value));
        model.deviations(i, j) =
            static_cast<S>(gap ? deviation * fitted.calibration : fitted.errors[j]);
      }
    }
  });
  table = {};
  model.row_offsets = zero_vector<S>(model.column_offsets.size() > 0 ? standard.rows() : 0);
  model.low_rank =
      standard.rows() >= n
          ? low_rank_of<S>(std::move(standard), identity<double>(n), 1, {})
          : low_rank_of<S>(identity<double>(standard.rows()), adjoint_of<double>(standard), 1, {});
}

inline void require_categories(const Categories& categories, Index rows) {
  if (categories.cols() > 0)
    require_shape("categories", categories.rows(), categories.cols(), rows, categories.cols());
  const int* const end = categories.data() + categories.size();
  if (const int* wrong = std::find_if(categories.data(), end, [](int level) { return level < -1; });
      wrong != end)
    reject("categories holds ", *wrong, "; levels count from 0, and -1 is a gap");
}

/// Replaces the rows of a table's model by others. Without `categories`, all theirs are unknown.
template <std::floating_point S>
void replace_table_rows(Completion<S>& model, const Observations<S>& new_rows,
                        Categories categories) {
  const TableModel& fitted = model.table_model;
  const auto count = std::ssize(fitted.blend.layout.usual_levels);
  if (categories.cols() == 0) {
    categories.resize(new_rows.rows(), count);
    std::fill_n(categories.data(), categories.size(), -1);
  }
  require_shape("categories", categories.rows(), categories.cols(), new_rows.rows(), count);
  const Observations<S> seen = Units(fitted.logarithms, new_rows.cols()).fitted(new_rows);
  const Completion<S> linear = with_rows<S>({.column_offsets = vector_as<S>(fitted.offsets),
                                             .column_scales = vector_as<S>(fitted.scales),
                                             .offset_ridge = model.offset_ridge,
                                             .column_lows = vector_as<S>(fitted.lows),
                                             .column_highs = vector_as<S>(fitted.highs),
                                             .row_model = model.row_model},
                                            seen);
  FilledTable table = filled_by(linear, seen, std::move(categories));
  apply_blend<double>(fitted.blend, table, false);
  model.categories = std::move(table.categories);
  if (model.parts.any()) {
    model.row_model.row_spreads = linear.row_model.row_spreads;
    take_fills(model, linear, std::move(table));
  } else {
    replace_rows(model, new_rows, {});
  }
}

}  // namespace blws::detail
