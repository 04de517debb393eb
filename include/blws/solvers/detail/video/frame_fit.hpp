#pragma once

#include "blws/kernels/factorisations/cholesky.hpp"
#include "blws/solvers/detail/video/scene.hpp"

namespace blws::detail {

/// Finds a frame's background in a scene, by a robust regression on a few thousand of its values.
/// Besides the basis it may change the gain and the offset, as a camera's exposure does.
template <std::same_as<float> S>
class FrameFit {
 public:
  explicit FrameFit(Scene scene) : scene_(std::move(scene)), rank_(scene_.basis.cols()) {
    constexpr Index enough = 3000;
    const auto& [grid, levels, unrest, excluded, cell_side] = scene_.tolerance;
    std::vector<Index> open;
    for (Index k = 0; k < grid.values(); ++k) {
      if (excluded.empty() || excluded[k % grid.pixels()] == 0) open.push_back(k);
    }
    const Index count = std::min(enough, std::ssize(open));
    design_.resize(count, rank_ + 2);
    Random random;
    for (Index i = 0; i < count; ++i) {  // One from each stretch; a stride could follow an edge.
      const Range stretch = split(std::ssize(open), i, count);
      const Index at = open[stretch.begin + random.bits() % stretch.size];
      const Index p = at % grid.pixels();
      const float deviation = std::sqrt(unrest.light[p] + unrest.colour[p] + squared(levels.least));
      const float weight = 1 / (levels.range * deviation);
      probes_.push_back({at, weight});
      for (Index k = 0; k < rank_; ++k) design_(i, k) = weight * scene_.basis(at, k);
      design_(i, rank_) = weight * exposure * (scene_.still[at] - levels.black);
      design_(i, rank_ + 1) = weight * exposure * levels.range;
    }
  }

  [[nodiscard]] const Scene& scene() const { return scene_; }

  void background_of(const float* frame, float* background) const {
    const Matrix<S> w = weights_of(frame);
    const Levels& levels = scene_.tolerance.levels;
    const float gain = exposure * w(rank_);
    const float offset = exposure * w(rank_ + 1) * levels.range - gain * levels.black;
    const Index size = std::ssize(scene_.still);
    for_each_entry<S>(0, size, [&, still = scene_.still.data()]<class V>(V, Index k) {
      (V::load(still + k) * V::all(1 + gain) + V::all(offset)).store(background + k);
    });
    add_product<S>(Form::plain, scene_.basis, in(w).top(rank_), {background, size, 1, size}, 1);
  }

 private:
  /// The usual change of the gain, and of the offset as a share of the range.
  static constexpr float exposure = 0.05F;

  struct Probe {
    Index at;
    float weight;
  };

  /// Reweighted least squares under the Geman-McClure loss. Its knee follows the median misfit, so
  /// it starts wide enough for any change of light, and ends too narrow for an object to pull.
  [[nodiscard]] Matrix<S> weights_of(const float* frame) const {
    constexpr int steps = 6;
    constexpr float ridge = 3;  // Above 1, as neighbouring values do not err independently.
    const Index count = design_.rows();
    Matrix<S> target(count, 1);
    std::vector<Index> missing;
    for (Index i = 0; i < count; ++i) {
      const auto [at, weight] = probes_[i];
      target(i) = weight * (frame[at] - scene_.still[at]);
      if (std::isfinite(squared(target(i)))) continue;
      target(i) = 0;
      missing.push_back(i);
    }
    Matrix<S> trust = target;
    Matrix<S> weighted(count, design_.cols());
    Matrix<S> w;
    for (int step = 0; step < steps; ++step) {
      trust_from_misses(trust);
      for (const Index i : missing) trust(i) = 0;
      for (Index k = 0; k < design_.cols(); ++k) {
        for_each_entry<S>(0, count, [&]<class V>(V, Index i) {
          (V::load(&design_(i, k)) * V::load(&trust(i))).store(&weighted(i, k));
        });
      }
      Matrix<S> normal = product<S>(weighted, design_, Form::adjoint_left);
      w = product<S>(weighted, target, Form::adjoint_left);
      // The relative part outweighs the rounding, so that the factor exists.
      for (Index k = 0; k < normal.cols(); ++k) normal(k, k) += ridge + 1e-4F * normal(k, k);
      if (!cholesky<S>(normal)) return zeros<S>(design_.cols(), 1);
      solve_by_cholesky<S>(normal, w.data());
      trust = target;
      subtract_product<S>(design_, w, trust);
    }
    return w;
  }

  static void trust_from_misses(Matrix<S>& misses) {
    constexpr Index stride = 7;
    std::vector<double> sizes;
    for (Index i = 0; i < misses.size(); i += stride) sizes.push_back(std::abs(misses(i)));
    const double knee = std::max(2.0, 3 * quantile(std::move(sizes), 0.5, {}));
    for_each_entry<S>(0, misses.size(), [&]<class V>(V, Index i) {
      const V excess = (V::load(&misses(i)) * V::all(1 / knee)).square();
      (V::all(1) / (V::all(1) + excess)).square().store(&misses(i));
    });
  }

  Scene scene_;
  Index rank_;
  std::vector<Probe> probes_;
  Matrix<S> design_;
};

}  // namespace blws::detail
