#pragma once

#include <cmath>

#include "blws/solvers/detail/video/shapes.hpp"

namespace blws::detail {

/// What the edges say about a shape in which a frame differs from its background.
struct Edges {
  /// Along its outline. Of the two pictures, the one that has edges there holds the object.
  double frame_outline = 0;
  double background_outline = 0;
  /// Inside it: the sums of the squares and of the products of the two pictures' slopes.
  double frame_texture = 0;
  double background_texture = 0;
  double shared_texture = 0;

  [[nodiscard]] bool in_frame(double lead) const {
    return frame_outline >= lead * background_outline;
  }
  /// Then the shape is a ghost: the place that an object in the background has left.
  [[nodiscard]] bool in_background(double lead) const {
    return background_outline > lead * frame_outline;
  }
  /// The correlation of the textures.
  [[nodiscard]] double likeness() const {
    return shared_texture == 0 ? 0 : shared_texture / std::sqrt(frame_texture * background_texture);
  }
  [[nodiscard]] bool keeps_texture() const { return likeness() > 0.65; }
  /// Light keeps the texture that an object would hide. So does something transparent, but that has
  /// a sharp outline.
  [[nodiscard]] bool is_light() const { return keeps_texture() && !in_frame(3); }

  void add_slopes(double in_the_frame, double in_the_background) {
    if (std::isnan(in_the_frame - in_the_background)) return;
    frame_texture += in_the_frame * in_the_frame;
    background_texture += in_the_background * in_the_background;
    shared_texture += in_the_frame * in_the_background;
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
