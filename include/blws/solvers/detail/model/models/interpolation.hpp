#pragma once

#include "blws/solvers/detail/model/trials/blend.hpp"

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
inline Guesses guess_by_interpolation(const Sheet<>& sheet) {
  constexpr double usual_share = 0.2;  // Of the variance; the rest is from the line's own slope.
  const Matrix<double> known = sheet.known();
  const std::vector<double> steps = step_variances(known);
  const Index m = sheet.height();
  Guesses guesses(sheet.gap_count());
  std::vector<Index> below(sheet.width(), -1);
  std::vector<Index> above = below;
  sheet.for_each_gap([&](Index i, Index j, Index gap) {
    if (below[j] < i) {
      above[j] = i - 1;
      for (below[j] = i; below[j] < m && std::isnan(known(j, below[j]));) ++below[j];
    }
    const auto up = static_cast<double>(i - above[j]);
    const auto down = static_cast<double>(below[j] - i);
    if (above[j] >= 0 && below[j] < m) {
      const double slope = (known(j, below[j]) - known(j, above[j])) / (up + down);
      const double step = usual_share * steps[j] + (1 - usual_share) * slope * slope * (up + down);
      guesses[gap] = {known(j, above[j]) + slope * up, step * up * down / (up + down)};
    } else if (above[j] >= 0 || below[j] < m) {
      guesses[gap] = {known(j, above[j] >= 0 ? above[j] : below[j]),
                      steps[j] * (above[j] >= 0 ? up : down)};
    }
  });
  return guesses;
}

/// Too few rows to tell anything from their order.
inline constexpr Index shortest_series = 8;

/// It has nothing to learn, and is tried together with the series.
struct InterpolationModel {
  static constexpr const char* name = "interpolation";

  static void search(Blend& /*blend*/) {}
  static Matrix<double> fit(const Sheet<>& /*sheet*/, Index /*setting*/, const Budget& /*budget*/) {
    return {};
  }
  static bool has_shape(const SheetFit& /*fit*/) { return true; }
  static Guesses guess(const Sheet<>& sheet, const SheetFit& /*fit*/, bool /*fitted*/) {
    return sheet.height() < shortest_series ? Guesses(sheet.gap_count())
                                            : guess_by_interpolation(sheet);
  }
};

}  // namespace blws::detail
