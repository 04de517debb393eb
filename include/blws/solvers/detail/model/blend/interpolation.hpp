#pragma once

#include "blws/solvers/detail/model/blend/sheet.hpp"

namespace blws::detail {

/// Each column's mean squared step from one row to the next, were it a random walk.
inline std::vector<double> step_variances(const Matrix<double>& known) {
  std::vector<double> variances(known.rows());
  for (Index j = 0; j < known.rows(); ++j) {
    Sums<2> sums{{1, 1}};
    for (Index i = 0, last = -1; i < known.cols(); ++i) {
      if (std::isnan(known(j, i))) continue;
      if (last >= 0)
        sums += Sums<2>{{std::pow(known(j, i) - known(j, last), 2), static_cast<double>(i - last)}};
      last = i;
    }
    variances[j] = sums[0] / sums[1];
  }
  return variances;
}

/// The straight line between the known values above and below each gap. It is the more certain the
/// nearer and the more alike those are, which suits columns that keep one value for many rows.
inline Guesses guess_by_interpolation(const Sheet& sheet) {
  constexpr double usual_share = 0.2;  // Of the variance; the rest is from the line's own slope.
  const Matrix<double> known = sheet.known();
  const std::vector<double> steps = step_variances(known);
  const Index m = sheet.height();
  Guesses guesses(sheet.gap_count());
  std::vector<Index> below(sheet.width(), -1);
  std::vector<Index> above = below;
  for (Index i = 0; i < m; ++i) {
    for (Index gap = sheet.starts[i]; gap < sheet.starts[i + 1]; ++gap) {
      const Index j = sheet.gap_columns[gap];
      if (below[j] < i) {
        above[j] = i - 1;
        for (below[j] = i; below[j] < m && std::isnan(known(j, below[j]));) ++below[j];
      }
      const auto up = static_cast<double>(i - above[j]);
      const auto down = static_cast<double>(below[j] - i);
      if (above[j] >= 0 && below[j] < m) {
        const double slope = (known(j, below[j]) - known(j, above[j])) / (up + down);
        const double step =
            usual_share * steps[j] + (1 - usual_share) * slope * slope * (up + down);
        guesses.means[gap] = known(j, above[j]) + slope * up;
        guesses.variances[gap] = step * up * down / (up + down);
      } else if (above[j] >= 0 || below[j] < m) {
        guesses.means[gap] = known(j, above[j] >= 0 ? above[j] : below[j]);
        guesses.variances[gap] = steps[j] * (above[j] >= 0 ? up : down);
      }
    }
  }
  return guesses;
}

/// Whether some column is like itself a row later, well beyond chance.
inline bool looks_ordered(const Matrix<double>& known) {
  constexpr double least_correlation = 0.2;
  constexpr double deviations = 5;
  for (Index j = 0; j < known.rows(); ++j) {
    Sums<4> sums{};  // Of the pairs: their count, mean, square and squared difference.
    for (Index i = 1; i < known.cols(); ++i) {
      const double a = known(j, i - 1);
      const double b = known(j, i);
      if (!std::isnan(a + b))
        sums += Sums<4>{{1, (a + b) / 2, (a * a + b * b) / 2, (a - b) * (a - b)}};
    }
    const double correlation = 1 - sums[3] / 2 / (sums[2] - sums[1] * sums[1] / sums[0]);
    if (sums[3] > 0 && correlation > std::max(least_correlation, deviations / std::sqrt(sums[0])))
      return true;
  }
  return false;
}

}  // namespace blws::detail
