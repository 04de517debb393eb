#pragma once

#include <algorithm>
#include <cmath>

#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

/// Lowers lambda from the value that gives a zero low-rank term, until the held-out error stops
/// falling.
struct LambdaPath {
  /// Neighbouring lambdas this far apart differ in error by about its uncertainty.
  static constexpr double short_step = 0.7;
  /// While the error falls almost as fast as lambda, the data may be exact, and steps are longer.
  static constexpr double long_step = 0.4;
  static constexpr double almost_as_fast = 0.75;
  /// Changes of the error that count as none, and as a rise that ends the path at once.
  static constexpr double no_change = 1e-3;
  static constexpr double clear_rise = 3e-3;
  /// By this share of the first lambda, any useful component has entered.
  static constexpr double late = 0.1;

  double top = 0;
  double lowest = 0;
  double lambda = 0;
  double least = 0;
  double last = 0;
  /// The error after two more steps that gain as much as the last one did.
  double extrapolated = 0;
  double factor = short_step;
  int stalls = 0;

  /// `baseline` is the error at `top`. The path is long enough for the error of exact data to fall
  /// to the share `exact` of it.
  static LambdaPath from(double top, double baseline, double exact) {
    return {top, exact / 100 * top, short_step * top, baseline, baseline, baseline};
  }

  [[nodiscard]] bool goes_on() const { return stalls < 2 && lambda > lowest; }

  void record(double score, double baseline) {
    // Until the first component of any use has entered, the error says nothing.
    const bool informative = least < (1 - no_change) * baseline ||
                             score > (1 + no_change) * baseline || lambda < late * top;
    const bool gained = score < (1 - no_change) * least;
    stalls = gained || !informative ? 0 : stalls + (score > (1 + clear_rise) * least ? 2 : 1);
    factor = score < std::pow(factor, almost_as_fast) * last ? long_step : short_step;
    least = std::min(least, score);
    extrapolated = score - 2 * (last - score);
    last = score;
    lambda *= factor;
  }

  void fields(Archive& archive) {
    archive.numbers(top, lowest, lambda, least, last, extrapolated, factor, stalls);
  }
};

}  // namespace blws::detail
