#pragma once

#include "blws/solvers/background_options.hpp"
#include "blws/solvers/detail/video/cells.hpp"
#include "blws/solvers/detail/video/frame_fit.hpp"
#include "blws/solvers/detail/video/misfit.hpp"

namespace blws::detail {

/// All that a BackgroundModel holds. Its functions are templates so that only their users compile
/// them.
template <std::same_as<float> S>
struct BackgroundState {
  BackgroundState(const Grid& frame, const BackgroundOptions& options)
      : cells(frame, options.cell_size.value_or(Cells::side_for(frame))),
        min_size(options.min_size),
        sample(cells.grid().values(), options.sample),
        whole_frames(frame.values(), 12) {
    if (options.region.size() == 0) return;
    excluded.resize(frame.pixels());
    for (Index p = 0; p < frame.pixels(); ++p)
      excluded[p] = options.region(p / frame.width, p % frame.width) ? 0 : 1;
  }

  Cells cells;
  Index min_size;
  Marks excluded;
  FrameSample sample;
  /// If cells are larger than pixels: a few frames, and from them the background less its cells.
  FrameSample whole_frames;
  Floats detail;
  std::optional<FrameFit<S>> fit;
  BackgroundReport report;
};

inline Grid checked_grid(const Grid& frame, const BackgroundOptions& options) {
  validate(options, frame.width, frame.height, frame.channels);
  return frame;
}

inline void shrink_checked(const Cells& cells, In<float> frames, Index j, float* shrunk) {
  const auto is_infinite = [](float value) {
    return std::abs(value) > std::numeric_limits<float>::max();
  };
  cells.shrink(frames.column(j), shrunk);
  if (std::count_if(shrunk, shrunk + cells.grid().values(), is_infinite) == 0) return;
  const float* const found =
      std::find_if(frames.column(j), &frames(frames.rows() - 1, j), is_infinite);
  if (is_infinite(*found)) require_finite("frames", found - frames.column(j), j, *found);
  reject("frame ", j, " is too large for single precision; scale it down");
}

template <std::same_as<float> S>
void offer_frames(BackgroundState<S>& state, In<S> frames, Spacing spacing) {
  // All are checked first, so that a bad one changes nothing.
  Matrix<S> shrunk(state.cells.grid().values(), frames.cols());
  for_each_range(frames.cols(), frames.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) shrink_checked(state.cells, frames, j, &shrunk(0, j));
  });
  for (Index j = 0; j < frames.cols(); ++j) {
    state.sample.offer(&shrunk(0, j), spacing);
    if (state.cells.side() > 1) state.whole_frames.offer(frames.column(j), Spacing::even);
  }
  state.report.frames = state.sample.offered();
}
BLWS_DETAIL_IN_FLOAT(offer_frames)

/// The mean of the whole frames less their cells, wherever nothing moves.
template <std::same_as<float> S>
Floats detail_of(const Cells& cells, const FrameFit<S>& fit, In<S> frames) {
  const Grid& grid = cells.grid();
  const Index channels = cells.frame().channels;
  Matrix<S> shrunk(grid.values(), frames.cols());
  Marks moving(grid.pixels() * frames.cols());
  for_each_frame(fit.scene().tolerance, frames.cols(), [&](MaskRule& rule, Index j) {
    Floats background(grid.values());
    cells.shrink(frames.column(j), &shrunk(0, j));
    fit.background_of(&shrunk(0, j), background.data());
    rule.mark(&shrunk(0, j), background.data(), &moving[j * grid.pixels()],
              [](const Edges&, Index) { return true; });
    dilate(grid, 1, &moving[j * grid.pixels()]);
  });
  Floats detail(frames.rows());
  for_each_range(grid.pixels(), frames.size() / grid.pixels(), [&](Range r) {
    std::vector<Index> clear;
    for (Index cell = r.begin; cell < r.end(); ++cell) {
      clear.clear();
      for (Index j = 0; j < frames.cols(); ++j) {
        // The last channel is missing if any is.
        const bool known = !std::isnan(shrunk(channels * grid.pixels() + cell, j));
        if (known && moving[j * grid.pixels() + cell] == 0) clear.push_back(j);
      }
      const float share = 1 / static_cast<float>(std::max<std::size_t>(1, clear.size()));
      for (const Index j : clear) {
        cells.for_each_pixel_of(cell, [&](Index pixel) {
          for (Index c = 0, k = pixel * channels; c < channels; ++c, ++k)
            detail[k] += share * (frames(k, j) - shrunk(c * grid.pixels() + cell, j));
        });
      }
    }
  });
  return detail;
}

