#pragma once

#include "blws/solvers/detail/model/table/table.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "output/save.hpp"

// A text table's fills, with the digits that they deserve.
namespace blws::cli {

/// Rounding adds at most a hundredth of a fill's error.
template <std::floating_point S>
void save_filled_table(OutputFolder& output, const Input& input, const Completion<S>& fit,
                       const Observations<S>& seen) {
  constexpr double unknown_error = 1e-5;  // Of the spread, for a fit that was not measured.
  constexpr int most_digits = std::same_as<S, float> ? 7 : 12;
  const std::vector<detail::ColumnSummary<S>> columns = detail::summarise_columns(seen, {});
  const Matrix<S> deviations = fit.row_model.calibration ? uncertainty(fit, seen) : Matrix<S>();
  io::Table table = *input.table;
  for (Index j = 0; j < table.values.cols(); ++j) {
    for (Index i = 0; i < table.values.rows(); ++i) {
      if (!std::isnan(table.values(i, j))) continue;
      const double fill = fit.predict(i, j);
      double error = unknown_error * columns[j].spread;
      if (deviations.size() > 0 && error > 0)
        error = std::min<double>(deviations(i, j), columns[j].spread);
      const double shorter =
          rounded_to(fill, std::max(error / 100, std::numeric_limits<double>::min()), most_digits);
      table.values(i, j) =
          fit.in_range(static_cast<S>(shorter), j) == static_cast<S>(shorter) ? shorter : fill;
    }
  }
  if (fit.categories.size() > 0) input.categories.fill(table, fit.categories);
  output.add("completed" + input.ending,
             [&](const std::filesystem::path& path) { io::write_table(path, table); });
}

}  // namespace blws::cli
