#pragma once

#include "blws/solvers/detail/video/tolerance.hpp"

namespace blws::detail {

/// A smooth gain from a background to a frame over the lit pixels of one channel. It is the median
/// of a window that is wider than a passer-by, so it leaves those out.
class GainField {
 public:
  GainField(const Grid& grid, float zero, const float* frame, const float* background,
            const Marks& lit)
      : across_(grid.width / spacing + 2), gains_(across_ * (grid.height / spacing + 2)) {
    constexpr Index radius = 16;
    constexpr Index stride = 4;
    Floats ratios;
    for (Index node = 0; node < std::ssize(gains_); ++node) {
      const Index x0 = std::min(node % across_ * spacing, grid.width - 1);
      const Index y0 = std::min(node / across_ * spacing, grid.height - 1);
      ratios.clear();
      for (Index y = std::max<Index>(0, y0 - radius); y <= std::min(y0 + radius, grid.height - 1);
           y += stride) {
        for (Index x = std::max<Index>(0, x0 - radius); x <= std::min(x0 + radius, grid.width - 1);
             x += stride) {
          const Index p = y * grid.width + x;
          if (lit[p] != 0 && background[p] > zero && frame[p] > zero)
            ratios.push_back((frame[p] - zero) / (background[p] - zero));
        }
      }
      const auto middle = ratios.begin() + std::ssize(ratios) / 2;
      std::nth_element(ratios.begin(), middle, ratios.end());
      gains_[node] = ratios.empty() ? 1 : *middle;
    }
  }

  [[nodiscard]] float at(Index x, Index y) const {
    const float* const above = &gains_[y / spacing * across_ + x / spacing];
    const float right = static_cast<float>(x % spacing) / spacing;
    const float down = static_cast<float>(y % spacing) / spacing;
    const auto along = [=](const float* row) { return row[0] + right * (row[1] - row[0]); };
    return along(above) + down * (along(above + across_) - along(above));
  }

 private:
  static constexpr Index spacing = 8;

  Index across_;
  Floats gains_;
};

/// Brings the lit pixels of a background into the light of the frame.
inline void relight(const Tolerance& tolerance, const float* frame, const Marks& lit,
                    float* background) {
  const Grid& grid = tolerance.grid;
  const float zero = tolerance.levels.black - Levels::haze * tolerance.levels.range;
  for (Index plane = 0; plane < grid.values(); plane += grid.pixels()) {
    const GainField gain(grid, zero, frame + plane, background + plane, lit);
    float* value = background + plane;
    for (Index y = 0; y < grid.height; ++y) {
      for (Index x = 0; x < grid.width; ++x, ++value) {
        if (lit[y * grid.width + x] != 0) *value = zero + gain.at(x, y) * (*value - zero);
      }
    }
  }
}

}  // namespace blws::detail
