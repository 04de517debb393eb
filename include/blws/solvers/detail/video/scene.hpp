#pragma once

#include "blws/solvers/detail/video/still.hpp"
#include "blws/solvers/detail/video/unrest.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// A frame's background is still + basis w, for weights w that are about standard normal.
struct Scene {
  Tolerance tolerance;
  Floats still{};
  Matrix<float> basis{};
};

/// Learns a scene from a sample of its frames. What moves is a hole, and the background is the
/// low-rank completion of the rest; each is found from the other, in turn.
template <std::same_as<float> S>
class SceneLearning {
 public:
  /// The tolerance brings the grid, the levels and the excluded pixels.
  SceneLearning(Tolerance tolerance, const FrameSample& sample, const BackendRef<S>& backend)
      : scene_{std::move(tolerance)},
        grid_(scene_.tolerance.grid),
        sample_(sample),
        frames_(sample.frames()),
        backend_(backend),
        holes_(grid_.pixels() * sample.size()),
        freedom_(sample.size()) {}

  Scene run() && {
    constexpr int rounds = 3;
    Tolerance& tolerance = scene_.tolerance;
    tolerance.unrest = unrest_of_changes(tolerance, sample_);
    scene_.still = median_picture(tolerance, frames_);
    remove_ghosts(tolerance, frames_, scene_.still);
    start_from_the_still();
    for (int round = 0; round < rounds; ++round) {
      find_holes();
      fill_and_centre();
      fit_low_rank(round + 1 == rounds);
      tolerance.unrest = unrest_of_misfits(tolerance, frames_, fitted_, holes_, freedom_);
    }
    return std::move(scene_);
  }

 private:
  /// More directions than these would learn the objects that were missed, and no more light.
  static constexpr Index most_rank = 8;
  static constexpr Index frames_per_direction = 4;

  void start_from_the_still() {
    // The quartile of the changes is under half a deviation. That suits the search for ghosts, but
    // would now make holes of all the leaves.
    constexpr float widening = 1.5F;
    for (Floats* unrest : {&scene_.tolerance.unrest.light, &scene_.tolerance.unrest.colour}) {
      for (float& value : *unrest) value *= squared(widening);
    }
    resize_large(fitted_, grid_.values(), frames_.cols());
    fill_with_the_still();
  }

