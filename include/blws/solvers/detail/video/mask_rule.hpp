#pragma once

#include <functional>

#include "blws/kernels/threads/parallel.hpp"
#include "blws/solvers/detail/video/edges.hpp"
#include "blws/solvers/detail/video/labelling.hpp"
#include "blws/solvers/detail/video/relight.hpp"

namespace blws::detail {

/// Decides where a frame shows something that its background lacks. One object serves one thread.
class MaskRule {
 public:
  /// About how many operations a pixel takes.
  static constexpr Index cost = 30;
  /// A smaller shape has too little outline and texture to be judged by them.
  static constexpr Index telling_area = 100;
  /// By this factor, one picture's outline is clearly the stronger.
  static constexpr double clear_lead = 1.5;
  static constexpr double sharp_lead = 3;

  explicit MaskRule(const Tolerance& tolerance)
      : tolerance_(tolerance), grid_(tolerance.grid), labelling_(grid_) {}

  using Keep = FunctionRef<bool(const Edges& edges, Index area)>;

  /// Marks the shapes in which the two differ, and keeps some.
  void mark(const float* frame, const float* background, std::uint8_t* marks, Keep keep) {
    find(frame, background, marks).paint(marks, 0, std::not_fn(keep));
  }

  /// The same, after any large patch of new light has been put into the background: the objects in
  /// it would make one shape with it. Gives the area of that light.
  Index mark_relit(const float* frame, float* background, std::uint8_t* marks, Keep keep) {
    const Index large = std::max(telling_area, grid_.pixels() / 50);
    const Found found = find(frame, background, marks);
    Marks lit(grid_.pixels());
    const Index area = found.paint(lit.data(), 1, [&](const Edges& edges, Index size) {
      return size >= large && is_light(edges, size);
    });
    if (area == 0) {
      found.paint(marks, 0, std::not_fn(keep));
    } else {
      relight(tolerance_, frame, lit, background);
      mark(frame, background, marks, keep);
    }
    return area;
  }

  /// Marks what moves, which is neither a ghost nor light. Gives the area of those two, where the
  /// background was out of date.
  Index mark_objects(const float* frame, float* background, std::uint8_t* marks) {
    Index dropped = 0;
    const Index lit = mark_relit(frame, background, marks, [&](const Edges& edges, Index area) {
      const bool moves =
          area < telling_area || !(edges.in_background(clear_lead) || is_light(edges, area));
      dropped += moves ? 0 : area;
      return moves;
    });
    return lit + dropped;
  }

  /// Something transparent keeps the texture too, but it has a sharp outline and is not huge.
  [[nodiscard]] bool is_light(const Edges& edges, Index area) const {
    return edges.keeps_texture() && (!edges.in_frame(sharp_lead) || area > grid_.pixels() / 10);
  }

  /// The squared difference in light up to which a pixel with this unrest counts as background.
  [[nodiscard]] static float least_contrast(const Levels& levels, float unrest) {
    return squared(light_deviations) * unrest + squared(darker / 2) + squared(levels.least);
  }

 private:
  // A pixel may differ by so many deviations of its own unrest,
  static constexpr float light_deviations = 3;
  static constexpr float colour_deviations = 3.5F;
  // and by these shares of its brightness, as faint shadows and reflections make it.
  static constexpr float darker = 0.15F;
  static constexpr float brighter = 0.17F;
  static constexpr float recoloured = 0.055F;
  /// Without colour there is one test and not two, so it must be the keener.
  static constexpr float keener_in_grey = 1.25F;

  /// Evidence runs from -1, for no difference, through 0 at the tolerance, to this.
  static constexpr float most_evidence = 2;
  // A piece of outline costs the first anywhere, so that two strong pixels pay for theirs. The
  // second is added where the difference has no edge, and the third where the scene is restless:
  // leaves and waves move in patches, so there a shape must be larger to count.
  static constexpr float outline_cost = 0.3F;
  static constexpr float smooth_cost = 3;
  static constexpr float restless_cost = 3;
  /// In squared tolerances, the edge at which the second is halved.
  static constexpr float clear_edge = 0.5F;
  /// As a share of the range, the tolerance for unrest at which the third is about half.
  static constexpr float restless = 0.1F;

