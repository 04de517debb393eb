#pragma once

#include <algorithm>
#include <cmath>

#include "blws/core/types.hpp"

// Whether factor steps are worth their time. Nothing here bears on the answer.

namespace blws::detail {

/// The rank at the widest gap beyond rank `after`, or 0. `values` are those above `tau`, less tau.
/// A gap must stand out from the spacing above it: in a graded spectrum more values lie below.
template <std::floating_point R>
Index rank_at_gap(const Vector<R>& values, double tau, Index after = 0) {
  constexpr double least_gap = 1.25;
  constexpr double lone_gap = 2;  // For one value, which has no spacing to be judged by.
  constexpr double spacings = 2;
  const auto value = [&](Index k) { return k < values.size() ? values[k] + tau : tau; };
  Index best = 0;
  double widest = least_gap;
  for (Index rank = after + 1; rank <= values.size(); ++rank) {
    const Index above = rank / 2;  // The upper half may hold a towering value.
    const double usual = above == 0 ? lone_gap
                                    : std::pow(value(rank - 1 - above) / value(rank - 1),
                                               spacings / static_cast<double>(above));
    const double gap = value(rank - 1) / value(rank);
    if (gap <= std::max(usual, widest)) continue;
    best = rank;
    widest = gap;
  }
  return best;
}

/// A split by its counts.
struct SplitCounts {
  double m = 0;
  double n = 0;
  double rank = 0;
  double kept = 0;  ///< The entries that are observed and no outliers.
  double outliers = 0;
};

/// What random matrix theory says of the least multiplier that could prove a split, if the outliers
/// lie at random and have random signs.
struct ExpectedMultiplier {
  double norm = infinity;   ///< Its spectral norm off the tangent space.
  double entry = infinity;  ///< A typical entry off the outliers, over lambda.

  ExpectedMultiplier(const SplitCounts& split, double lambda) {
    const double rows = split.m - split.rank;
    const double cols = split.n - split.rank;
    const double all = split.m * split.n;
    const double parameters = all - rows * cols;
    // With fewer entries than this, a fit says little of which are outliers.
    if (split.kept <= 2 * parameters) return;
    // Sums of squares: on the outliers, and elsewhere to make U V* of the tangent part.
    const double pinned = lambda * lambda * split.outliers;
    const double rest =
        (split.rank + pinned * parameters / all) * rows * cols / (split.kept - parameters);
    norm = std::sqrt(std::max(0.0, pinned + rest - split.rank) / (rows * cols)) *
           (std::sqrt(rows) + std::sqrt(cols));
    entry = std::sqrt(rest / split.kept) / lambda;
  }

  /// The limits are 1 and 1. Clipping at the second raises the first, and slows the search.
  [[nodiscard]] bool within_reach() const { return norm < 0.95 && entry < 0.6; }
};

}  // namespace blws::detail
