#pragma once

#include "blws/solvers/detail/video/mask_rule.hpp"

namespace blws::detail {

/// The model works on square cells of pixels, which bounds its time and memory, and lets one rule
/// serve all sizes. A cell holds the mean of each channel. One of several pixels has a further
/// channel that rises with their spread, so that an object smaller than the cell still shows.
/// Frames themselves have their channels interleaved.
class Cells {
 public:
  Cells(const Grid& frame, Index side)
      : frame_(frame),
        side_(side),
        grid_{(frame.width + side - 1) / side, (frame.height + side - 1) / side,
              frame.channels + (side > 1 ? 1 : 0)} {}

  /// The least that leaves no more cells than a picture of about 450 x 340 has pixels.
  static Index side_for(const Grid& frame) {
    constexpr Index most_cells = 150000;
    Index side = 1;
    while (Cells(frame, side).grid().pixels() > most_cells) ++side;
    return side;
  }

  [[nodiscard]] const Grid& frame() const { return frame_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] Index side() const { return side_; }

  /// Calls body(pixel, cell) for the pixels of the frame.
  template <std::invocable<Index, Index> Body>
  void for_each_pixel(const Body& body) const {
    for (Index y = 0; y < frame_.height; ++y) {
      Index cell = y / side_ * grid_.width;
      for (Index left = 0; left < frame_.width; left += side_, ++cell) {
        for (Index x = left; x < std::min(left + side_, frame_.width); ++x)
          body(y * frame_.width + x, cell);
      }
    }
  }

  /// The same for those of one cell.
  template <std::invocable<Index> Body>
  void for_each_pixel_of(Index cell, const Body& body) const {
    const Index top = cell / grid_.width * side_;
    const Index left = cell % grid_.width * side_;
    for (Index y = top; y < std::min(top + side_, frame_.height); ++y) {
      for (Index x = left; x < std::min(left + side_, frame_.width); ++x)
        body(y * frame_.width + x);
    }
  }

  /// A cell with a missing value is missing.
  void shrink(const float* frame, float* cells) const {
    const Index channels = frame_.channels;
    const Index pixels = grid_.pixels();
    if (side_ == 1) {
      // A stride that the compiler knows lets it vectorise.
      const auto part_channels = [&](auto stride) {
        for (Index c = 0; c < stride; ++c) {
          for (Index p = 0; p < pixels; ++p) cells[c * pixels + p] = frame[p * stride + c];
        }
      };
      return channels == 3 ? part_channels(std::integral_constant<Index, 3>())
                           : part_channels(channels);
    }
    const Index line = frame_.width * channels;
    Floats storage(3 * line);
    float* const sums = storage.data();
    float* const lows = sums + line;
    float* const highs = lows + line;
    for (Index y = 0; y < grid_.height; ++y) {
      const Index rows = std::min(side_, frame_.height - y * side_);
      const float* const top = frame + y * side_ * line;
      join({top, top, top}, line, rows, {0, line}, sums, lows, highs);
      // Each place joins those to its right, though only every side-th is needed: that vectorises.
      const Index last = (grid_.width - 1) * side_;
      const Index narrow = frame_.width - last;
      if (last > 0) {
        join({sums, lows, highs}, channels, side_, {0, (last - side_ + 1) * channels}, sums, lows,
             highs);
      }
      join({sums, lows, highs}, channels, narrow, {last * channels, channels}, sums, lows, highs);
      for (Index x = 0; x < grid_.width; ++x) {
        const float share = 1 / static_cast<float>(rows * (x + 1 < grid_.width ? side_ : narrow));
        float* const cell = cells + y * grid_.width + x;
        float relief = 0;
        for (Index c = 0, k = x * side_ * channels; c < channels; ++c, ++k) {
          cell[c * pixels] = sums[k] * share;
          relief += sums[k] * share + (highs[k] - lows[k]) / 2;
        }
        cell[channels * pixels] = relief / static_cast<float>(channels);
      }
    }
  }

  /// The frame that has these cells and this detail, which is empty if cells are pixels.
  void enlarge(const float* cells, const Floats& detail, float* frame) const {
    const Index channels = frame_.channels;
    for_each_pixel([&](Index pixel, Index cell) {
      for (Index c = 0; c < channels; ++c)
        frame[pixel * channels + c] = cells[c * grid_.pixels() + cell];
    });
    std::transform(detail.begin(), detail.end(), frame, frame, std::plus<>());
  }

  /// The marks of the pixels from those of the cells. In a cell on a shape's outline, a pixel must
  /// itself differ from the background: by the tolerance, or by half as much as any other there.
  void sharpen(const Tolerance& tolerance, const Marks& marks, const float* frame,
               const float* background, const Floats& detail, std::uint8_t* fine) const {
    if (side_ == 1) {
      std::copy(marks.begin(), marks.end(), fine);
      return;
    }
    const Index channels = frame_.channels;
    const float scale = 1 / tolerance.levels.range;
    Marks inner = marks;
    erode(grid_, 1, inner.data());
    std::fill_n(fine, frame_.pixels(), 0);
    for (Index cell = 0; cell < grid_.pixels(); ++cell) {
      if (marks[cell] == 0) continue;
      const auto contrast = [&](Index pixel) {
        float sum = 0;
        for (Index c = 0, k = pixel * channels; c < channels; ++c, ++k)
          sum += squared((frame[k] - detail[k] - background[c * grid_.pixels() + cell]) * scale);
        return sum / static_cast<float>(channels);
      };
      if (inner[cell] != 0) {
        for_each_pixel_of(cell, [&](Index pixel) { fine[pixel] = 1; });
        continue;
      }
      float most = 0;
      for_each_pixel_of(cell, [&](Index pixel) { most = std::max(most, contrast(pixel)); });
      const float least = std::min(
          most / 4, MaskRule::least_contrast(tolerance.levels, tolerance.unrest.light[cell]));
      for_each_pixel_of(cell, [&](Index pixel) { fine[pixel] = contrast(pixel) > least ? 1 : 0; });
    }
  }

 private:
  /// At each place, the sum, the least and the greatest of `count` values, `step` apart, from the
  /// three sources in turn. The results may replace the sources.
  static void join(std::array<const float*, 3> from, Index step, Index count, Range places,
                   float* sums, float* lows, float* highs) {
    for_each_entry<float>(places.begin, places.end(), [=]<class V>(V, Index k) {
      V sum = V::load(from[0] + k);
      V low = V::load(from[1] + k);
      V high = V::load(from[2] + k);
      for (Index at = k + step; at < k + count * step; at += step) {
        sum = sum + V::load(from[0] + at);
        low = low.min(V::load(from[1] + at));
        high = high.max(V::load(from[2] + at));
      }
      sum.store(sums + k);
      low.store(lows + k);
      high.store(highs + k);
    });
  }

  Grid frame_;
  Index side_;
  Grid grid_;
};

}  // namespace blws::detail
