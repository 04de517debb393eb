#pragma once

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/threads/parallel.hpp"
#include "blws/solvers/detail/video/picture.hpp"

namespace blws::detail {

/// For each of so many pixels, the value that this share of its `count` values do not exceed, to a
/// thousandth of their range. `values(pixels, j, to)` writes the j-th values of some pixels.
/// Missing ones do not count, and a pixel that has no other keeps its old result.
inline void pixel_quantiles(Index pixels, Index count, float share, float* results,
                            FunctionRef<void(Range, Index, float*)> values) {
  constexpr Index band = 256;
  constexpr int halvings = 10;
  constexpr float huge = std::numeric_limits<float>::max();
  for_each_range((pixels + band - 1) / band, band * count, [&](Range bands) {
    Floats storage(band * count);
    for (Index first = bands.begin * band; first < bands.end() * band; first += band) {
      const Range here{first, std::min(band, pixels - first)};
      for (Index j = 0; j < count; ++j) values(here, j, &storage[j * band]);
      for_each_entry<float>(0, here.size, [&]<class V>(V zero, Index p) {
        const auto value = [&](Index j) { return V::load(&storage[j * band + p]); };
        const auto count_up_to = [&](V bound) {
          V sum = zero;
          for (Index j = 0; j < count; ++j) sum = sum + value(j).if_at_most(bound, V::all(1), zero);
          return sum;
        };
        const V wanted = count_up_to(V::all(huge)) * V::all(share);
        if (wanted.sum() == 0) return;
        V low = V::all(huge);
        V high = V::all(-huge);
        for (Index j = 0; j < count; ++j) {
          low = value(j).if_at_most(low, value(j), low);
          high = high.if_at_most(value(j), value(j), high);
        }
        for (int step = 0; step < halvings; ++step) {
          const V middle = (low + high) * V::all(0.5);
          const V below = count_up_to(middle);
          high = wanted.if_at_most(below, middle, high);
          low = wanted.if_at_most(below, low, middle);
        }
        float* const result = results + first + p;
        wanted.if_equal(zero, V::load(result), high).store(result);
      });
    }
  });
}

}  // namespace blws::detail
