#pragma once

#include <array>

#include "blws/solvers/detail/model/gauss/conditioner.hpp"
#include "blws/solvers/detail/model/trials/weights.hpp"

// Gaussian components, four at a time. All have a row's gaps in the same places, so each step is
// one vector instruction for the four.

namespace blws::detail {

inline constexpr Index quad = 4;
using Quad = Lanes<double, quad>;

inline constexpr std::uint64_t all_quads = ~std::uint64_t{0};
inline Index quads_for(Index components) {
  return std::max<Index>(1, (components + quad - 1) / quad);
}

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

  /// Afterwards `given` has the distance of the row's known values.
  [[gnu::flatten]] void weigh(QuadLayout<const double> components, const double* row,
                              std::span<const std::int32_t> known,
                              std::span<const std::int32_t> gaps) {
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
  }

  void fill(std::span<const std::int32_t> gaps) {
    given.fill();
    for (Index q = 0; q < std::ssize(gaps); ++q)
      Quad(given.shifts(q)).store(&deviations_[quad * gaps[q]]);
  }

  /// After `fill`: had a known cell been a gap too, it would have this precision, and lie by pull
  /// over precision from where it is expected.
  [[gnu::flatten]] void leave_out(QuadLayout<const double> components, Index column,
                                  std::span<const std::int32_t> gaps, double* pull,
                                  double* precision) {
    std::array<Quad, 4> sums;
    const auto add = [&](int k, Index j) {
      sums[k].add(Quad(components.matrix(j, column)), Quad(deviation(j)));
    };
    Index j = 0;
    for (; j + 4 <= components.n; j += 4) unrolled<4>([&](int k) { add(k, j + k); });
    for (; j < components.n; ++j) add(0, j);
    ((sums[0] += sums[1]) += sums[2] += sums[3]).store(pull);
    links_.resize(quad * gaps.size());
    for (Index q = 0; q < std::ssize(gaps); ++q)
      Quad(components.matrix(gaps[q], column)).store(&links_[quad * q]);
    Quad left(components.matrix(column, column));
    left.add(-1, given.taken_by_gaps(links_.data()));
    left.store(precision);
  }

  /// From each component's mean.
  [[nodiscard]] const double* deviation(Index column) const { return &deviations_[quad * column]; }

  /// Adds the filled row to the lower triangles of `sums`, with a weight for each component, and
  /// the doubt of its fills with the component's share.
  [[gnu::flatten]] void add_to(QuadLayout<double> sums, std::span<const std::int32_t> gaps,
                               const double* weights, const double* shares) {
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
        add(sums.matrix(gaps[p], gaps[q]), Quad(shares), given.covariances(p, q));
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
  std::vector<double> links_;
};

/// What one mixture says of one row. Its parameters have a column for each four components, which
/// are Student's t with so many degrees of freedom, or else Gaussian.
class MixturePosterior {
 public:
  MixturePosterior(In<double> parameters, Index width, double freedom = infinity)
      : quads(parameters.cols(), QuadPosterior(width)),
        shares(quad * parameters.cols()),
        parameters_(parameters),
        n_(width),
        freedom_(freedom) {}

  /// Lists the fours of components that have a share in the row. Only those whose bit is set in
  /// `near` are asked, and those far from the row lose it.
  const std::vector<Index>& weigh(const double* row, std::span<const std::int32_t> gaps,
                                  std::uint64_t& near, double least_share = 1e-4) {
    constexpr double far = 20;  // In the logarithm of the density.

    known_.clear();
    for (std::int32_t j = 0, next = 0; j < n_; ++j) {
      next < std::ssize(gaps) && gaps[next] == j ? void(++next) : known_.push_back(j);
    }
    std::fill(shares.begin(), shares.end(), -infinity);
    for (Index k = 0; k < std::ssize(quads); ++k) {
      if ((near >> k & 1U) == 0) continue;
      quads[k].weigh(components(k), row, known_, gaps);
      for (int lane = 0; lane < quad; ++lane) shares[quad * k + lane] = log_density(k, lane);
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

  /// A far row counts for less in a component with heavy tails.
  double weight(Index k, int lane) {
    const double share = shares[quad * k + lane];
    if (freedom_ == infinity) return share;
    return share * (freedom_ + static_cast<double>(known_.size())) /
           (freedom_ + std::max(quads[k].given.distance(lane), 0.0));
  }

  [[nodiscard]] QuadLayout<const double> components(Index k) const {
    return {parameters_.column(k), n_};
  }
  [[nodiscard]] std::span<const std::int32_t> known() const { return known_; }

  std::vector<QuadPosterior> quads;
  std::vector<double> shares;

 private:
  double log_density(Index k, int lane) {
    const double distance = std::max(quads[k].given.distance(lane), 0.0);
    const auto count = static_cast<double>(known_.size());
    return components(k).scalar()[lane] + quads[k].given.log_volume(lane) -
           (freedom_ < infinity ? (freedom_ + count) * std::log1p(distance / freedom_) : distance) /
               2;
  }

  In<double> parameters_;
  Index n_;
  double freedom_;
  std::vector<std::int32_t> known_;
  std::vector<Index> sharing_;
};

}  // namespace blws::detail