  struct Found {
    Shapes shapes;
    std::vector<Edges> edges;

    /// Gives the chosen shapes this value, and counts their pixels.
    Index paint(std::uint8_t* marks, std::uint8_t value, Keep choose) const {
      Marks chosen(edges.size());
      Index area = 0;
      for (Index k = 0; k < shapes.count(); ++k) {
        chosen[k] = choose(edges[k], shapes.area(k)) ? 1 : 0;
        area += chosen[k] * shapes.area(k);
      }
      shapes.paint(marks, value, [&](Index k) { return chosen[k] != 0; });
      return area;
    }
  };

  Found find(const float* frame, const float* background, std::uint8_t* marks) {
    const Comparison comparison(tolerance_, frame, background);
    weigh(comparison, {0, 1}, 0, 0);
    weigh(comparison, {1, grid_.width - 1}, 1, 0);
    weigh(comparison, {grid_.width, grid_.pixels() - grid_.width}, 1, grid_.width);
    labelling_.solve(marks);
    set_where(tolerance_.excluded, 0, marks);
    close_gaps(grid_, 2, marks);
    fill_holes(grid_, marks);
    set_where(tolerance_.excluded, 0, marks);
    Found found{Shapes(grid_, marks), {}};
    found.edges = edges_of(grid_, found.shapes, marks, frame, background);
    return found;
  }

  /// `left` and `up` lead to the neighbours, and are 0 where there is none.
  void weigh(Comparison comparison, Range pixels, Index left, Index up) {
    const float* const light_unrest = tolerance_.unrest.light.data();
    const float* const colour_unrest = tolerance_.unrest.colour.data();
    float* const evidence = labelling_.evidence.data();
    float* const left_cost = labelling_.left_cost.data();
    float* const upper_cost = labelling_.upper_cost.data();
    const float least = squared(tolerance_.levels.least);
    const float keenness = tolerance_.levels.coloured ? 1 : keener_in_grey;
    // A cell's area grows faster than its outline.
    const float most = most_evidence * static_cast<float>(tolerance_.cell_side);
    for_each_entry<float>(pixels.begin, pixels.end(), [=]<class V>(V zero, Index p) {
      const auto square = [](float x) { return V::all(squared(x)); };
      const Difference<V> d = comparison.at(zero, p);
      const V unrest = square(light_deviations) * V::load(light_unrest + p);
      const V share = d.sign.if_at_most(zero, square(darker), square(brighter));
      const V light = unrest + share * d.brightness + V::all(least);
      const V colour = square(colour_deviations) * V::load(colour_unrest + p) +
                       square(recoloured) * d.brightness + V::all(least);
      const V size = ((d.light * colour + d.colour * light) / (light * colour)).root();
      (size * V::all(keenness) - V::all(1)).min(V::all(most)).store(evidence + p);

      const V base =
          V::all(outline_cost) + V::all(restless_cost) * unrest / (light + square(restless));
      const V clear = V::all(clear_edge) * light;
      const auto cost_of = [&](Index step) {
        return base + V::all(smooth_cost) * clear / (clear + comparison.edge(zero, p, step));
      };
      cost_of(left).store(left_cost + p);
      cost_of(up).store(upper_cost + p);
    });
  }

  const Tolerance& tolerance_;
  Grid grid_;
  Labelling labelling_;
};

/// Calls `body` with a rule and the number of each of so many frames, on all threads.
inline void for_each_frame(const Tolerance& tolerance, Index count,
                           FunctionRef<void(MaskRule&, Index)> body) {
  const auto parts = static_cast<int>(
      std::min<Index>(count, parts_for(count * MaskRule::cost * tolerance.grid.pixels())));
  for_each_part(parts, [&](int part) {
    MaskRule rule(tolerance);
    for (Index j = part; j < count; j += parts) body(rule, j);
  });
}

}  // namespace blws::detail
