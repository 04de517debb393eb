#pragma once

#include <cmath>

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/arrays/quantile.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/solvers/detail/video/picture.hpp"

namespace blws::detail {

/// The range of a scene's values. All thresholds count from it, so any offset and unit will do.
struct Levels {
  /// The darkest of a scene still reflects about this share of the range.
  static constexpr float haze = 0.07F;

  float black = 0;
  float range = 1;
  /// The least difference that counts, as a share of the range.
  float least = 0.01F;
  bool coloured = false;
};

/// Of frames whose first `colours` channels are colours.
inline Levels levels_of(const Grid& grid, Index colours, In<float> frames,
                        const Marks& excluded = {}) {
  constexpr Index enough = 20000;
  constexpr double stray = 0.001;  // Hot pixels and burnt-in text should not set the range.
  constexpr float faint_colour = 0.01F;
  constexpr float rounding_steps = 1.5F;
  const Index pixels = grid.pixels() * frames.cols();
  const Index open = grid.pixels() - std::count(excluded.begin(), excluded.end(), 1);
  std::vector<double> values;
  std::vector<double> tints;
  bool whole = true;
  for (Index k = 0; k < pixels; k += (open * frames.cols() / enough) | 1) {
    if (!excluded.empty() && excluded[k % grid.pixels()] != 0) continue;
    const float* const pixel = &frames(k % grid.pixels(), k / grid.pixels());
    for (Index c = 0; c < colours; ++c) {
      const float value = pixel[c * grid.pixels()];
      if (std::isnan(value - *pixel)) continue;
      values.push_back(value);
      if (c > 0) tints.push_back(std::abs(value - *pixel));
      whole = whole && value == std::round(value);
    }
  }
  Levels levels{.black = static_cast<float>(quantile(values, stray, {}))};
  const auto white = static_cast<float>(quantile(values, 1 - stray, {}));
  // A blank scene has only the size of its values to go by.
  levels.range = white > levels.black ? white - levels.black : white != 0 ? std::abs(white) : 1;
  if (whole) levels.least = std::clamp(rounding_steps / levels.range, levels.least, 0.25F);
  levels.coloured = quantile(tints, 0.9, {}) > faint_colour * levels.range;
  return levels;
}

/// The mean squared differences at each pixel while nothing moves there: noise, leaves and water.
struct Unrest {
  Floats light;
  Floats colour;
};

/// All that is known of a scene when a frame is compared with its background.
struct Tolerance {
  Grid grid;
  Levels levels{};
  Unrest unrest{};
  /// Pixels that are never marked. It may be empty.
  Marks excluded{};
  /// How many pixels of the footage lie along the side of one here.
  Index cell_side = 1;
};

/// How a register of pixels differs from the background, in units of the range, squared.
template <std::copyable V>
struct Difference {
  /// Along the background's own colour, as a change of light would make it, and across that.
  V light;
  V colour;
  /// The background's own height above black.
  V brightness;
  /// Negative where the frame is the darker.
  V sign;
};

/// Compares a frame with a background. A missing value does not differ.
class Comparison {
 public:
  Comparison(const Tolerance& tolerance, const float* frame, const float* background)
      : frame_(frame),
        background_(background),
        pixels_(tolerance.grid.pixels()),
        values_(tolerance.grid.values()),
        black_(tolerance.levels.black),
        scale_(1 / tolerance.levels.range),
        share_(1 / static_cast<float>(tolerance.grid.channels)) {}

  template <std::copyable V>
  [[nodiscard]] Difference<V> at(V zero, Index p) const {
    V along = zero;
    V all = zero;
    V level = zero;
    for (Index k = p; k < values_; k += pixels_) {
      const V difference = residual(zero, k);
      const V height = (V::load(background_ + k) - V::all(black_)) * V::all(scale_);
      const V tint = height.max(zero) + V::all(Levels::haze);
      along = along + difference * tint;
      all = all + difference.square();
      level = level + tint.square();
    }
    const V light = along.square() / level;
    const V share = V::all(share_);
    return {light * share, (all - light).max(zero) * share, level * share, along};
  }

  /// The mean square by which the difference changes from `step` pixels before.
  template <std::copyable V>
  [[nodiscard]] V edge(V zero, Index p, Index step) const {
    V sum = zero;
    for (Index k = p; k < values_; k += pixels_)
      sum = sum + (residual(zero, k) - residual(zero, k - step)).square();
    return sum * V::all(share_);
  }

 private:
  template <std::copyable V>
  [[nodiscard]] V residual(V zero, Index k) const {
    const V difference = V::load(frame_ + k) - V::load(background_ + k);
    return difference.if_equal(difference, difference * V::all(scale_), zero);
  }

  const float* frame_;
  const float* background_;
  Index pixels_;
  Index values_;
  float black_;
  float scale_;
  float share_;
};

}  // namespace blws::detail
