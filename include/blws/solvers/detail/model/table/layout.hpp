#pragma once

#include <map>

#include "blws/core/detail/schema.hpp"
#include "blws/solvers/detail/model/table/cells.hpp"
#include "blws/solvers/detail/model/table/sheet.hpp"
#include "blws/solvers/detail/model/table/table.hpp"

// From a table of numbers and categories to a sheet.

namespace blws::detail {

/// With more columns of numbers than this, a model takes them a few at a time.
inline constexpr Index widest_sheet = 64;

/// The runs of columns that a model is fitted to. The last has the indicators.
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

/// Gives the commonest levels an indicator each, as far as there is room, and says how often each
/// is 1.
inline std::vector<double> choose_indicators(const Categories& categories, SheetLayout& layout) {
  constexpr Index most_indicators = 64;
  std::vector<std::pair<Indicator, double>> all;
  std::vector<double> sizes;
  for (Index c = 0; c < categories.cols(); ++c) {
    std::map<int, double> counts;
    double known = 0;
    for (Index i = 0; i < categories.rows(); ++i) {
      if (categories(i, c) < 0) continue;
      ++counts[categories(i, c)];
      ++known;
    }
    int& usual = layout.usual_levels.emplace_back(-1);
    if (std::ssize(counts) > most_levels) continue;
    for (const auto& [level, count] : counts) {
      if (usual < 0 || count > counts[usual]) usual = level;
    }
    for (const auto& [level, count] : counts) {
      if (level == usual || count < 2) continue;
      all.push_back({{c, level}, count / known});
      sizes.push_back(count);
    }
  }
  std::vector<Index> order = decreasing_order(sizes);
  order.resize(std::min(std::ssize(order), most_indicators));
  std::sort(order.begin(), order.end());
  std::vector<double> shares;
  for (const Index k : order) {
    layout.indicators.push_back(all[k].first);
    shares.push_back(all[k].second);
  }
  return shares;
}

/// The gaps of the numbers hold what `linear` predicts. A column that is constant or empty has none
/// here: nothing is to be learnt of it. The sheet refers to `seen` and `categories`.
template <std::floating_point S>
Sheet<> sheet_of(const SheetLayout& layout, const Observations<S>& seen,
                 const Categories& categories, const Completion<S>& linear) {
  const Index n = layout.numbers();
  const auto standard = [&](Index j, double value) {
    return layout.scales[j] > 0 ? (value - layout.origins[j]) / layout.scales[j] : 0;
  };
  Matrix<double> holed = all_gaps<double>(layout.width(), seen.rows());
  for (Index i = 0; i < seen.rows(); ++i) {
    for (Index j = 0; j < layout.width(); ++j) {
      if (j >= layout.first_indicator()) {
        const auto [category, level] = layout.indicators[j - layout.first_indicator()];
        const int found = categories(i, category);
        if (found >= 0) holed(j, i) = standard(j, found == level ? 1 : 0);
      } else if (j >= n || layout.scales[j] == 0) {
        holed(j, i) = 0;
      }
    }
  }
  seen.for_each([&](Index i, Index j, S value) { holed(j, i) = standard(j, value); });
  Sheet<> sheet(std::move(holed));
  for_each_unclipped_row<S>(linear, [&](Index i, const S* predictions) {
    for (const Index j : sheet.gaps(i)) {
      if (j < n) sheet.values(j, i) = standard(j, linear.in_range(predictions[j], j));
    }
    for (Index j = n; j < layout.first_indicator(); ++j)
      sheet.values(j, i) =
          standard(j, dot<double>(in(layout.score_basis).column(j - n), sheet.row(i), n));
  });
  sheet.given = [&seen, &categories](Index col) {
    require_between("the column of a table's model", col, 0, seen.cols() + categories.cols() - 1);
    std::vector<double> found(seen.rows(), std::nan(""));
    seen.for_each([&](Index i, Index j, S value) {
      if (j == col) found[i] = value;
    });
    for (Index i = 0; i < seen.rows() && col >= seen.cols(); ++i) {
      if (const int level = categories(i, col - seen.cols()); level >= 0) found[i] = level;
    }
    return found;
  };
  return sheet;
}

/// A wide table's categories are fitted beside its scores on the linear model's leading directions.
template <std::floating_point S>
SheetLayout layout_for(const Table<S>& table, const Categories& categories,
                       const Completion<S>& linear) {
  constexpr Index most_scores = 16;
  constexpr double indicator_scale = 0.5;  // The spread of two even levels.
  const Index n = table.seen.cols();
  SheetLayout layout;
  const std::vector<double> shares = choose_indicators(categories, layout);
  const Index scores =
      n > widest_sheet && !shares.empty() ? std::min(most_scores, linear.low_rank.rank()) : 0;
  layout.score_basis = converted<double, S>(in(linear.low_rank.V).left(scores));
  layout.origins.resize(n + scores + std::ssize(shares));
  layout.scales.resize(layout.width());
  for (Index j = 0; j < layout.width(); ++j) {
    layout.origins[j] = j < n            ? table.columns()[j].mean
                        : j < n + scores ? 0
                                         : shares[j - n - scores];
    layout.scales[j] = j < n ? table.columns()[j].spread : j < n + scores ? 1 : indicator_scale;
  }
  if (scores == 0) return layout;
  const Matrix<double> rows = adjoint_of<double>(
      in(sheet_of(layout, table.seen, categories, linear).values).band({n, scores}));
  for (Index k = 0; k < scores; ++k)
    layout.scales[n + k] =
        std::sqrt(sum_of_squares(&rows(0, k), rows.rows()) / static_cast<double>(rows.rows()));
  return layout;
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
