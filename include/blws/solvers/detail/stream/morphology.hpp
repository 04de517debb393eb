#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::detail {

/// A picture of small counts, row after row.
struct Plane {
  Index width = 0;
  Index height = 0;
  std::vector<std::uint16_t> values = std::vector<std::uint16_t>(width * height);

  [[nodiscard]] std::uint16_t* row(Index y) { return values.data() + y * width; }
};

/// Sets each pixel to whether the square of this radius around it sums to at least `least`. The
/// border is repeated outward.
inline void threshold_squares(Plane& plane, Index radius, int least) {
  const Index width = plane.width;
  Plane result{width, plane.height};
  std::vector<std::uint16_t> padded(width + 2 * radius);
  std::uint16_t* const columns = padded.data() + radius;
  const auto row = [&](Index y) { return plane.row(std::clamp<Index>(y, 0, plane.height - 1)); };
  const auto add = [width](const std::uint16_t* from, std::uint16_t* to, int sign) {
    for (Index x = 0; x < width; ++x) to[x] = static_cast<std::uint16_t>(to[x] + sign * from[x]);
  };
  for (Index y = -radius; y < radius; ++y) add(row(y), columns, 1);
  for (Index y = 0; y < plane.height; ++y) {
    add(row(y + radius), columns, 1);
    std::fill_n(padded.data(), radius, columns[0]);
    std::fill_n(columns + width, radius, columns[width - 1]);
    std::uint16_t* const sums = result.row(y);
    for (Index shift = -radius; shift <= radius; ++shift) add(columns + shift, sums, 1);
    for (Index x = 0; x < width; ++x) sums[x] = sums[x] >= least ? 1 : 0;
    add(row(y - radius), columns, -1);
  }
  plane = std::move(result);
}

/// Bridges gaps narrower than the square.
inline void close_gaps(Plane& mask, Index radius) {
  threshold_squares(mask, radius, 1);
  threshold_squares(mask, radius, static_cast<int>((2 * radius + 1) * (2 * radius + 1)));
}

/// Sets every pixel that no path of clear pixels joins to the border.
inline void fill_holes(Plane& mask) {
  constexpr std::uint16_t outside = 2;
  std::vector<std::pair<Index, Index>> seeds;
  const auto seed_runs = [&](Index y, Index begin, Index end) {
    const std::uint16_t* row = mask.row(y);
    for (const std::uint16_t* at = row + begin; (at = std::find(at, row + end, 0)) != row + end;) {
      seeds.emplace_back(y, at - row);
      at = std::find(at, row + end, 1);
    }
  };
  for (const Index y : {Index{0}, mask.height - 1}) seed_runs(y, 0, mask.width);
  for (Index y = 0; y < mask.height; ++y) seeds.insert(seeds.end(), {{y, 0}, {y, mask.width - 1}});
  while (!seeds.empty()) {
    auto [y, begin] = seeds.back();
    seeds.pop_back();
    std::uint16_t* const row = mask.row(y);
    if (row[begin] != 0) continue;
    const Index end = std::find(row + begin, row + mask.width, 1) - row;
    while (begin > 0 && row[begin - 1] == 0) --begin;
    std::fill(row + begin, row + end, outside);
    if (y > 0) seed_runs(y - 1, begin, end);
    if (y + 1 < mask.height) seed_runs(y + 1, begin, end);
  }
  for (std::uint16_t& value : mask.values) value = value != outside ? 1 : 0;
}

}  // namespace blws::detail
