#pragma once

#include "blws/solvers/detail/clean/line_levels.hpp"
#include "blws/solvers/detail/clean/sample.hpp"

// The units of the next pass: a level for each row and column, within limits.

namespace blws::detail {

/// No line's noise is taken to be below this share of the typical one. A line that seemed quiet
/// would weigh more in the fit, be fitted better, and seem quieter still.
inline constexpr double quietest_line = 0.35;

struct NoiseRule {
  double fastest_fall = 0;  ///< The least factor by which the columns' levels change.
  /// Whether outliers come in patches. Such data is taken for footage, which is rounded.
  bool patchy = false;
  /// Whether to hold the levels down to what the median says. Outliers within the window could else
  /// pass for noise, and keep the fit from ever showing them up.
  bool wary = false;
};

/// The least noise level of each column. Where values repeat, most misfits are far smaller than the
/// step between them, and a cell that is one step off would be flagged. That floor goes when nearly
/// all misfits do, for whole numbers can be exact.
template <ScalarType S>
std::vector<double> noise_floors(const ColumnProfiles<S>& columns, double large_misfit) {
  std::vector<double> floors(columns.spread.size());
  for (std::size_t j = 0; j < floors.size(); ++j) {
    const double spread = columns.spread[j];
    floors[j] = std::max({std::min(columns.grain[j] / 2, 3 * large_misfit * spread), 1e-8 * spread,
                          8 * epsilon<S> * std::abs(columns.median[j]), 64 * epsilon<S> * spread,
                          double{std::numeric_limits<Real<S>>::min()}});
  }
  return floors;
}

/// The columns' units, moved together by the median of the sampled misfits, and their floors.
struct PlacedUnits {
  std::vector<double> columns;
  std::vector<double> floors;
};

template <ScalarType S>
PlacedUnits place_units(const std::vector<double>& sampled, const CellSample& sample,
                        const std::vector<double>& old, const ColumnProfiles<S>& columns,
                        const NoiseRule& rule) {
  std::vector<double> sizes;
  std::vector<double> in_spreads;
  for (Index k = 0; k < std::ssize(sampled); ++k) {
    if (std::isnan(sampled[k])) continue;
    sizes.push_back(sampled[k]);
    in_spreads.push_back(sampled[k] * old[sample.column(k)] / columns.spread[sample.column(k)]);
  }
  PlacedUnits placed{
      old, noise_floors(columns, rule.patchy ? infinity : order_statistic(in_spreads, 0.8))};
  // Once the typical column is on its floor, the others must not be pressed down in its stead.
  const double to_floor = columns.median_over(quotients(placed.floors, old));
  const double level = std::max({deviation_per_median<S> * order_statistic(sizes),
                                 rule.fastest_fall, std::min(1.0, to_floor)});
  for (std::size_t j = 0; j < old.size(); ++j) {
    placed.floors[j] = std::max(placed.floors[j], rule.fastest_fall * old[j]);
    placed.columns[j] = std::max(level * old[j], placed.floors[j]);
  }
  return placed;
}

/// New units. A median finds the overall level and so places a window; the misfits within that then
/// give each line's own.
template <ScalarType S>
CellUnits noise_levels(const Misfits<S>& misfits, const Reduction& rows,
                       const ColumnProfiles<S>& columns, const CellSample& sample,
                       const NoiseRule& rule) {
  const CellUnits& old = misfits.units();
  const TellingLines& telling = columns.telling;
  const PlacedUnits placed =
      place_units(sample.sizes(misfits, old), sample, old.column, columns, rule);
  // Far misfits are faults however often they come, except in footage: a pixel that is covered more
  // than a tenth of the time is unsteady background, such as leaves or water.
  const double reach = rule.patchy ? infinity : 4 * noise_window;
  const LineSums sums =
      line_sums(misfits, quotients(old.column, placed.columns), reach, telling, rows);
  const auto total = [&](Index kind) {
    return real_dot(&sums.columns(0, kind), telling.columns.data(), sums.columns.rows());
  };
  const double beyond = 1 - total(LineSums::within) / std::max(total(LineSums::known), 1.0);
  const double usual = std::max(beyond, rule.patchy ? 0.1 : 0);
  CellUnits units{old.row, placed.columns};
  measure_levels<S>(units.row, sums.rows, usual);
  measure_levels<S>(units.column, sums.columns, usual);
  const double typical_row =
      pool_levels(units.row, sums.rows, telling.rows, misfits.row_freedom(), rows);
  const double typical_column =
      pool_levels(units.column, sums.columns, telling.columns, misfits.column_freedom(), {});

  // Columns may share their units or not, so a column is quiet only if it is so in both senses.
  const double typical_share = columns.median_over(quotients(units.column, columns.spread));
  for (std::size_t j = 0; j < units.column.size(); ++j) {
    const double typical = std::min(typical_column, typical_share * columns.spread[j]);
    units.column[j] = std::max({units.column[j], quietest_line * typical, placed.floors[j]});
  }
  // Both sides have measured the overall change, so the rows give up what the columns have taken.
  // Where floors held the columns up, all rows share that alike, and the typical row stays at 1.
  const double over_median = columns.median_over(quotients(units.column, placed.columns));
  const double taken = std::max(typical_row, over_median);
  const double from_floors = 1 - std::pow(typical_row / taken, 2);
  for (double& unit : units.row)
    unit = std::max(std::sqrt(unit * unit / (taken * taken) + from_floors), quietest_line);
  for (std::size_t j = 0; rule.wary && over_median > 1 && j < units.column.size(); ++j)
    units.column[j] = std::max(units.column[j] / over_median, placed.floors[j]);
  return units;
}

/// The levels in their columns' spreads.
struct NoiseSummary {
  double typical = infinity;
  /// The root mean square. The noisiest lines count most, as they do in the fit's error.
  double overall = infinity;
};

template <ScalarType S>
NoiseSummary summarise_noise(const CellUnits& units, const KnownCells& known,
                             const ColumnProfiles<S>& columns) {
  const std::vector<double> shares = quotients(units.column, columns.spread);
  const double squares = sum_of_squares(shares.data(), known.n) *
                         known.rows.sum(sum_of_squares(units.row.data(), std::ssize(units.row)));
  return {columns.median_over(shares), std::sqrt(squares / static_cast<double>(known.m * known.n))};
}

}  // namespace blws::detail
