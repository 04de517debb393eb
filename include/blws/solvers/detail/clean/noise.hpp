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
  /// Whether outliers come in patches. Such data is footage, which is rounded and never exact.
  bool patchy = false;
};

inline double median_quotient(const std::vector<double>& values, const std::vector<double>& by) {
  std::vector<double> shares = quotients(values, by);
  return order_statistic(shares);
}

/// The least noise level of each column. Where values repeat, most misfits are far smaller than the
/// step between them, and a cell that is one step off would be flagged. That floor goes when nearly
/// all misfits do, for whole numbers can be exact.
template <ScalarType S>
std::vector<double> noise_floors(const ColumnProfiles<S>& columns, double large_misfit) {
  std::vector<double> floors(columns.spread.size());
  for (std::size_t j = 0; j < floors.size(); ++j) {
    const double spread = columns.spread[j];
    floors[j] = std::max({std::min(columns.grain[j] / 2, 3 * large_misfit * spread), 1e-8 * spread,
                          64 * epsilon<S> * std::max<double>(std::abs(columns.median[j]), spread),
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
  std::vector<double> to_floor = quotients(placed.floors, old);
  const double level = std::max({deviation_per_median<S> * order_statistic(sizes),
                                 rule.fastest_fall, std::min(1.0, order_statistic(to_floor))});
  for (std::size_t j = 0; j < old.size(); ++j) {
    placed.floors[j] = std::max(placed.floors[j], rule.fastest_fall * old[j]);
    placed.columns[j] = std::max(level * old[j], placed.floors[j]);
  }
  return placed;
}

/// New units, from misfits in the units `old`. A median finds the overall level and so places a
/// window; the misfits within that then give each line's own.
template <ScalarType S>
CellUnits noise_levels(const Misfits<S>& misfits, const CellUnits& old, const KnownCells& known,
                       const ColumnProfiles<S>& columns, const CellSample& sample,
                       const NoiseRule& rule) {
  const PlacedUnits placed =
      place_units(sample.sizes(misfits.cells()), sample, old.column, columns, rule);
  const WindowSums sums = misfits.sum_within(noise_window, quotients(old.column, placed.columns));
  double beyond = known.count;
  for (Index j = 0; j < known.n; ++j) beyond -= sums.columns(j, WindowSums::count);
  // Objects may cover a pixel for some of the time without making it noisy.
  const double usual = std::max(beyond / known.count, rule.patchy ? 0.1 : 0);
  CellUnits units{old.row, placed.columns};
  measure_levels<S>(units.row, sums.rows, known.in_row, usual);
  measure_levels<S>(units.column, sums.columns, known.in_column, usual);
  const double typical_row =
      pool_levels(units.row, known.in_row, misfits.row_freedom(), known.rows);
  const double typical_column =
      pool_levels(units.column, known.in_column, misfits.column_freedom(), {});

  // Columns may share their units or not, so a column is quiet only if it is so in both senses.
  const double typical_share = median_quotient(units.column, columns.spread);
  for (Index j = 0; j < known.n; ++j) {
    const double typical = std::min(typical_column, typical_share * columns.spread[j]);
    units.column[j] = std::max({units.column[j], quietest_line * typical, placed.floors[j]});
  }
  // Both sides have measured the overall change, so the rows give up what the columns have taken.
  // Where floors held the columns up, all rows share that alike, and the typical row stays at 1.
  const double taken = std::max(typical_row, median_quotient(units.column, placed.columns));
  const double from_floors = 1 - std::pow(typical_row / taken, 2);
  for (double& unit : units.row)
    unit = std::max(std::sqrt(unit * unit / (taken * taken) + from_floors), quietest_line);
  return units;
}

/// The levels in their columns' spreads.
struct NoiseSummary {
  double typical = infinity;
  /// The root mean square. The noisiest lines count most, as they do in the fit's error.
  double overall = infinity;
};

inline NoiseSummary summarise_noise(const CellUnits& units, const KnownCells& known,
                                    const std::vector<double>& spreads) {
  std::vector<double> shares = quotients(units.column, spreads);
  const double squares = sum_of_squares(shares.data(), known.n) *
                         known.rows.sum(sum_of_squares(units.row.data(), std::ssize(units.row)));
  return {order_statistic(shares), std::sqrt(squares / known.size())};
}

}  // namespace blws::detail
