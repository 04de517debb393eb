#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <vector>

#include "blws/core/types.hpp"
#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// Copies a row into `width` values, padded with zeros.
template <ScalarType S>
void read_row(In<S> X, Index row, bool conjugate, S* values, Index width) {
  for (Index c = 0; c < X.cols(); ++c) values[c] = conjugate_if(conjugate, X(row, c));
  for (Index c = X.cols(); c < width; ++c) values[c] = 0;
}

/// Room for `size` values in `storage`, starting on a cache line.
template <ScalarType S>
S* aligned_room(std::vector<S>& storage, Index size) {
  if (std::ssize(storage) < size + cache_line) storage.resize(size + cache_line);
  void* start = storage.data();
  std::size_t room = storage.size() * sizeof(S);
  return static_cast<S*>(std::align(cache_line, size * sizeof(S), start, room));
}

/// Stores X by rows, `stride` apart and padded to `width`, so that a row is a few cache lines.
template <ScalarType S>
void fill_panel(In<S> X, Index rows, bool conjugate, S* panel, Index width, Index stride) {
  for_each_range(rows, width, [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) read_row(X, i, conjugate, panel + i * stride, width);
  });
}

template <int Width>
using PanelWidth = std::integral_constant<int, Width>;

/// Cuts `count` columns into panels of at most MaxLines cache lines, and calls
/// body(the padded width as a constant, the columns) for each.
template <ScalarType S, int MaxLines, std::invocable<PanelWidth<1>, Range> Body>
void for_each_panel(Index count, const Body& body) {
  constexpr int line = cache_line / sizeof(S);
  for (Index first = 0; first < count;) {
    const Range columns{first, std::min<Index>(count - first, Index{MaxLines} * line)};
    first = columns.end();
    if (columns.size == 1) {
      body(PanelWidth<1>{}, columns);
    } else if (columns.size <= line) {
      body(PanelWidth<line>{}, columns);
    } else if (columns.size <= Index{2} * line) {
      body(PanelWidth<2 * line>{}, columns);
    } else {
      body(PanelWidth<MaxLines * line>{}, columns);
    }
  }
}

}  // namespace blws::detail