template <std::same_as<float> S>
void learn_background(BackgroundState<S>& state, const BackendRef<S>& backend) {
  if (state.sample.size() == 0) reject("the background model has no frames to learn from");
  const Stopwatch clock;
  const Cells& cells = state.cells;
  Tolerance tolerance{.grid = cells.grid(), .cell_side = cells.side()};
  if (!state.excluded.empty()) {
    tolerance.excluded.resize(cells.grid().pixels());
    cells.for_each_pixel(
        [&](Index pixel, Index cell) { tolerance.excluded[cell] |= state.excluded[pixel]; });
    if (std::count(tolerance.excluded.begin(), tolerance.excluded.end(), 0) == 0)
      reject("the region holds no whole cell of ", cells.side(), " pixels a side; lower cell_size");
  }
  tolerance.levels =
      levels_of(cells.grid(), cells.frame().channels, state.sample.frames(), tolerance.excluded);
  FrameFit<S> fit(SceneLearning<S>(std::move(tolerance), state.sample, backend).run());
  if (cells.side() > 1) state.detail = detail_of<S>(cells, fit, state.whole_frames.frames());
  const Scene& scene = state.fit.emplace(std::move(fit)).scene();
  BackgroundReport& report = state.report;
  ++report.learnings;
  report.rank = scene.basis.cols();
  report.coloured = scene.tolerance.levels.coloured;
  report.misfit = find_misfit<S>(*state.fit, state.sample);
  report.seconds += clock.seconds();
}
BLWS_DETAIL_IN_FLOAT(learn_background)

/// Writes the masks, and the backgrounds unless that is null. Gives the number of frames in which
/// more than a hundredth of the background was out of date.
template <std::same_as<float> S>
Index separate_frames(const BackgroundState<S>& state, In<S> frames, std::uint8_t* masks,
                      S* backgrounds) {
  constexpr Index one_in = 100;
  const Cells& cells = state.cells;
  const Tolerance& tolerance = state.fit->scene().tolerance;
  std::atomic<Index> out_of_date = 0;
  for_each_frame(tolerance, frames.cols(), [&](MaskRule& rule, Index j) {
    const AlignedBuffer<S> shrunk(cells.grid().values());
    const AlignedBuffer<S> background(cells.grid().values());
    Marks marks(cells.grid().pixels());
    shrink_checked(cells, frames, j, shrunk.data());
    state.fit->background_of(shrunk.data(), background.data());
    const Index stale = rule.mark_objects(shrunk.data(), background.data(), marks.data());
    if (one_in * stale > cells.grid().pixels()) ++out_of_date;

    const Index pixels = cells.frame().pixels();
    std::uint8_t* const mask = masks + j * pixels;
    cells.sharpen(tolerance, marks, frames.column(j), background.data(), state.detail, mask);
    drop_small_shapes(cells.frame(), state.min_size, mask);
    whiten(mask, pixels);
    if (backgrounds != nullptr)
      cells.enlarge(background.data(), state.detail, backgrounds + j * frames.rows());
  });
  return out_of_date;
}
BLWS_DETAIL_IN_FLOAT(separate_frames)

}  // namespace blws::detail
