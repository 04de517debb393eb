#pragma once

#include "blws/kernels/dense/precision.hpp"

namespace blws::detail {

/// Decides which passes of ADM run in single precision. ADM converges from any state, so that
/// cannot change the answer.
template <ScalarType S>
class WorkingPrecision {
 public:
  /// `typical` is the size of an ordinary entry.
  explicit WorkingPrecision(double typical) : typical_(typical) {}

  /// Asked once for each pass, with the last step's norm and the iterate's.
  bool single_pass(double step, double size) {
    const double relative = size > 0 ? step / size : 1;
    if (relative < small_step) ++small_steps_;
    const bool lingering = relative < small_step && small_steps_ > most_small_steps;
    const bool in_range = typical_ > 1 / safe_range && size < safe_range;
    return in_range && !lingering && single_suffices<S>(relative);
  }

  /// If steps this small go on and on, it may be the rounding that keeps them up.
  static constexpr double small_step = 1e-4;
  /// A sound solve gets from such a step to its tolerance in half as many.
  static constexpr Index most_small_steps = 40;

 private:
  /// Squares within this range are far from a float's overflow and underflow.
  static constexpr double safe_range = 1e12;

  double typical_;
  Index small_steps_ = 0;
};

}  // namespace blws::detail
