#pragma once

#include <algorithm>
#include <cmath>

#include "blws/core/types.hpp"

namespace blws::detail {

/// Of the threshold, for each triplet's error, where nothing more is known of the loop.
inline constexpr double usual_threshold_share = 0.1;

/// The error that a thresholding inside a loop may have, in the Frobenius norm. Errors below the
/// loop's steps do no harm, since they can be summed as those can (Schmidt, Le Roux and Bach,
/// 2011). `harmless` is that share of the step. However long the step, each triplet must also be
/// sharp beside the threshold, or values near it come and go at random.
inline double step_tolerance(double harmless, double threshold, Index rank,
                             double threshold_share = usual_threshold_share) {
  return std::min(harmless, threshold_share * threshold * std::sqrt(rank + 1));
}

}  // namespace blws::detail
