#pragma once

#include "blws/kernels/factorisations/cholesky.hpp"
#include "blws/kernels/factorisations/small_systems.hpp"
#include "blws/solvers/detail/loop/archive.hpp"
#include "blws/solvers/detail/model/fits/samples.hpp"

// The two steps of EM for the mean and covariance of samples with gaps (Dempster, Laird and Rubin,
// 1977).

namespace blws::detail {

template <ScalarType W>
struct Moments {
  Vector<W> mean{};
  Matrix<W> covariance{};  ///< Its lower triangle.

  void fields(Archive& archive) {
    archive.matrix(mean);
    archive.matrix(covariance);
  }
};

struct CovarianceSettings {
  /// Where a path of ridges starts, and its step: half a decade.
  static constexpr double first_ridge = 0.1;
  static constexpr double ridge_step = 0.31622776601683794;
  /// Student's t with so many degrees of freedom gives an unusual sample about half the weight.
  static constexpr double freedom = 8;

  /// Added to each variance at each step, in units of that variance at the start.
  double ridge = first_ridge;
  bool heavy_tails = false;
};

template <ScalarType S>
class CovarianceEm {
  using W = Wide<S>;

 public:
  /// Sums over filled samples, each less the mean and with its weight.
  struct Expectation {
    Vector<W> sum;
    Matrix<W> squares;  ///< With the gaps' covariances.
    /// The fills' squared change and their variance; the samples' squared distances; the weights.
    Sums<4> sums{};
  };

  CovarianceEm(const Observations<S>& seen, const Frame<S>& frame, const Reduction& rows)
      : samples(seen, frame, rows),
        weights(samples.count()),
        variances(samples.wide ? samples.gaps_before(samples.count()) : 0),
        centred_(frame.centred) {
    start = first_moments();
  }

  /// Fills the gaps of the chosen samples with their conditional means.
  Expectation expect(const std::vector<Index>& chosen, const Moments<W>& moments,
                     const CovarianceSettings& settings) {
    constexpr Index most_batches = 64;  // A band of them stays in cache.
    const Index n = samples.variables();
    Matrix<W> root = moments.covariance;
    if (!cholesky<W>(root))
      reject("covariance_ridge is ", settings.ridge, "; it is too small for this data");
    precision = inverse_by_cholesky<W>(root);

    const Index count = std::ssize(chosen);
    const int parts = parts_for(count * n * n);
    const Index band = lanes * std::clamp<Index>(count / lanes / parts / 8, 1, most_batches);
    std::vector<Expectation> partial(parts, {zero_vector<W>(n), zeros<W>(n, n)});
    for_each_part(parts, [&](int part) {
      for (Index first = part * band; first < count; first += parts * band) {
        expect_band(&chosen[first], std::min(band, count - first), moments.mean,
                    settings.heavy_tails, partial[part]);
      }
    });
    Expectation& total = partial[0];
    for (int part = 1; part < parts; ++part) {
      add_scaled<W>(1, partial[part].sum.data(), total.sum.data(), n);
      add_scaled<W>(1, partial[part].squares.data(), total.squares.data(), n * n);
      total.sums += partial[part].sums;
    }
    samples.processes.sum(total.sum.data(), n);
    samples.processes.sum(total.squares.data(), n * n);
    samples.processes.sum(total.sums.data(), 4);
    return std::move(total);
  }

  void maximise(Expectation e, double ridge, Moments<W>& moments) const {
    const Index n = samples.variables();
    rescale(e.sum, centred_ ? 1 / e.sums[3] : 0);
    add_scaled<W>(1, e.sum.data(), moments.mean.data(), n);
    for (Index q = 0; q < n; ++q) {
      for (Index p = q; p < n; ++p) {
        moments.covariance(p, q) =
            e.squares(p, q) / e.sums[3] - e.sum[p] * Eigen::numext::conj(e.sum[q]);
      }
      moments.covariance(q, q) += ridge * start.covariance(q, q);
    }
  }

  Samples<S> samples;
  Moments<W> start;
  /// Of the last expectation: its precision, each sample's weight and, if the table is wide, each
  /// gap's variance.
  Matrix<W> precision;
  Vector<double> weights;
  std::vector<double> variances;

 private:
  static constexpr int lanes = SmallSystems<W>::lanes;

