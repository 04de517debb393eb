#pragma once

#include "blws/solvers/detail/video/pixel_quantiles.hpp"
#include "blws/solvers/detail/video/sample.hpp"
#include "blws/solvers/detail/video/tolerance.hpp"

namespace blws::detail {

/// A first guess, from the changes between neighbours in the sample: leaves and water make those,
/// but not what stands still, nor slow light. The lower quartile leaves out heavy traffic too.
inline Unrest unrest_of_changes(const Tolerance& tolerance, const FrameSample& sample) {
  const Grid& grid = tolerance.grid;
  const auto of_kind = [&](bool light) {
    Floats sizes(grid.pixels());
    pixel_quantiles(
        grid.pixels(), sample.size() - 1, 0.25F, sizes.data(), [&](Range r, Index k, float* to) {
          const Comparison change(tolerance, sample.in_order(k + 1), sample.in_order(k));
          for_each_entry<float>(0, r.size, [=]<class V>(V zero, Index p) {
            const Difference<V> d = change.at(zero, r.begin + p);
            const V size = (light ? d.light : d.colour).root();
            size.if_equal(size, size, zero).store(to + p);
          });
        });
    for (float& size : sizes) size *= size;
    return local_means(grid, std::move(sizes), Floats(grid.pixels(), 1));
  };
  return {of_kind(true), of_kind(false)};
}

/// The mean squared misfit of the frames outside their holes. A frame counts for `freedom` of a
/// frame: the share of its noise that the fit has left.
inline Unrest unrest_of_misfits(const Tolerance& tolerance, In<float> frames, In<float> fitted,
                                const Marks& holes, const Floats& freedom) {
  // An object that was missed may add so many of the old deviations, or this share of the range.
  constexpr float most_deviations = 4;
  constexpr float most_share = 0.02F;
  constexpr Index band = 1024;
  const Index pixels = tolerance.grid.pixels();
  const Unrest& old = tolerance.unrest;
  Unrest sums = old;  // It counts as one frame, for pixels that are always covered.
  Floats counts(pixels, 1);
  for_each_range(pixels, frames.cols(), [&](Range range) {
    Floats covered(band);
    for (Index first = range.begin; first < range.end(); first += band) {
      const Index size = std::min(band, range.end() - first);
      for (Index j = 0; j < frames.cols(); ++j) {
        const Comparison misfit(tolerance, frames.column(j), fitted.column(j));
        std::copy_n(&holes[j * pixels + first], size, covered.data());
        for_each_entry<float>(first, first + size, [&]<class V>(V zero, Index p) {
          const Difference<V> d = misfit.at(zero, p);
          const V open = V::all(1) - V::load(&covered[p - first]);
          const auto add = [&](Floats& sum, V term) {
            (V::load(&sum[p]) + open * term).store(&sum[p]);
          };
          const auto most = [&](const Floats& unrest) {
            return V::all(squared(most_deviations)) * V::load(&unrest[p]) +
                   V::all(squared(most_share));
          };
          add(sums.light, d.light.min(most(old.light)));
          add(sums.colour, d.colour.min(most(old.colour)));
          add(counts, V::all(freedom[j]));
        });
      }
    }
  });
  return {local_means(tolerance.grid, std::move(sums.light), counts),
          local_means(tolerance.grid, std::move(sums.colour), counts)};
}

}  // namespace blws::detail
