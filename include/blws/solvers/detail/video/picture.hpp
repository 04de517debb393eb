#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::detail {

/// The size of a picture. In this room its values lie channel after channel, each row after row.
struct Grid {
  Index width = 0;
  Index height = 0;
  Index channels = 1;

  [[nodiscard]] Index pixels() const { return width * height; }
  [[nodiscard]] Index values() const { return pixels() * channels; }
};

using Floats = std::vector<float>;
/// 1 or 0 for each pixel.
using Marks = std::vector<std::uint8_t>;

inline constexpr float missing_value = std::numeric_limits<float>::quiet_NaN();

constexpr float squared(float x) { return x * x; }

/// Joins each pixel with all others in the square of this radius. The border is repeated outward.
template <std::regular T, std::invocable<T, T> Join>
void join_squares(const Grid& grid, Index radius, T* plane, const Join& join) {
  const Index width = grid.width;
  const std::vector<T> old(plane, plane + grid.pixels());
  std::vector<T> padded(width + 2 * radius);
  T* const columns = padded.data() + radius;
  const auto row = [&](Index y) { return &old[std::clamp<Index>(y, 0, grid.height - 1) * width]; };
  const auto add = [&](const T* from, T* to) { std::transform(to, to + width, from, to, join); };
  for (Index y = 0; y < grid.height; ++y) {
    T* const result = plane + y * width;
    std::copy_n(row(y - radius), width, columns);
    for (Index shift = 1 - radius; shift <= radius; ++shift) add(row(y + shift), columns);
    std::fill_n(padded.data(), radius, columns[0]);
    std::fill_n(columns + width, radius, columns[width - 1]);
    std::copy_n(columns - radius, width, result);
    for (Index shift = 1 - radius; shift <= radius; ++shift) add(columns + shift, result);
  }
}

inline void dilate(const Grid& grid, Index radius, std::uint8_t* marks) {
  join_squares(grid, radius, marks, [](std::uint8_t a, std::uint8_t b) { return std::max(a, b); });
}

inline void erode(const Grid& grid, Index radius, std::uint8_t* marks) {
  join_squares(grid, radius, marks, [](std::uint8_t a, std::uint8_t b) { return std::min(a, b); });
}

/// Bridges gaps of up to twice the radius, but not those between a shape and the border.
inline void close_gaps(const Grid& grid, Index radius, std::uint8_t* marks) {
  Marks closed(marks, marks + grid.pixels());
  dilate(grid, radius, closed.data());
  erode(grid, radius, closed.data());
  for (Index y = radius; y < grid.height - radius && grid.width > 2 * radius; ++y) {
    const Index first = y * grid.width + radius;
    std::copy_n(&closed[first], grid.width - 2 * radius, marks + first);
  }
}

/// For each pixel, the sum of `sums` over that of `counts` in the 5 x 5 square around it.
inline Floats local_means(const Grid& grid, Floats sums, Floats counts) {
  for (Floats* plane : {&sums, &counts}) join_squares(grid, 2, plane->data(), std::plus<float>());
  for (Index p = 0; p < grid.pixels(); ++p) sums[p] /= counts[p];
  return sums;
}

/// Sets the marks to `value` at the chosen pixels. An empty choice is none.
inline void set_where(const Marks& chosen, std::uint8_t value, std::uint8_t* marks) {
  std::transform(chosen.begin(), chosen.end(), marks, marks,
                 [value](std::uint8_t set, std::uint8_t old) { return set != 0 ? value : old; });
}

/// Turns marks into a mask, which has 255 for 1.
inline void whiten(std::uint8_t* marks, Index count) {
  std::transform(marks, marks + count, marks,
                 [](std::uint8_t set) { return static_cast<std::uint8_t>(-set); });
}

}  // namespace blws::detail
