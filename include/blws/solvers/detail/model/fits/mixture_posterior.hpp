#pragma once

#include <array>

#include "blws/solvers/detail/model/gauss/conditioner.hpp"
#include "blws/solvers/detail/model/trials/weights.hpp"

// Gaussian components, four at a time. All have a row's gaps in the same places, so each step is
// one vector instruction for the four.

namespace blws::detail {

inline constexpr Index quad = 4;
using Quad = Lanes<double, quad>;

/// Where four components keep their numbers, interleaved: a scalar, a vector and a matrix each.
/// Those are the logarithm of the density's factor, the mean and the precision; or, as sums over
/// rows, the weight and the first two moments about that mean.
template <std::floating_point T>
struct QuadLayout {
  T* data;
  Index n;

  static Index size(Index width) { return quad * (1 + width + width * width); }
  [[nodiscard]] T* scalar() const { return data; }
  [[nodiscard]] T* vector(Index j) const { return data + quad * (1 + j); }
  [[nodiscard]] T* matrix(Index p, Index q) const { return data + quad * (1 + n + p + q * n); }
};

/// What four components say of one row.
class QuadPosterior {
 public:
  explicit QuadPosterior(Index width) : deviations_(quad * width) {}

  /// Puts the logarithms of the densities of the row's known values into `densities`.
  [[gnu::flatten]] void weigh(QuadLayout<const double> components, const double* row,
                              std::span<const std::int32_t> known,
                              std::span<const std::int32_t> gaps, double* densities) {
    for (const Index j : known) {
      for (Index k = 0; k < quad; ++k) deviations_[quad * j + k] = row[j] - components.vector(j)[k];
    }
    Quad distance;
    for (Index q = 0; q < std::ssize(known); ++q) {
      const Quad own(deviation(known[q]));
      Quad pull;
      pull.add(2, pull_on(components, known[q], known.first(q)));
      pull.add(Quad(components.matrix(known[q], known[q])), own);
      distance.add(pull, own);
    }
    const Index count = std::ssize(gaps);
    given.reset(count);
    distance.store(given.at(count, count));
    for (Index p = 0; p < count; ++p) {
      for (Index q = 0; q <= p; ++q)
        Quad(components.matrix(gaps[q], gaps[p])).store(given.at(p, q));
      pull_on(components, gaps[p], known).store(given.at(count, p));
    }
    given.weigh();
    for (int k = 0; k < quad; ++k)
      densities[k] = components.scalar()[k] - given.distance(k) / 2 + given.log_volume(k);
  }

  void fill(std::span<const std::int32_t> gaps) {
    given.fill();
    for (Index q = 0; q < std::ssize(gaps); ++q)
      Quad(given.shifts(q)).store(&deviations_[quad * gaps[q]]);
  }

  /// From each component's mean.
  [[nodiscard]] const double* deviation(Index column) const { return &deviations_[quad * column]; }

  /// Adds the filled row to the lower triangles of `sums`, with a weight for each component.
  [[gnu::flatten]] void add_to(QuadLayout<double> sums, std::span<const std::int32_t> gaps,
                               const double* weights) {
    const Quad weight(weights);
    const auto add = [](double* sum, const Quad& a, const Quad& b) {
      Quad total(sum);
      total.add(a, b);
      total.store(sum);
    };
    for (Index k = 0; k < quad; ++k) sums.scalar()[k] += weights[k];
    for (Index q = 0; q < sums.n; ++q) {
      Quad weighted;
      weighted.add(weight, Quad(deviation(q)));
      add(sums.vector(q), weight, Quad(deviation(q)));
      for (Index p = q; p < sums.n; ++p) add(sums.matrix(p, q), weighted, Quad(deviation(p)));
    }
    for (Index q = 0; q < std::ssize(gaps); ++q) {
      for (Index p = q; p < std::ssize(gaps); ++p)
        add(sums.matrix(gaps[p], gaps[q]), weight, given.covariances(p, q));
    }
  }

  Conditioner<double, quad> given;

 private:
  /// The precision between a column and others, times the deviations there.
  [[nodiscard]] Quad pull_on(QuadLayout<const double> components, Index column,
                             std::span<const std::int32_t> others) const {
    const auto add = [&](Quad& sum, Index k) {
      sum.add(Quad(components.matrix(others[k], column)), Quad(deviation(others[k])));
    };
    Quad even;
    Quad odd;
    for (Index k = 1; k < std::ssize(others); k += 2) {
      add(even, k - 1);
      add(odd, k);
    }
    if (others.size() % 2 == 1) add(even, std::ssize(others) - 1);
    return even += odd;
  }

  std::vector<double> deviations_;
};

/// What one mixture says of one row. Its parameters have a column for each four components.
class MixturePosterior {
 public:
  MixturePosterior(In<double> parameters, Index width)
      : quads(parameters.cols(), QuadPosterior(width)),
        shares(quad * parameters.cols()),
        parameters_(parameters),
        n_(width) {}

  /// Lists the fours of components that have a share in the row. Only those whose bit is set in
  /// `near` are asked, and those far from the row lose it.
  const std::vector<Index>& weigh(const Sheet<>& sheet, Index i, std::uint64_t& near) {
    constexpr double far = 20;  // In the logarithm of the density.
    constexpr double least_share = 1e-4;
    const auto gaps = sheet.gaps(i);
    known_.clear();
    for (std::int32_t j = 0, next = 0; j < n_; ++j) {
      next < std::ssize(gaps) && gaps[next] == j ? void(++next) : known_.push_back(j);
    }
    std::fill(shares.begin(), shares.end(), -infinity);
    for (Index k = 0; k < std::ssize(quads); ++k) {
      if ((near >> k & 1U) != 0)
        quads[k].weigh(components(k), sheet.row(i), known_, gaps, &shares[quad * k]);
    }
    const double most = *std::max_element(shares.begin(), shares.end());
    double total = 0;
    for (double& share : shares) total += share = share > most - far ? std::exp(share - most) : 0;
    for (double& share : shares) share /= total;
    sharing_.clear();
    for (Index k = 0; k < std::ssize(quads); ++k) {
      const double largest = largest_magnitude(&shares[quad * k], quad);
      if (largest == 0) near &= ~(std::uint64_t{1} << k);
      if (largest >= least_share) quads[sharing_.emplace_back(k)].fill(gaps);
    }
    return sharing_;
  }

  /// Adds four components' guesses at the row's gap q.
  void add_guesses(Index k, Index q, Index column, Blender& blender) {
    const auto variances = quads[k].given.covariance(q, q);
    for (int lane = 0; lane < quad; ++lane)
      blender.add(
          {components(k).vector(column)[lane] + quads[k].deviation(column)[lane], variances[lane]},
          shares[quad * k + lane]);
  }

  std::vector<QuadPosterior> quads;
  std::vector<double> shares;

 private:
  [[nodiscard]] QuadLayout<const double> components(Index k) const {
    return {parameters_.column(k), n_};
  }

  In<double> parameters_;
  Index n_;
  std::vector<std::int32_t> known_;
  std::vector<Index> sharing_;
};

}  // namespace blws::detail
