#pragma once

#include <array>

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/mistakes/table_rows.hpp"

namespace blws::detail {

/// A cell with this score is as likely wrong as right, and a row with it is odd.
inline constexpr double even_score = 3.5;

/// A cell's misfit has Student's t distribution with 11 degrees of freedom, so the odds against it
/// grow as the twelfth power of its size.
inline constexpr double odds_power = 12;

inline double score_of_odds(double log_odds) {
  constexpr double farthest = 80;  // Within single precision.
  constexpr double below = 5;      // An ordinary cell then has a score of about 1.
  return even_score * std::exp(std::min(log_odds / (log_odds > 0 ? odds_power : below), farthest));
}

/// The ways in which a row can stand out. No one of them finds the odd rows of every table.
struct RowMeasures {
  enum Kind : std::uint8_t {
    local,     ///< How far it is from rows like it.
    distance,  ///< Its Mahalanobis distance from all.
    size,      ///< The same without the correlations.
    worst,     ///< The logarithm of the odds against its worst cell.
    count
  };
  std::array<double, count> values{};
  /// The column that contributes most.
  Index column = 0;
};

/// The cube root of a mean of squares is nearly normal (Wilson and Hilferty, 1931). This is half
/// its standard deviation, for so many squares.
inline double least_spread_of_root(Index squares) {
  return std::sqrt(2 / (9 * static_cast<double>(std::max<Index>(squares, 1)))) / 2;
}

/// A median, and a standard deviation that the odd rows do not move.
inline std::pair<double, double> usual_range(const std::vector<double>& values) {
  constexpr double normal_range = 1.68;
  return {quantile(values, 0.5, {}),
          (quantile(values, 1 - largest_odd_share, {}) - quantile(values, largest_odd_share, {})) /
              normal_range};
}

/// Those two for each measure, from a sample with a column for each row.
inline Matrix<double> usual_measures(const Matrix<double>& sample,
                                     const RowMeasures& least_spreads) {
  Matrix<double> usual(RowMeasures::count, 2);
  for (Index k = 0; k < RowMeasures::count; ++k) {
    const auto [median, spread] = usual_range(values_in(sample, k));
    usual(k, 0) = median;
    usual(k, 1) = std::max(spread, least_spreads.values[k]);
  }
  return usual;
}

/// How far the row stands out, in robust deviations of the measures.
inline double row_score(const RowMeasures& row, const Matrix<double>& usual) {
  const auto excess = [&](RowMeasures::Kind k) {
    return (row.values[k] - usual(k, 0)) / usual(k, 1);
  };
  constexpr double long_tail = 1.5;  // The local measure is skewed even where rows are Gaussian.
  const double local = excess(RowMeasures::local);
  // A row is no less odd for being unusually like its neighbours.
  const double overall =
      (std::max(local, -1.0) + 2 * excess(RowMeasures::distance) + excess(RowMeasures::size)) / 4;
  const double score = std::max(local / long_tail, overall);
  // One wrong cell makes its row odd, unless many rows have one, but not as odd as a whole row.
  const double cell =
      std::min(score_of_odds(row.values[RowMeasures::worst]), excess(RowMeasures::worst));
  return cell > even_score ? std::max(score, even_score + std::log(cell / even_score) / 5) : score;
}

}  // namespace blws::detail
