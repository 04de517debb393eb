#pragma once

#include "blws/solvers/detail/video/mask_rule.hpp"
#include "blws/solvers/detail/video/pixel_quantiles.hpp"

// The still picture that a background starts from: the median, less what stood in it for long.
namespace blws::detail {

/// Each pixel's median over the frames whose marks are set there.
inline void take_medians(const Grid& grid, In<float> frames, const Marks& counted, Floats& still) {
  for (Index plane = 0; plane < grid.values(); plane += grid.pixels()) {
    pixel_quantiles(
        grid.pixels(), frames.cols(), 0.5F, &still[plane], [&](Range r, Index j, float* to) {
          const float* const from = &frames(plane + r.begin, j);
          std::transform(
              from, from + r.size, &counted[j * grid.pixels() + r.begin], to,
              [](float value, std::uint8_t counts) { return counts != 0 ? value : missing_value; });
        });
  }
}

inline Floats median_picture(const Tolerance& tolerance, In<float> frames) {
  const Grid& grid = tolerance.grid;
  Floats still(grid.values(), tolerance.levels.black);
  take_medians(grid, frames, Marks(grid.pixels() * frames.cols(), 1), still);
  return still;
}

/// Where at least so many frames show a ghost in the still picture, it takes their median.
inline void replace_ghosts(const Tolerance& tolerance, In<float> frames, double lead,
                           Index least_frames, Floats& still) {
  const Grid& grid = tolerance.grid;
  const Index pixels = grid.pixels();
  Marks revealed(pixels * frames.cols());
  for_each_frame(tolerance, frames.cols(), [&](MaskRule& rule, Index j) {
    rule.mark(frames.column(j), still.data(), &revealed[j * pixels],
              [&](const Edges& edges, Index area) {
                if (area >= MaskRule::telling_area) return edges.in_background(lead);
                // Leaves make many small shapes, so one of those needs a sharp lead and witnesses.
                return least_frames > 1 && edges.in_background(MaskRule::sharp_lead);
              });
    dilate(grid, 2, &revealed[j * pixels]);
  });
  if (least_frames > 1) {
    std::vector<int> votes(pixels);
    for (auto marks = revealed.begin(); marks != revealed.end(); marks += pixels)
      std::transform(votes.begin(), votes.end(), marks, votes.begin(), std::plus<>());
    Marks too_few(pixels);
    for (Index p = 0; p < pixels; ++p) too_few[p] = votes[p] < least_frames ? 1 : 0;
    for (Index j = 0; j < frames.cols(); ++j) set_where(too_few, 0, &revealed[j * pixels]);
  }
  take_medians(grid, frames, revealed, still);
}

/// An object often touches its own ghost, which blurs the verdict on their common outline. So at
/// first any frame may offer a piece, on the slightest lead. A wrong piece is then a ghost in
/// nearly all frames, and the last, strict round takes it out again.
inline void remove_ghosts(const Tolerance& tolerance, In<float> frames, Floats& still) {
  constexpr int open_rounds = 2;
  for (int round = 0; round < open_rounds; ++round) replace_ghosts(tolerance, frames, 1, 1, still);
  replace_ghosts(tolerance, frames, MaskRule::clear_lead, std::min<Index>(3, frames.cols() / 4),
                 still);
}

}  // namespace blws::detail
