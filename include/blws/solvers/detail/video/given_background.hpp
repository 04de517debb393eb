#pragma once

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/precompiled.hpp"
#include "blws/solvers/detail/video/mask_rule.hpp"

// The mask rule for frames that come with their backgrounds, as from a convex split.
namespace blws::detail {

struct MaskState {
  Grid frame;
  /// Its unrest is each pixel's running median.
  Tolerance tolerance{};
  /// The values are (value - origin) * scale, which single precision can hold.
  double origin = 0;
  double scale = 1;
};

/// A complex channel becomes two.
template <ScalarType S>
Matrix<float> as_planes(const MaskState& state, In<S> frames) {
  const Grid& grid = state.tolerance.grid;
  Matrix<float> planes(grid.values(), frames.cols());
  for_each_range(frames.cols(), grid.values(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      const auto* const values = reinterpret_cast<const Real<S>*>(frames.column(j));
      for (Index c = 0; c < grid.channels; ++c) {
        float* const plane = &planes(c * grid.pixels(), j);
        for (Index p = 0; p < grid.pixels(); ++p)
          plane[p] =
              static_cast<float>((values[p * grid.channels + c] - state.origin) * state.scale);
      }
    }
  });
  return planes;
}

/// The origin is the first known value, and the scale is 1 unless that would overflow.
template <ScalarType S>
void choose_units(MaskState& state, In<S> frames) {
  std::optional<double> origin;
  double most = 0;
  for (Index j = 0; j < frames.cols(); ++j) {
    for (Index i = 0; i < frames.rows(); ++i) {
      if (!is_finite(frames(i, j))) continue;
      if (!origin) origin = is_complex<S> ? 0 : std::real(frames(i, j));
      most = std::max(most, std::abs(std::real(frames(i, j)) - *origin));
    }
  }
  state.origin = origin.value_or(0);
  state.scale = most > 1e12 || (most > 0 && most < 1e-12) ? 1 / most : 1;
}

/// Starts every pixel at the median of the whole picture.
inline void start_unrest(Tolerance& tolerance, const Comparison& first) {
  const Index pixels = tolerance.grid.pixels();
  std::vector<double> light;
  std::vector<double> colour;
  for (Index p = 0; p < pixels; p += (pixels / 5000) | 1) {
    const auto d = first.at(Entry<float>::all(0), p);
    light.push_back(d.light.value);
    colour.push_back(d.colour.value);
  }
  tolerance.unrest = {Floats(pixels, static_cast<float>(quantile(light, 0.5, {}))),
                      Floats(pixels, static_cast<float>(quantile(colour, 0.5, {})))};
}

inline void follow_unrest(Tolerance& tolerance, In<float> frames, In<float> background) {
  constexpr float step = squared(1.08F);   // So it follows a change within some fifty frames.
  constexpr float median_square = 0.455F;  // Of a standard normal number.
  const float least = squared(tolerance.levels.least / 10);
  for_each_range(tolerance.grid.pixels(), frames.cols(), [&](Range r) {
    for (Index j = 0; j < frames.cols(); ++j) {
      const Comparison comparison(tolerance, frames.column(j), background.column(j));
      for_each_entry<float>(r.begin, r.end(), [&]<class V>(V zero, Index p) {
        const auto follow = [&](Floats& unrest, V square) {
          const V old = V::load(&unrest[p]);
          const V factor =
              square.if_at_most(old * V::all(median_square), V::all(1 / step), V::all(step));
          (old * factor).max(V::all(least)).store(&unrest[p]);
        };
        const Difference<V> d = comparison.at(zero, p);
        follow(tolerance.unrest.light, d.light);
        follow(tolerance.unrest.colour, d.colour);
      });
    }
  });
}

inline void mask_block(Tolerance& tolerance, Matrix<float> frames, Matrix<float> background,
                       std::uint8_t* masks) {
  const Index pixels = tolerance.grid.pixels();
  const Levels levels = levels_of(tolerance.grid, tolerance.grid.channels, frames);
  for (Index k = 0; k < frames.size(); ++k) {
    if (std::isfinite(frames(k) - background(k))) continue;
    frames(k) = missing_value;
    if (!std::isfinite(background(k))) background(k) = levels.black;
  }
  const float change = squared(std::exchange(tolerance.levels, levels).range / levels.range);
  for (Floats* unrest : {&tolerance.unrest.light, &tolerance.unrest.colour}) {
    for (float& value : *unrest) value = std::min(value * change, 1.0F);
  }
  if (tolerance.unrest.light.empty()) {  // The first frames have no past to learn from.
    start_unrest(tolerance, Comparison(tolerance, frames.data(), background.data()));
    follow_unrest(tolerance, frames, background);
  }
  follow_unrest(tolerance, frames, background);
  Tolerance smooth = tolerance;
  for (Floats* unrest : {&smooth.unrest.light, &smooth.unrest.colour})
    *unrest = local_means(smooth.grid, *unrest, Floats(pixels, 1));
  for_each_frame(smooth, frames.cols(), [&](MaskRule& rule, Index j) {
    rule.mark_objects(&frames(0, j), &background(0, j), masks + j * pixels);
    whiten(masks + j * pixels, pixels);
  });
}

template <ScalarType S>
void mask_frames(MaskState& state, In<S> frames, In<S> background, std::uint8_t* masks) {
  constexpr Index block = 50;  // Frames that share their thresholds.
  if (frames.cols() == 0) return;
  state.tolerance.grid = state.frame;
  state.tolerance.grid.channels *= is_complex<S> ? 2 : 1;
  if (state.tolerance.unrest.light.empty())
    choose_units<S>(state, frames.left(std::min(block, frames.cols())));
  const Index blocks = std::max<Index>(1, (frames.cols() + block / 2) / block);
  for (Index k = 0; k < blocks; ++k) {
    const Range r = split(frames.cols(), k, blocks);
    mask_block(state.tolerance, as_planes<S>(state, frames.columns(r)),
               as_planes<S>(state, background.columns(r)), masks + r.begin * state.frame.pixels());
  }
}
BLWS_DETAIL_PRECOMPILED(mask_frames)

}  // namespace blws::detail
