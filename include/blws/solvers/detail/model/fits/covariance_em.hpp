#pragma once

#include "blws/kernels/dense/totals.hpp"
#include "blws/solvers/detail/model/gauss/conditioner.hpp"
#include "blws/solvers/detail/model/gauss/covariances.hpp"
#include "blws/solvers/detail/model/table/frame.hpp"
#include "blws/solvers/detail/model/table/sheet.hpp"

// The two steps of EM for the mean and covariance of samples with gaps (Dempster, Laird and Rubin,
// 1977).

namespace blws::detail {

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

/// The samples are the rows of a tall table, and the columns of a wide one. Every process holds all
/// of a wide table, whose few rows are not worth sharing out.
template <ScalarType S>
class CovarianceEm {
  using W = Wide<S>;

 public:
  /// Sums over filled samples, each less the mean and with its weight: their squares with the gaps'
  /// covariances, and in a last column themselves. Then the fills' squared change and their
  /// variance, the samples' squared distances, and the weights.
  using Expectation = Totals<W, 4>;

  CovarianceEm(const Observations<S>& seen, const Frame<S>& frame, const Reduction& rows)
      : wide(rows.total_rows(seen.rows()) < seen.cols()),
        processes(wide ? Reduction() : rows),
        samples(standardised(seen, frame, rows)),
        weights(samples.height()),
        variances(wide ? samples.gap_count() : 0),
        centred_(frame.centred) {
    start = first_moments();
  }

  /// About this share of the samples, by falling number of gaps so that a batch of them is even.
  [[nodiscard]] std::vector<Index> drawn(double share) const {
    std::vector<std::vector<Index>> by_gaps(samples.width() + 1);
    for (Index s = 0; s < samples.height(); ++s) {
      if (share >= 1 || lot_of(Random(), processes.first_row() + s, -2) < share)
        by_gaps[samples.width() - std::ssize(samples.gaps(s))].push_back(s);
    }
    std::vector<Index> order;
    for (const std::vector<Index>& alike : by_gaps)
      order.insert(order.end(), alike.begin(), alike.end());
    return order;
  }

  /// Fills the gaps of the chosen samples with their conditional means.
  Expectation expect(const std::vector<Index>& chosen, const Moments<W>& moments,
                     const CovarianceSettings& settings) {
    constexpr Index most_batches = 64;  // A band of them stays in cache.
    const Index n = samples.width();
    Matrix<W> root = moments.covariance;
    if (!cholesky<W>(root))
      reject("covariance_ridge is ", settings.ridge, "; it is too small for this data");
    precision = inverse_by_cholesky<W>(root);

    const Index count = std::ssize(chosen);
    const int parts = parts_for(count * n * n);
    const Index band = lanes * std::clamp<Index>(count / lanes / parts / 8, 1, most_batches);
    auto total = sum_over_parts<Expectation>(parts, [&](int part) {
      Expectation own{zeros<W>(n, n + 1)};
      for (Index first = part * band; first < count; first += parts * band)
        expect_band(&chosen[first], std::min(band, count - first), moments.mean,
                    settings.heavy_tails, own);
      return own;
    });
    total.add_other_processes(processes);
    return total;
  }

  void maximise(Expectation e, double ridge, Moments<W>& moments) const {
    const Index n = samples.width();
    W* const shift = &e.matrix(0, n);
    copy_scaled(centred_ ? 1 / e.sums[3] : 0, shift, shift, n);
    add_scaled<W>(1, shift, moments.mean.data(), n);
    for (Index q = 0; q < n; ++q) {
      for (Index p = q; p < n; ++p)
        moments.covariance(p, q) =
            e.matrix(p, q) / e.sums[3] - shift[p] * Eigen::numext::conj(shift[q]);
      moments.covariance(q, q) += ridge * start.covariance(q, q);
    }
  }

  bool wide;
  Reduction processes;  ///< Over which the samples are spread.
  Sheet<W> samples;
  Moments<W> start;
  /// Of the last expectation: its precision, each sample's weight and, if the table is wide, each
  /// gap's variance.
  Matrix<W> precision;
  Vector<double> weights;
  std::vector<double> variances;

 private:
  static constexpr int lanes = 2 * packet_size<W>;  // Two sums hide their latency.

  [[nodiscard]] Matrix<W> standardised(const Observations<S>& seen, const Frame<S>& frame,
                                       const Reduction& rows) const {
    Matrix<W> own = all_gaps<W>(seen.cols(), seen.rows());
    seen.for_each([&](Index i, Index j, S value) { own(j, i) = frame.standard(j, value); });
    if (!wide) return own;
    Matrix<W> all = zeros<W>(rows.total_rows(seen.rows()), seen.cols());
    copy<W>(adjoint_of<W>(own, false), out(all).band({rows.first_row(), seen.rows()}));
    rows.sum(all.data(), all.size());
    return all;
  }

