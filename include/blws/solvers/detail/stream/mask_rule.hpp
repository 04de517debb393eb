#pragma once

#include "blws/kernels/dense_products.hpp"
#include "blws/solvers/detail/stream/morphology.hpp"
#include "blws/solvers/detail/stream/noise_level.hpp"

namespace blws::detail {

struct MaskState {
  Index width = 0;
  Index height = 0;
  Index channels = 1;
  /// Each pixel's running median distance from its background.
  std::vector<float> unrest{};
};

struct MaskRule {
  /// In standard deviations of the whole frame's noise. The vote removes the few pixels beyond.
  static constexpr double deviations = 3;
  /// In a pixel's own median distances, where that is more: three of its standard deviations.
  static constexpr float medians = 4.5F;
  /// Of the spread of the background's values. Clean footage has no noise to set a threshold by.
  static constexpr double least_contrast = 0.2;
  /// The running median moves by this factor, so that it follows a change within a window.
  static constexpr float median_step = 1.08F;
  /// A pixel's vote grows from 0 at half its threshold to this at one and a half. Unlike yes or no,
  /// that lets a faint shape add up.
  static constexpr float full_vote = 8;
  /// The clean-up takes a square of 5 pixels for each 240 on the shorter side, up to 31.
  static Index radius(const MaskState& state) {
    return std::clamp<Index>((std::min(state.width, state.height) + 60) / 120, 1, 15);
  }
};

/// The threshold of a pixel that is no more restless than most.
template <ScalarType S>
double common_threshold(In<S> frames, In<S> background) {
  const RowSample<S> sample(frames);
  const Matrix<S> fitted = sample.of(background);
  return std::max(MaskRule::deviations * sample.noise_around(fitted),
                  MaskRule::least_contrast * robust_spread(fitted));
}

/// Each pixel's greatest distance from the background, in units of `unit`.
template <ScalarType S>
void pixel_distances(const S* frame, const S* background, Index channels, double unit,
                     float* distances, Index count) {
  const auto factor = to_real<S>(1 / unit);
  const auto distance = [&](Index k) {
    return static_cast<float>(std::abs(frame[k] - background[k]) * factor);
  };
  // std::max keeps its first argument against a NaN.
  for (Index p = 0; p < count && channels == 1; ++p) distances[p] = std::max(0.0F, distance(p));
  for (Index p = 0; p < count && channels > 1; ++p) {
    distances[p] = 0;
    for (Index c = 0; c < channels; ++c)
      distances[p] = std::max(distances[p], distance(p * channels + c));
  }
}

template <ScalarType S>
void mask_block(MaskState& state, In<S> frames, In<S> background, std::uint8_t* masks) {
  const Index pixels = state.width * state.height;
  const double unit = std::max<double>(common_threshold<S>(frames, background),
                                       std::numeric_limits<Real<S>>::min());
  const Index channels = state.channels;
  const int passes = state.unrest.empty() ? 2 : 1;  // The first frames have no past to learn from.
  constexpr float calm = 1 / MaskRule::medians;
  state.unrest.resize(pixels, calm);
  for_each_range(pixels, frames.cols(), [&](Range r) {
    std::vector<float> distances(r.size);
    float* const unrest = state.unrest.data() + r.begin;
    const float* const distance = distances.data();
    const Index count = r.size;
    for (Index j = 0; j < passes * frames.cols(); ++j) {
      const Index frame = j % frames.cols();
      pixel_distances<S>(&frames(r.begin * channels, frame), &background(r.begin * channels, frame),
                         channels, unit, distances.data(), count);
      for (Index p = 0; p < count; ++p) {
        const float factor =
            distance[p] > unrest[p] ? MaskRule::median_step : 1 / MaskRule::median_step;
        unrest[p] = std::max(unrest[p] * factor, calm / 4);
      }
    }
  });
  const Index radius = MaskRule::radius(state);
  const auto majority = static_cast<int>(MaskRule::full_vote / 2) *
                        static_cast<int>((2 * radius + 1) * (2 * radius + 1));
  std::vector<float> weights(pixels);
  for (Index p = 0; p < pixels; ++p) weights[p] = calm / std::max(calm, state.unrest[p]);
  for_each_range(frames.cols(), 10 * pixels, [&](Range r) {
    std::vector<float> distances(pixels);
    for (Index j = r.begin; j < r.end(); ++j) {
      pixel_distances<S>(frames.column(j), background.column(j), channels, unit, distances.data(),
                         pixels);
      Plane plane{state.width, state.height};
      std::transform(
          distances.begin(), distances.end(), weights.begin(), plane.values.begin(),
          [](float distance, float weight) {
            const float vote = MaskRule::full_vote * (distance * weight - 0.5F) + 0.5F;
            return static_cast<std::uint16_t>(std::min(std::max(0.0F, vote), MaskRule::full_vote));
          });
      threshold_squares(plane, radius, majority);
      close_gaps(plane, radius + 1);
      fill_holes(plane);
      std::transform(plane.values.begin(), plane.values.end(), masks + j * pixels,
                     [](std::uint16_t set) { return static_cast<std::uint8_t>(255 * set); });
    }
  });
}

template <ScalarType S>
void mask_frames(MaskState& state, In<S> frames, In<S> background, std::uint8_t* masks) {
  constexpr Index block = 50;  // Frames that share their thresholds.
  const Index blocks = (frames.cols() + block / 2) / block +
                       (frames.cols() > 0 && frames.cols() < block / 2 ? 1 : 0);
  for (Index k = 0; k < blocks; ++k) {
    const Range r = split(frames.cols(), k, blocks);
    mask_block<S>(state, frames.columns(r), background.columns(r),
                  masks + r.begin * state.width * state.height);
  }
}
BLWS_DETAIL_PRECOMPILED(mask_frames)

}  // namespace blws::detail
