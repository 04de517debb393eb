#pragma once

#include <algorithm>
#include <cmath>

#include "blws/core/types.hpp"

namespace blws::detail {

/// The error that a thresholding inside a loop may have, in the Frobenius norm. Errors below the
/// loop's steps do no harm, since they can be summed as those can (Schmidt, Le Roux and Bach,
/// 2011). `harmless` is that share of the step. However long the step, each triplet must also be
/// sharp beside the threshold, or values near it come and go at random.
inline double step_tolerance(double harmless, double threshold, Index rank) {
  constexpr double threshold_share = 0.1;
  return std::min(harmless, threshold_share * threshold * std::sqrt(rank + 1));
}

}  // namespace blws::detail
