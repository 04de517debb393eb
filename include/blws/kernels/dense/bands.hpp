#pragma once

#include <algorithm>

#include "blws/core/detail/reduction.hpp"

// Passes that do several things to a band of a tall matrix while it is in cache.

namespace blws::detail {

/// Whether a trip through the rows for a Gram matrix is cheaper than work on both sides.
inline bool is_tall(double rows, double cols) { return rows >= 8 * cols; }

/// Calls `body` on consecutive bands of the rows, each of `height` but the last.
inline void for_each_band(Range rows, Index height, FunctionRef<void(Range)> body) {
  for (Index top = rows.begin; top < rows.end(); top += height)
    body({top, std::min(height, rows.end() - top)});
}

}  // namespace blws::detail