  [[nodiscard]] Moments<W> first_moments() const {
    const Index n = samples.width();
    Matrix<W> sums = zeros<W>(n, 3);
    for (Index s = 0; s < samples.height(); ++s) {
      for (Index v = 0; v < n; ++v) {
        sums(v, 0) += 1;
        sums(v, 1) += samples.values(v, s);
        sums(v, 2) += Eigen::numext::abs2(samples.values(v, s));
      }
      for (const Index v : samples.gaps(s)) sums(v, 0) -= 1;
    }
    processes.sum(sums.data(), sums.size());
    Moments<W> first{zero_vector<W>(n), identity<W>(n)};
    for (Index v = 0; v < n; ++v) {
      const double count = std::real(sums(v, 0));
      if (count > 0 && centred_) first.mean[v] = sums(v, 1) / count;
      // The frame has scaled the columns, if that was wanted; rows get their scales here.
      if (!wide || count < few_entries) continue;
      const double variance = std::real(sums(v, 2)) / count - Eigen::numext::abs2(first.mean[v]);
      first.covariance(v, v) = std::max(variance, 1e-6);
    }
    return first;
  }

  void expect_band(const Index* chosen, Index count, const Vector<W>& mean, bool heavy_tails,
                   Expectation& total) {
    constexpr double freedom = CovarianceSettings::freedom;
    const Index n = samples.width();
    Matrix<W> deviations(n, count);
    for (Index k = 0; k < count; ++k) samples.deviations(chosen[k], mean.data(), &deviations(0, k));
    Matrix<W> pulls = zeros<W>(n, count);
    add_product<W>(Form::plain, precision, deviations, pulls, 1);
    Conditioner<W, lanes> given;
    std::vector<W> covariances(lanes * n);
    for (Index first = 0; first < count; first += lanes) {
      const auto batch = static_cast<int>(std::min<Index>(lanes, count - first));
      given.reset(std::ssize(samples.gaps(chosen[first])));
      for (int lane = 0; lane < lanes; ++lane) {
        const Index k = first + std::min(lane, batch - 1);
        given.pose(lane, samples.gaps(chosen[k]), precision, &pulls(0, k),
                   real_dot(&deviations(0, k), &pulls(0, k), n));
      }
      given.weigh();
      given.fill();
      fill({chosen + first, chosen + first + batch}, mean, given, covariances,
           out(deviations).right_of(first), total);
      for (int lane = 0; lane < batch; ++lane) {
        const Index s = chosen[first + lane];
        W* const deviation = &deviations(0, first + lane);
        const auto known = static_cast<double>(n - std::ssize(samples.gaps(s)));
        const double distance = std::max(given.distance(lane), 0.0);
        weights[s] = known == 0 ? 0 : heavy_tails ? (freedom + known) / (freedom + distance) : 1;
        total.sums += {{0, 0, distance, weights[s]}};
        add_scaled<W>(weights[s], deviation, &total.matrix(0, n), n);
        copy_scaled(std::sqrt(weights[s]), deviation, deviation, n);
      }
    }
    add_lower_gram<W>(adjoint_of<W>(deviations), out(total.matrix).left(n));
  }

  /// Takes the gaps of a batch of samples, the first of which has the most.
  void fill(std::span<const Index> batch, const Vector<W>& mean, Conditioner<W, lanes>& given,
            std::vector<W>& covariances, Out<W> deviations, Expectation& total) {
    const Index most = std::ssize(samples.gaps(batch[0]));

    for (Index q = 0; q < most; ++q) {
      for (Index p = q; p < most; ++p) given.covariances(p, q).store(&covariances[lanes * p]);
      for (Index lane = 0; lane < std::ssize(batch); ++lane) {
        const Index s = batch[lane];
        const auto gaps = samples.gaps(s);
        if (q >= std::ssize(gaps)) continue;
        const Index v = gaps[q];
        deviations(v, lane) = given.shifts(q)[lane];
        const W before = std::exchange(samples.values(v, s), mean[v] + deviations(v, lane));
        if (std::ssize(gaps) == samples.width()) continue;  // An empty sample teaches nothing.
        for (Index p = q; p < std::ssize(gaps); ++p)
          total.matrix(gaps[p], v) += covariances[lanes * p + lane];
        const double variance = std::real(covariances[lanes * q + lane]);
        if (wide) variances[samples.starts[s] + q] = variance;
        total.sums += {{Eigen::numext::abs2(samples.values(v, s) - before), variance}};
      }
    }
  }

  bool centred_;
};

}  // namespace blws::detail
