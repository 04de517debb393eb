#pragma once

#include <numeric>

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/solvers/detail/video/tolerance.hpp"

namespace blws::detail {

/// A picture in grey and in units of the range, about 50 blocks across. At that size noise, leaves
/// and ripples hardly show. A block with an excluded pixel is missing.
struct Thumbnail {
  Index width = 0;
  Index height = 0;
  Floats values;

  Thumbnail(const Tolerance& tolerance, const float* picture) {
    const Grid& grid = tolerance.grid;
    const Index block = std::max<Index>(3, std::lround(std::sqrt(grid.pixels()) / 45));
    const float share =
        1 / (static_cast<float>(block * block * grid.channels) * tolerance.levels.range);
    width = grid.width / block;
    height = grid.height / block;
    Floats line(grid.width);
    for (Index y = 0; y < height; ++y) {
      std::fill(line.begin(), line.end(), 0.0F);
      for (Index p = y * block * grid.width; p < (y + 1) * block * grid.width; p += grid.width) {
        for (Index plane = 0; plane < grid.values(); plane += grid.pixels())
          add_scaled<float>(share, picture + plane + p, line.data(), grid.width);
        for (Index x = 0; x < grid.width && !tolerance.excluded.empty(); ++x)
          line[x] = tolerance.excluded[p + x] != 0 ? missing_value : line[x];
      }
      for (Index x = 0; x < width; ++x)
        values.push_back(std::accumulate(&line[x * block], &line[x * block] + block, 0.0F));
    }
  }
};

/// The sums of the squares and of the products of two pictures' slopes.
struct Textures {
  double first = 0;
  double second = 0;
  double shared = 0;

  void add_slopes(double a, double b) {
    if (std::isnan(a - b)) return;
    first += a * a;
    second += b * b;
    shared += a * b;
  }

  [[nodiscard]] double correlation() const {
    return shared == 0 ? 0 : shared / std::sqrt(first * second);
  }
};

/// A square of blocks. Its slopes reach one block further up and to the left.
struct Patch {
  Index left = 0;
  Index top = 0;
  Index side = 0;

  [[nodiscard]] bool lies_in(const Thumbnail& picture) const {
    return left > 0 && top > 0 && left + side <= picture.width && top + side <= picture.height;
  }

  /// Whether these squared slopes are more than a flat patch has.
  [[nodiscard]] bool has_texture(double squares, float least_slope) const {
    return squares >= 2 * static_cast<double>(side * side) * squared(least_slope);
  }

  /// Its texture in `a` beside that of the patch at this distance from it in `b`.
  [[nodiscard]] Textures compare(const Thumbnail& a, const Thumbnail& b, Index dx = 0,
                                 Index dy = 0) const {
    Textures textures;
    const Index shift = dy * a.width + dx;
    for (Index y = top; y < top + side; ++y) {
      for (Index p = y * a.width + left; p < y * a.width + left + side; ++p) {
        for (const Index q : {p - 1, p - a.width})
          textures.add_slopes(a.values[p] - a.values[q], b.values[p + shift] - b.values[q + shift]);
      }
    }
    return textures;
  }
};

inline std::vector<Patch> patches_of(const Thumbnail& picture, Index side) {
  std::vector<Patch> patches;
  for (Index top = 1; top + side <= picture.height; top += side) {
    for (Index left = 1; left + side <= picture.width; left += side)
      patches.push_back({left, top, side});
  }
  return patches;
}

}  // namespace blws::detail
