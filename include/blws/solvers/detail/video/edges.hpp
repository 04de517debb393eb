#pragma once

#include <cmath>

#include "blws/solvers/detail/video/shapes.hpp"

namespace blws::detail {

/// What the edges say about a shape in which a frame differs from its background.
struct Edges {
  /// Along its outline. Of the two pictures, the one that has edges there holds the object.
  double frame_outline = 0;
  double background_outline = 0;
  /// Inside it: the sizes of the background's slopes, and how much of them the frame has too.
  double texture = 0;
  double kept_texture = 0;

  [[nodiscard]] bool in_frame(double lead) const {
    return frame_outline >= lead * background_outline;
  }
  /// Then the shape is a ghost: the place that an object in the background has left.
  [[nodiscard]] bool in_background(double lead) const {
    return background_outline > lead * frame_outline;
  }
  /// Light keeps the texture that an object would hide.
  [[nodiscard]] bool keeps_texture() const { return kept_texture > 0.6 * texture; }

  /// A slope counts in full if a third of it is left, and never for more. So the strong edges of
  /// objects in a lit region do not drown out the rest.
  void add_slopes(double in_the_frame, double in_the_background) {
    constexpr double dimmest = 3;
    if (std::isnan(in_the_frame)) return;
    const double size = std::abs(in_the_background);
    texture += size;
    kept_texture +=
        std::clamp(dimmest * std::copysign(1.0, in_the_background) * in_the_frame, -size, size);
  }
};

inline std::vector<Edges> edges_of(const Grid& grid, const Shapes& shapes,
                                   const std::uint8_t* marks, const float* frame,
                                   const float* background) {
  constexpr Index reach = 2;  // Edges are blurred over about so many pixels to each side.
  std::vector<Edges> all(shapes.count());
  const auto cross = [&](Edges& edges, Index x, Index y, Index dx, Index dy) {
    const auto at = [&](Index steps) {
      return std::clamp<Index>(y + steps * dy, 0, grid.height - 1) * grid.width +
             std::clamp<Index>(x + steps * dx, 0, grid.width - 1);
    };
    if (marks[at(1)] != 0) return;
    const Index inner = marks[at(1 - reach)] != 0 ? at(1 - reach) : at(0);
    const Index outer = at(reach);
    for (Index plane = 0; plane < grid.values(); plane += grid.pixels()) {
      const float step = std::abs(frame[plane + inner] - frame[plane + outer]);
      if (std::isnan(step)) continue;
      edges.frame_outline += step;
      edges.background_outline += std::abs(background[plane + inner] - background[plane + outer]);
    }
  };
  for (const Shapes::Run& run : shapes.runs()) {
    Edges edges = all[run.shape];
    cross(edges, run.begin, run.y, -1, 0);
    cross(edges, run.end - 1, run.y, 1, 0);
    for (const Index dy : {-1, 1}) {
      const Index beside = std::clamp<Index>(run.y + dy, 0, grid.height - 1) * grid.width;
      for (Index x = run.begin; x < run.end; ++x) {
        if (marks[beside + x] == 0) cross(edges, x, run.y, 0, dy);
      }
    }
    for (Index row = run.y * grid.width; row < grid.values(); row += grid.pixels()) {
      for (Index p = row + run.begin; p + reach < row + run.end; p += reach)
        edges.add_slopes(frame[p + reach] - frame[p], background[p + reach] - background[p]);
    }
    all[run.shape] = edges;
  }
  return all;
}

}  // namespace blws::detail
