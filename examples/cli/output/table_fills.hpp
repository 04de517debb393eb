#pragma once

#include <map>

#include "blws/solvers/detail/model/table/table.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "output/save.hpp"

// A text table's fills, with the digits that they deserve.
namespace blws::cli {

/// A copy of the text with the gaps of its numbers and categories filled from these.
inline void write_filled_text(std::ostream& out, const Input& input, const Matrix<double>& numbers,
                              const Categories& levels) {
  const io::Table& table = *input.table;
  const Index n = table.values.cols();
  std::map<Index, Index> sources;  // For each field, its column of numbers, or n plus its category.
  for (Index j = 0; j < n; ++j) sources[input.places.fields[j]] = j;
  for (Index c = 0; c < levels.cols(); ++c) {
    const io::TableCategories::Column& column = input.categories.columns[c];
    if (column.is_category) sources[table.label_columns[column.label_column].position] = n + c;
  }
  io::detail::CellPlaces places = input.places;
  places.fields.clear();
  std::vector<Index> columns;
  for (const auto& [field, source] : sources) {
    places.fields.push_back(field);
    columns.push_back(source);
  }
  io::detail::rewrite_cells(out, input.source, *input.text, places, [&](Index i, Index k) {
    if (const Index j = columns[k]; j < n) {
      return std::isnan(table.values(i, j))
                 ? io::detail::format_number(numbers(i, j), places.decimal)
                 : "";
    }
    const Index c = columns[k] - n;
    const bool filled = input.categories.codes(i, c) < 0 && levels(i, c) >= 0;
    return filled ? input.categories.columns[c].levels[levels(i, c)] : "";
  });
}

/// Rounding adds at most a hundredth of a fill's error.
template <std::floating_point S>
void save_filled_table(OutputFolder& output, const Input& input, const Completion<S>& fit,
                       const Observations<S>& seen) {
  constexpr double unknown_error = 1e-5;  // Of the spread, for a fit that was not measured.
  constexpr int most_digits = std::same_as<S, float> ? 7 : 12;
  const std::vector<detail::ColumnSummary<S>> columns = detail::summarise_columns(seen, {});
  const Matrix<S> deviations = fit.row_model.calibration ? uncertainty(fit, seen) : Matrix<S>();
  Matrix<double> numbers = input.table->values;
  for (Index j = 0; j < numbers.cols(); ++j) {
    for (Index i = 0; i < numbers.rows(); ++i) {
      if (!std::isnan(numbers(i, j))) continue;
      const double fill = fit.predict(i, j);
      double error = unknown_error * columns[j].spread;
      if (deviations.size() > 0 && error > 0)
        error = std::min<double>(deviations(i, j), columns[j].spread);
      const double shorter =
          rounded_to(fill, std::max(error / 100, std::numeric_limits<double>::min()), most_digits);
      numbers(i, j) =
          fit.in_range(static_cast<S>(shorter), j) == static_cast<S>(shorter) ? shorter : fill;
    }
  }
  output.add_stream("completed" + input.ending, [&](std::ostream& out) {
    write_filled_text(out, input, numbers, fit.categories);
  });
}

}  // namespace blws::cli