  [[nodiscard]] Moments<W> first_moments() const {
    const Index n = samples.variables();
    Matrix<W> sums = zeros<W>(n, 3);
    for (Index s = 0; s < samples.count(); ++s) {
      for (Index v = 0; v < n; ++v) {
        sums(v, 0) += 1;
        sums(v, 1) += samples.values(v, s);
        sums(v, 2) += Eigen::numext::abs2(samples.values(v, s));
      }
      for (const Index v : samples.gaps(s)) sums(v, 0) -= 1;
    }
    samples.processes.sum(sums.data(), sums.size());
    Moments<W> first{zero_vector<W>(n), identity<W>(n)};
    for (Index v = 0; v < n; ++v) {
      const double count = std::real(sums(v, 0));
      if (count > 0 && centred_) first.mean[v] = sums(v, 1) / count;
      // The frame has scaled the columns, if that was wanted; rows get their scales here.
      if (!samples.wide || count < few_entries) continue;
      const double variance = std::real(sums(v, 2)) / count - Eigen::numext::abs2(first.mean[v]);
      first.covariance(v, v) = std::max(variance, 1e-6);
    }
    return first;
  }

  void expect_band(const Index* chosen, Index count, const Vector<W>& mean, bool heavy_tails,
                   Expectation& total) {
    const Index n = samples.variables();
    Matrix<W> deviations(n, count);
    for (Index k = 0; k < count; ++k) {
      for (Index v = 0; v < n; ++v) deviations(v, k) = samples.values(v, chosen[k]) - mean[v];
      for (const Index v : samples.gaps(chosen[k])) deviations(v, k) = 0;
    }
    Matrix<W> pulls = zeros<W>(n, count);
    add_product<W>(Form::plain, precision, deviations, pulls, 1);
    SmallSystems<W> systems;
    for (Index first = 0; first < count; first += lanes) {
      const Index order = std::ssize(samples.gaps(chosen[first])) + 1;
      const auto batch = static_cast<int>(std::min<Index>(lanes, count - first));
      systems.reset(order);
      for (int lane = 0; lane < batch; ++lane)
        pose(chosen[first + lane], &pulls(0, first + lane), {systems, lane, order});
      systems.solve(order - 1);
      for (int lane = 0; lane < batch; ++lane) {
        const Index s = chosen[first + lane];
        W* const deviation = &deviations(0, first + lane);
        const double distance =
            fill(s, mean, &pulls(0, first + lane), {systems, lane, order}, deviation, total);
        const auto known = static_cast<double>(n - std::ssize(samples.gaps(s)));
        constexpr double freedom = CovarianceSettings::freedom;
        weights[s] = known == 0 ? 0 : heavy_tails ? (freedom + known) / (freedom + distance) : 1;
        total.sums[3] += weights[s];
        add_scaled<W>(weights[s], deviation, total.sum.data(), n);
        copy_scaled(std::sqrt(weights[s]), deviation, deviation, n);
      }
    }
    add_lower_gram<W>(adjoint_of<W>(deviations), total.squares);
  }

  /// One sample's equations: the precision among its gaps, and in the last column a right side.
  struct System {
    SmallSystems<W>& batch;
    int lane;
    Index order;

    [[nodiscard]] W& lower(Index p, Index q) const {
      return batch.packed(lane, packed_index(order, p, q));
    }
  };

  void pose(Index s, const W* pull, const System& system) const {
    const auto gaps = samples.gaps(s);
    for (Index q = 0; q < std::ssize(gaps); ++q) {
      for (Index p = q; p < std::ssize(gaps); ++p) system.lower(p, q) = precision(gaps[p], gaps[q]);
      system.batch.set(system.lane, q, system.order - 1, -pull[gaps[q]]);
    }
  }

  /// Takes one sample's solved system, and gives its squared Mahalanobis distance.
  double fill(Index s, const Vector<W>& mean, const W* pull, const System& system, W* deviation,
              Expectation& total) {
    const Index n = samples.variables();
    const auto gaps = samples.gaps(s);
    double distance = real_dot(deviation, pull, n);
    for (Index q = 0; q < std::ssize(gaps); ++q) {
      const Index v = gaps[q];
      deviation[v] = system.batch.get(system.lane, q, system.order - 1);
      distance += std::real(Eigen::numext::conj(deviation[v]) * pull[v]);
      const W before = std::exchange(samples.values(v, s), mean[v] + deviation[v]);
      if (std::ssize(gaps) == n) continue;  // An empty sample teaches nothing.
      for (Index p = q; p < std::ssize(gaps); ++p) total.squares(gaps[p], v) -= system.lower(p, q);
      const double variance = -std::real(system.lower(q, q));
      if (samples.wide) variances[samples.gaps_before(s) + q] = variance;
      total.sums[0] += Eigen::numext::abs2(samples.values(v, s) - before);
      total.sums[1] += variance;
    }
    total.sums[2] += distance;
    return std::max(distance, 0.0);
  }

  bool centred_;
};

}  // namespace blws::detail