  void fill_with_the_still() {
    for_each_range(frames_.cols(), grid_.values(), [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j)
        std::copy(scene_.still.begin(), scene_.still.end(), &fitted_(0, j));
    });
  }

  /// Whatever is no hole is learnt: light, which keeps the texture, and leaves and waves, whose
  /// small shapes have edges in both pictures.
  void find_holes() {
    constexpr Index large = 2 * MaskRule::telling_area;
    constexpr Index margin = 2;
    for_each_frame(scene_.tolerance, frames_.cols(), [&](MaskRule& rule, Index j) {
      std::uint8_t* const holes = &holes_[j * grid_.pixels()];
      rule.mark_relit(frames_.column(j), &fitted_(0, j), holes,
                      [&](const Edges& edges, Index area) {
                        return !rule.is_light(edges, area) &&
                               edges.in_frame(area > large ? 1 : MaskRule::clear_lead);
                      });
      dilate(grid_, margin, holes);
      set_where(scene_.tolerance.excluded, 1, holes);
    });
  }

  /// The fit becomes the frames, with the old fit in their holes, less their mean: the new still.
  void fill_and_centre() {
    constexpr Index band = 1024;
    const Index count = frames_.cols();
    const auto on_band = [&](Index plane, Range r, Floats& covered) {
      float* const still = &scene_.still[plane + r.begin];
      for (Index j = 0; j < count; ++j) {
        const float* const frame = &frames_(plane + r.begin, j);
        float* const fit = &fitted_(plane + r.begin, j);
        std::copy_n(&holes_[j * grid_.pixels() + r.begin], r.size, covered.data());
        for_each_entry<S>(0, r.size, [&]<class V>(V zero, Index p) {
          const V seen = V::load(&covered[p]).if_equal(zero, V::load(frame + p), V::load(fit + p));
          (seen.if_equal(seen, seen, V::load(fit + p)) - V::load(still + p)).store(fit + p);
        });
      }
      Floats& mean = covered;
      std::fill(mean.begin(), mean.end(), 0.0F);
      const float share = 1 / static_cast<float>(count);
      for (Index j = 0; j < count; ++j)
        add_scaled<S>(share, &fitted_(plane + r.begin, j), mean.data(), r.size);
      for (Index j = 0; j < count; ++j)
        add_scaled<S>(-1, mean.data(), &fitted_(plane + r.begin, j), r.size);
      add_scaled<S>(1, mean.data(), still, r.size);
    };
    for_each_range(grid_.pixels(), count * grid_.channels, [&](Range r) {
      Floats covered(band);
      for (Index first = r.begin; first < r.end(); first += band) {
        for (Index plane = 0; plane < grid_.values(); plane += grid_.pixels())
          on_band(plane, {first, std::min(band, r.end() - first)}, covered);
      }
    });
  }

  /// A little above the largest singular value that the unrest alone would give. It sets the rank.
  [[nodiscard]] double threshold() const {
    constexpr double above = 1.5;
    constexpr float least_noise = 0.004F;
    const auto& [light, colour] = scene_.tolerance.unrest;
    const Marks& excluded = scene_.tolerance.excluded;
    double sum = 0;
    for (Index p = 0; p < grid_.pixels(); ++p) {
      if (excluded.empty() || excluded[p] == 0) sum += light[p] + colour[p] + squared(least_noise);
    }
    const double noise = std::sqrt(sum / static_cast<double>(grid_.pixels()));
    return above * noise * scene_.tolerance.levels.range *
           (std::sqrt(grid_.values()) + std::sqrt(frames_.cols()));
  }

  /// Each frame gets the fit that ridge regression on the other frames would give it. So a
  /// direction that one frame alone has, such as an object that was missed, explains nothing.
  void fit_low_rank(bool verify) {
    const Index count = frames_.cols();
    const Index most = std::min({most_rank, count / frames_per_direction, grid_.values()});
    const double tau = threshold();
    LowRank<S> X = LowRank<S>::zero(grid_.values(), count);
    if (most > 0) {
      X = shrink<S>(
          checked_operator("the sample", fitted_), tau, backend_,
          {.absolute_tolerance = tau, .verify = verify, .expected_rank = most, .max_rank = most},
          random_);
    }
    // Of each direction, the share that the ridge takes away.
    std::vector<double> lost(X.rank());
    for (Index k = 0; k < X.rank(); ++k) lost[k] = 1 / (1 + std::pow((X.s[k] / tau + 1) / 2, 2));
    for (Index j = 0; j < count; ++j) {
      double leverage = 0;
      for (Index k = 0; k < X.rank(); ++k) leverage += (1 - lost[k]) * squared(X.V(j, k));
      const double others = std::max(1 - leverage, epsilon<S>);
      for (Index k = 0; k < X.rank(); ++k)
        X.V(j, k) *= to_real<S>((X.s[k] + tau) * (1 - lost[k] / others));
      freedom_[j] = to_real<S>(std::max(0.25, others - 1 / static_cast<double>(count)));
    }
    fill_with_the_still();
    multiply<S>(Form::adjoint_right, X.U, X.V, fitted_, 1, true);
    for (Index k = 0; k < X.rank(); ++k) {
      double squares = 0;
      for (Index j = 0; j < count; ++j) squares += double{X.V(j, k)} * X.V(j, k);
      copy_scaled(std::sqrt(squares / static_cast<double>(count)), &X.U(0, k), &X.U(0, k),
                  X.rows());
    }
    scene_.basis = std::move(X.U);
  }

  Scene scene_;
  Grid grid_;
  const FrameSample& sample_;
  In<S> frames_;
  BackendRef<S> backend_;
  Marks holes_;
  Floats freedom_;
  Matrix<S> fitted_;
  Random random_;
};

}  // namespace blws::detail
