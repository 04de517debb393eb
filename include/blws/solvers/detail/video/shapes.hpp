#pragma once

#include <cstring>

#include "blws/core/detail/function_ref.hpp"
#include "blws/solvers/detail/video/picture.hpp"

namespace blws::detail {

/// The connected sets of pixels that have one value, as runs along the rows. Marked pixels join at
/// their corners too, and clear ones only at their sides.
class Shapes {
 public:
  struct Run {
    Index y = 0;
    Index begin = 0;
    Index end = 0;
    Index shape = 0;
  };

  Shapes(const Grid& grid, const std::uint8_t* marks, std::uint8_t value = 1) : width_(grid.width) {
    const Index reach = value;
    std::size_t above = 0;
    for (Index y = 0; y < grid.height; ++y) {
      const std::uint8_t* const row = marks + y * width_;
      const auto next = [&](Index from, int wanted) {
        const void* found = std::memchr(row + from, wanted, width_ - from);
        return found == nullptr ? width_ : static_cast<const std::uint8_t*>(found) - row;
      };
      const std::size_t first = runs_.size();
      for (Index x = next(0, value); x < width_; x = next(runs_.back().end, value)) {
        const Index own = std::ssize(runs_);
        runs_.push_back({y, x, next(x, 1 - value), own});
        while (above < first && runs_[above].end + reach <= x) ++above;
        for (std::size_t k = above; k < first && runs_[k].begin < runs_[own].end + reach; ++k)
          join(static_cast<Index>(k), own);
      }
      above = first;
    }
    // Each run points to an earlier one, which by then holds its shape's number.
    for (Index k = 0; k < std::ssize(runs_); ++k) {
      Run& run = runs_[k];
      if (run.shape == k) areas_.push_back(0);
      run.shape = run.shape == k ? std::ssize(areas_) - 1 : runs_[run.shape].shape;
      areas_[run.shape] += run.end - run.begin;
    }
  }

  [[nodiscard]] Index count() const { return std::ssize(areas_); }
  [[nodiscard]] Index area(Index shape) const { return areas_[shape]; }
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }

  /// Gives the chosen shapes this value.
  void paint(std::uint8_t* marks, std::uint8_t value, FunctionRef<bool(Index)> chosen) const {
    for (const Run& run : runs_) {
      if (!chosen(run.shape)) continue;
      std::fill(marks + run.y * width_ + run.begin, marks + run.y * width_ + run.end, value);
    }
  }

 private:
  Index root(Index k) {
    while (runs_[k].shape != k) k = runs_[k].shape = runs_[runs_[k].shape].shape;
    return k;
  }

  void join(Index a, Index b) {
    a = root(a);
    b = root(b);
    runs_[std::max(a, b)].shape = std::min(a, b);
  }

  Index width_;
  std::vector<Run> runs_;
  std::vector<Index> areas_;
};

/// Marks every clear pixel that no clear path joins to the border.
inline void fill_holes(const Grid& grid, std::uint8_t* marks) {
  const Shapes clear(grid, marks, 0);
  Marks outside(clear.count());
  for (const Shapes::Run& run : clear.runs()) {
    if (run.y == 0 || run.y == grid.height - 1 || run.begin == 0 || run.end == grid.width)
      outside[run.shape] = 1;
  }
  clear.paint(marks, 1, [&](Index shape) { return outside[shape] == 0; });
}

inline void drop_small_shapes(const Grid& grid, Index least_area, std::uint8_t* marks) {
  if (least_area <= 1) return;
  const Shapes shapes(grid, marks);
  shapes.paint(marks, 0, [&](Index shape) { return shapes.area(shape) < least_area; });
}

}  // namespace blws::detail
