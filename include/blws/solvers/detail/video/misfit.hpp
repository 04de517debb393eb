#pragma once

#include "blws/solvers/background_options.hpp"
#include "blws/solvers/detail/video/frame_fit.hpp"
#include "blws/solvers/detail/video/thumbnail.hpp"

// Whether footage has a fixed background at all. The model would learn a moving or a covered one
// as unrest, and then see nothing.
namespace blws::detail {

/// Of the patches that have texture, the share in which the two pictures have the same.
inline double share_in_place(const Thumbnail& a, const Thumbnail& b) {
  constexpr float least_slope = 0.02F;
  constexpr double alike = 0.7;
  double known = 0;
  double textured = 0;
  double changed = 0;
  for (const Patch& patch : patches_of(a, 6)) {
    const Textures textures = patch.compare(a, b);
    const double texture = std::max(textures.first, textures.second);
    known += texture > 0 ? 1 : 0;
    if (!patch.has_texture(texture, least_slope)) continue;
    ++textured;
    changed += textures.correlation() < alike ? 1 : 0;
  }
  // In a blank scene all the texture is that of the objects, which says nothing against it.
  return 1 - changed / std::max({1.0, textured, known / 2});
}

/// Of the patches of `a` that have texture, the share that `b` shows clearly in another place.
inline double share_moved(const Thumbnail& a, const Thumbnail& b) {
  constexpr float least_slope = 0.01F;
  constexpr double same = 0.8;
  constexpr double clearly = 0.15;
  constexpr Index reach = 8;
  double textured = 0;
  double moved = 0;
  for (const Patch& patch : patches_of(a, 8)) {
    const Textures in_place = patch.compare(a, b);
    if (!patch.has_texture(in_place.first, least_slope)) continue;
    double best = 0;
    for (Index dy = -reach; dy <= reach; ++dy) {
      for (Index dx = -reach; dx <= reach; ++dx) {
        if (Patch{patch.left + dx, patch.top + dy, patch.side}.lies_in(b))
          best = std::max(best, patch.compare(a, b, dx, dy).correlation());
      }
    }
    ++textured;
    moved += best > std::max(same, in_place.correlation() + clearly) ? 1 : 0;
  }
  return moved / std::max(textured, 4.0);
}

/// Shake, waves and passers-by drop out of the median of a third of the footage; a drift does not.
inline double share_that_lasts(const std::vector<Thumbnail>& frames) {
  std::vector<Thumbnail> thirds(3, frames.front());
  for (Index k = 0; k < 3; ++k) {
    const Range third = split(std::ssize(frames), k, 3);
    pixel_quantiles(std::ssize(thirds[k].values), third.size, 0.5F, thirds[k].values.data(),
                    [&](Range r, Index j, float* to) {
                      std::copy_n(&frames[third.begin + j].values[r.begin], r.size, to);
                    });
  }
  return std::min(share_in_place(thirds[0], thirds[1]), share_in_place(thirds[0], thirds[2]));
}

/// Waves change their shape as they go, whereas a moving camera shifts the picture rigidly.
inline bool shifts_rigidly(const std::vector<Thumbnail>& frames, double least_share) {
  constexpr Index pairs = 4;
  for (Index lag = 1; lag < std::ssize(frames); lag *= 2) {
    double moved = 0;
    for (Index k = 0; k < pairs; ++k) {
      const Index j = k * (std::ssize(frames) - 1 - lag) / (pairs - 1);
      moved += share_moved(frames[j], frames[j + lag]) / pairs;
    }
    if (moved > least_share) return true;
  }
  return false;
}

/// The median distance from its background, over the blocks of a frame and then over the frames.
template <std::same_as<float> S>
double typical_miss(const FrameFit<S>& fit, const FrameSample& sample,
                    const std::vector<Thumbnail>& frames) {
  std::vector<double> medians(frames.size());
  for_each_range(sample.size(), std::ssize(fit.scene().still), [&](Range r) {
    Floats background(fit.scene().still.size());
    for (Index j = r.begin; j < r.end(); ++j) {
      fit.background_of(sample.in_order(j), background.data());
      const Thumbnail fitted(fit.scene().tolerance, background.data());
      std::vector<double> misses;
      for (std::size_t p = 0; p < fitted.values.size(); ++p) {
        const float miss = std::abs(frames[j].values[p] - fitted.values[p]);
        if (!std::isnan(miss)) misses.push_back(miss);
      }
      medians[j] = quantile(std::move(misses), 0.5, {});
    }
  });
  return quantile(std::move(medians), 0.5, {});
}

template <std::same_as<float> S>
BackgroundMisfit find_misfit(const FrameFit<S>& fit, const FrameSample& sample) {
  constexpr Index enough_frames = 9;
  constexpr double plain_miss = 0.04;
  if (sample.size() < enough_frames) return BackgroundMisfit::none;
  std::vector<Thumbnail> frames;
  frames.reserve(sample.size());
  for (Index j = 0; j < sample.size(); ++j)
    frames.emplace_back(fit.scene().tolerance, sample.in_order(j));
  const double lasting = share_that_lasts(frames);
  if (lasting < 0.5 && shifts_rigidly(frames, std::max(0.1, lasting / 2)))
    return BackgroundMisfit::moving_camera;
  const bool covered = lasting < 0.75 && typical_miss<S>(fit, sample, frames) > plain_miss;
  return covered ? BackgroundMisfit::covered : BackgroundMisfit::none;
}

}  // namespace blws::detail
