#pragma once

#include "blws/solvers/background_options.hpp"
#include "blws/solvers/detail/video/cells.hpp"
#include "blws/solvers/detail/video/frame_fit.hpp"
#include "blws/solvers/detail/video/looks.hpp"
#include "blws/solvers/detail/video/misfit.hpp"

namespace blws::detail {

template <std::same_as<float> S>
struct Look {
  FrameFit<S> fit;
  /// If cells are larger than pixels, the background less its cells.
  Floats detail{};
};

/// The look whose background is nearest to a frame of cells. It writes that background.
template <std::same_as<float> S>
Index nearest_look(const std::vector<Look<S>>& looks, const S* frame, S* background) {
  constexpr Index enough = 1000;
  Index best = 0;
  double least = infinity;
  for (Index k = 0; k < std::ssize(looks); ++k) {
    looks[k].fit.background_of(frame, background);
    if (looks.size() == 1) return 0;
    const Index size = std::ssize(looks[k].fit.scene().still);
    std::vector<double> misses;
    for (Index p = 0; p < size; p += (size / enough) | 1) {
      if (!std::isnan(frame[p])) misses.push_back(std::abs(frame[p] - background[p]));
    }
    const double miss = quantile(std::move(misses), 0.5, {});
    if (miss < least) best = k;
    least = std::min(least, miss);
  }
  if (best + 1 < std::ssize(looks)) looks[best].fit.background_of(frame, background);
  return best;
}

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
  /// If cells are larger than pixels: a few frames.
  FrameSample whole_frames;
  std::vector<Look<S>> looks;
  Index newest_look_since = 0;  ///< The frames that came before it was first seen.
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

/// The mean of a look's whole frames less their cells, wherever nothing moves.
template <std::same_as<float> S>
Floats detail_of(const Cells& cells, const std::vector<Look<S>>& looks, Index look, In<S> frames) {
  const Grid& grid = cells.grid();
  const Index channels = cells.frame().channels;
  Matrix<S> shrunk(grid.values(), frames.cols());
  Marks moving(grid.pixels() * frames.cols());
  for_each_frame(looks[look].fit.scene().tolerance, frames.cols(), [&](MaskRule& rule, Index j) {
    Floats background(grid.values());
    cells.shrink(frames.column(j), &shrunk(0, j));
    if (nearest_look<S>(looks, &shrunk(0, j), background.data()) != look)
      return void(std::fill_n(&moving[j * grid.pixels()], grid.pixels(), 1));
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
  const auto for_sample = [&](const FrameSample& sample) {
    Tolerance own = tolerance;
    own.levels = levels_of(cells.grid(), cells.frame().channels, sample.frames(), own.excluded);
    return own;
  };
  std::vector<Look<S>> looks;
  BackgroundReport report{.frames = state.report.frames,
                          .learnings = state.report.learnings + 1,
                          .seconds = state.report.seconds};
  const auto add_look = [&](Tolerance own, const FrameSample& sample) {
    FrameFit<S> fit(SceneLearning<S>(std::move(own), sample, backend).run());
    report.rank = std::max(report.rank, fit.scene().basis.cols());
    report.coloured = report.coloured || fit.scene().tolerance.levels.coloured;
    if (report.misfit == BackgroundMisfit::none) report.misfit = find_misfit<S>(fit, sample);
    looks.push_back({std::move(fit)});
  };
  Tolerance whole = for_sample(state.sample);
  std::vector<std::vector<Index>> groups = looks_in(whole, state.sample);
  state.newest_look_since = 0;
  if (groups.size() == 1) {  // It needs no copy of the sample.
    groups.clear();
    add_look(std::move(whole), state.sample);
  }
  for (const std::vector<Index>& group : groups) {
    FrameSample part(cells.grid().values(), std::ssize(group));
    for (const Index k : group) part.offer(state.sample.in_order(k), Spacing::even);
    add_look(for_sample(part), part);
    if (group.back() == state.sample.size() - 1)
      state.newest_look_since = state.sample.time_of(group[0]);
  }
  for (Index k = 0; k < std::ssize(looks) && cells.side() > 1; ++k)
    looks[k].detail = detail_of<S>(cells, looks, k, state.whole_frames.frames());
  state.looks = std::move(looks);
  report.seconds += clock.seconds();
  state.report = report;
}
BLWS_DETAIL_IN_FLOAT(learn_background)

/// Writes the masks, and the backgrounds unless that is null. Gives the number of frames in which
/// more than a hundredth of the background was out of date, or most of the picture was marked.
template <std::same_as<float> S>
Index separate_frames(const BackgroundState<S>& state, In<S> frames, std::uint8_t* masks,
                      S* backgrounds) {
  constexpr Index one_in = 100;
  const Cells& cells = state.cells;
  std::atomic<Index> out_of_date = 0;
  for_each_frame(
      state.looks[0].fit.scene().tolerance, frames.cols(), [&](MaskRule& first_rule, Index j) {
        const AlignedBuffer<S> shrunk(cells.grid().values());
        const AlignedBuffer<S> background(cells.grid().values());
        Marks marks(cells.grid().pixels());
        shrink_checked(cells, frames, j, shrunk.data());
        const Look<S>& look =
            state.looks[nearest_look<S>(state.looks, shrunk.data(), background.data())];
        const Tolerance& tolerance = look.fit.scene().tolerance;
        std::optional<MaskRule> own_rule;
        MaskRule& rule = &look == state.looks.data() ? first_rule : own_rule.emplace(tolerance);
        const Index stale = rule.mark_objects(shrunk.data(), background.data(), marks.data());
        if (one_in * stale > cells.grid().pixels() ||
            2 * std::count(marks.begin(), marks.end(), 0) < cells.grid().pixels())
          ++out_of_date;

        const Index pixels = cells.frame().pixels();
        std::uint8_t* const mask = masks + j * pixels;
        cells.sharpen(tolerance, marks, frames.column(j), background.data(), look.detail, mask);
        drop_small_shapes(cells.frame(), state.min_size, mask);
        whiten(mask, pixels);
        if (backgrounds != nullptr)
          cells.enlarge(background.data(), look.detail, backgrounds + j * frames.rows());
      });
  return out_of_date;
}
BLWS_DETAIL_IN_FLOAT(separate_frames)

}  // namespace blws::detail
