#pragma once

#include <map>
#include <numeric>

#include "blws/solvers/detail/model/blend/sheet.hpp"

// From a table of numbers and categories to the experts' sheet.

namespace blws::detail {

/// A table with a guess in each gap of its numbers. Those have a column for each row.
struct FilledTable {
  static constexpr double known = -1;  ///< The variance of a value that is no guess.

  Matrix<double> values{};
  Matrix<double> variances{};
  Categories categories{};

  [[nodiscard]] Index height() const { return values.cols(); }
  [[nodiscard]] bool is_gap(Index row, Index col) const { return variances(col, row) != known; }

  /// A column of numbers, or after those of categories, with NaN in its gaps.
  [[nodiscard]] std::vector<double> column(Index col) const {
    std::vector<double> found(height(), std::nan(""));
    const Index category = col - values.rows();
    for (Index i = 0; i < height(); ++i) {
      if (category < 0 ? is_gap(i, col) : categories(i, category) < 0) continue;
      found[i] = category < 0 ? values(col, i) : categories(i, category);
    }
    return found;
  }
};

/// With more columns of numbers than this, the experts take them a few at a time.
inline constexpr Index widest_sheet = 64;

/// The runs of columns that an expert is fitted to. The last has the indicators.
inline std::vector<Range> runs_of_columns(const SheetLayout& layout) {
  const Index n = layout.numbers();
  if (n <= widest_sheet) return {{0, layout.width()}};
  std::vector<Range> runs;
  const auto count = static_cast<int>((2 * n - 1) / widest_sheet + 1);
  runs.reserve(count + 1);
  for (int k = 0; k < count; ++k) runs.push_back(split(n, k, count));
  if (layout.width() > n) runs.push_back({n, layout.width() - n});
  return runs;
}

/// Gives the commonest levels an indicator each, as far as there is room.
inline void choose_indicators(const Categories& categories, SheetLayout& layout) {
  constexpr Index most_indicators = 64;
  std::vector<Indicator> all;
  std::vector<double> sizes;
  for (Index c = 0; c < categories.cols(); ++c) {
    std::map<int, double> counts;
    for (Index i = 0; i < categories.rows(); ++i) {
      if (categories(i, c) >= 0) ++counts[categories(i, c)];
    }
    int& usual = layout.usual_levels.emplace_back(-1);
    if (std::ssize(counts) > most_levels) continue;
    for (const auto& [level, count] : counts) {
      if (usual < 0 || count > counts[usual]) usual = level;
    }
    for (const auto& [level, count] : counts) {
      if (level == usual || count < 2) continue;
      all.push_back({c, level});
      sizes.push_back(count);
    }
  }
  std::vector<Index> order = decreasing_order(sizes);
  order.resize(std::min(std::ssize(order), most_indicators));
  std::sort(order.begin(), order.end());
  for (const Index k : order) layout.indicators.push_back(all[k]);
}

/// Row i in the sheet's columns, in standard values. An unknown category's indicators are 0.
inline void lay_out_row(const SheetLayout& layout, const FilledTable& table, Index i, double* row) {
  const auto put = [&](Index j, double value) {
    row[j] = layout.scales[j] > 0 ? (value - layout.origins[j]) / layout.scales[j] : 0;
  };
  const Index n = layout.numbers();
  for (Index j = 0; j < n; ++j) put(j, table.values(j, i));
  for (Index k = 0; k < layout.score_basis.cols(); ++k)
    put(n + k, dot<double>(in(layout.score_basis).column(k), row, n));
  Index j = layout.first_indicator();
  for (const auto [category, level] : layout.indicators) {
    const int found = table.categories(i, category);
    put(j, found < 0 ? layout.origins[j] : found == level ? 1 : 0);
    ++j;
  }
}

/// `directions` are the linear model's, the strongest first.
inline SheetLayout layout_for(const FilledTable& table, In<double> directions) {
  constexpr Index most_scores = 16;
  constexpr double indicator_scale = 0.5;  // The spread of two even levels.
  const Index n = table.values.rows();
  SheetLayout layout;
  choose_indicators(table.categories, layout);
  const bool scored = n > widest_sheet && !layout.indicators.empty();
  layout.score_basis =
      copy_of<double>(directions.left(scored ? std::min(most_scores, directions.cols()) : 0));
  const Index width = layout.first_indicator() + std::ssize(layout.indicators);
  layout.origins.resize(width);
  layout.scales.resize(width);
  const auto standardise = [&](Index j, std::vector<double> column) {
    std::erase_if(column, [](double value) { return std::isnan(value); });
    const auto count = static_cast<double>(column.size());
    double mean = 0;
    for (std::size_t k = 0; k < column.size(); ++k)
      mean += (column[k] - mean) / static_cast<double>(k + 1);
    for (double& value : column) value -= mean;
    const double peak = largest_magnitude(column.data(), std::ssize(column));
    for (double& value : column) value /= peak;
    layout.origins[j] = mean;
    layout.scales[j] =
        peak > 0 ? peak * std::sqrt(sum_of_squares(column.data(), std::ssize(column)) / count) : 0;
  };
  for (Index j = 0; j < n; ++j) standardise(j, table.column(j));
  std::fill(layout.origins.data() + n, layout.origins.data() + width, 0.0);
  std::fill(layout.scales.data() + n, layout.scales.data() + width, 1.0);
  if (scored) {
    Matrix<double> rows(width, table.height());
    for (Index i = 0; i < table.height(); ++i) lay_out_row(layout, table, i, &rows(0, i));
    rows = adjoint_of<double>(rows);
    for (Index j = n; j < layout.first_indicator(); ++j)
      standardise(j, {&rows(0, j), &rows(0, j) + rows.rows()});
  }
  Index j = layout.first_indicator();
  for (const auto [category, level] : layout.indicators) {
    std::vector<double> column = table.column(n + category);
    for (double& value : column) value = std::isnan(value) ? value : value == level ? 1 : 0;
    standardise(j, column);
    layout.scales[j++] = indicator_scale;
  }
  return layout;
}

/// A column that is constant or empty has no gaps here: nothing is to be learnt of it. `linear`
/// gets the table's own guesses.
inline Sheet sheet_of(const SheetLayout& layout, const FilledTable& table, Guesses& linear) {
  Sheet sheet{Matrix<double>(layout.width(), table.height())};
  linear = Guesses();
  for (Index i = 0; i < table.height(); ++i) {
    lay_out_row(layout, table, i, &sheet.values(0, i));
    const auto add_gap = [&](Index j, double variance) {
      sheet.gap_columns.push_back(static_cast<std::int32_t>(j));
      linear.means.push_back(sheet.values(j, i));
      linear.variances.push_back(variance);
    };
    for (Index j = 0; j < layout.numbers(); ++j) {
      const double scale = layout.scales[j];
      if (table.is_gap(i, j) && scale > 0) add_gap(j, table.variances(j, i) / scale / scale);
    }
    for (Index k = 0; k < std::ssize(layout.indicators); ++k) {
      if (table.categories(i, layout.indicators[k].category) < 0)
        add_gap(layout.first_indicator() + k, infinity);
    }
    sheet.starts.push_back(sheet.gap_count());
  }
  return sheet;
}

/// The likeliest level of a category, from the standard values in a row of the sheet.
inline int likeliest_level(const SheetLayout& layout, Index category, const double* row) {
  int best = -1;
  double most = -infinity;
  double usual = 1;
  for (Index k = 0; k < std::ssize(layout.indicators); ++k) {
    if (layout.indicators[k].category != category) continue;
    const Index j = layout.first_indicator() + k;
    const double chance = layout.origins[j] + layout.scales[j] * row[j];
    usual -= chance;
    if (chance > most) best = layout.indicators[k].level;
    most = std::max(most, chance);
  }
  return most > usual ? best : layout.usual_levels[category];
}

}  // namespace blws::detail
