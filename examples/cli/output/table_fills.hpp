#pragma once

#include "blws/solvers/detail/model/data/column_summary.hpp"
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
  const double error = fit.held_out ? std::min(fit.held_out->relative_error, 1.0) : unknown_error;
  io::Table table = *input.table;
  for (Index j = 0; j < table.values.cols(); ++j) {
    const bool far_values = std::any_of(fit.suspects.begin(), fit.suspects.end(),
                                        [&](const Suspect& s) { return s.col == j; });
    const bool relative =
        std::binary_search(fit.parts.logarithms.begin(), fit.parts.logarithms.end(), j);
    for (Index i = 0; i < table.values.rows(); ++i) {
      if (!std::isnan(table.values(i, j))) continue;
      const double fill = fit.predict(i, j);
      double scale = columns[j].spread > 0 ? columns[j].spread : std::abs(fill) * unknown_error;
      if (far_values && fit.column_scales.size() > 0)
        scale = std::min<double>(scale, fit.column_scales[j]);
      if (relative) scale = std::min(scale, std::abs(fill));
      const double step = std::max(scale * error / 100, std::numeric_limits<double>::min());
      const double shorter = rounded_to(
          fill,
          fit.deviations.size() > 0 ? std::min<double>(step, fit.deviations(i, j) / 100) : step,
          most_digits);
      table.values(i, j) =
          fit.in_range(static_cast<S>(shorter), j) == static_cast<S>(shorter) ? shorter : fill;
    }
  }
  if (fit.categories.size() > 0) input.categories.fill(table, fit.categories);
  output.add("completed" + input.ending,
             [&](const std::filesystem::path& path) { io::write_table(path, table); });
}

}  // namespace blws::cli
