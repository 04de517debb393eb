#pragma once

#include <array>

#include "blws/solvers/detail/model/blend/sheet.hpp"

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
  explicit QuadPosterior(Index width)
      : n_(width), deviations_(quad * width), root_(quad * width * width), work_(quad * width) {}

  /// Finds `log_density` of the row's known values, which are in the columns `known`.
  [[gnu::flatten]] void weigh(QuadLayout<const double> components, const double* row,
                              std::span<const std::int32_t> known,
                              std::span<const std::int32_t> gaps) {
    gaps_ = gaps;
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
    std::array<double, quad> volume{1, 1, 1, 1};
    Quad explained;
    for (Index p = 0; p < std::ssize(gaps); ++p) {
      factor_row(components, p);
      const Quad whitened = solved(pull_on(components, gaps[p], known), root(p, 0), work(0), p);
      whitened.store(work(p));
      explained.add(whitened, whitened);
      for (Index k = 0; k < quad; ++k) volume[k] *= root(p, p)[k];
    }
    distance.add(-1, explained);
    distance.store(log_density.data());
    for (Index k = 0; k < quad; ++k)
      log_density[k] = components.scalar()[k] - log_density[k] / 2 + std::log(volume[k]);
  }

  /// After that, finds the gaps' deviations from the means, and their covariances.
  [[gnu::flatten]] void fill() {
    const Index count = std::ssize(gaps_);
    // The factor's inverse goes into the upper triangle, transposed. The diagonal has it already.
    for (Index q = 0; q < count; ++q) {
      for (Index p = q + 1; p < count; ++p)
        scaled(-1, products(root(p, q), root(q, q), p - q), root(p, p)).store(root(q, p));
      Quad fill;
      fill.add(-1, products(root(q, q), work(q), count - q));
      fill.store(&deviations_[quad * gaps_[q]]);
    }
  }

  [[nodiscard]] const double* deviation(Index column) const { return &deviations_[quad * column]; }

  /// Between the row's gaps p and q, for p >= q.
  [[nodiscard]] Quad covariance(Index p, Index q) const {
    return products(&root_[quad * (p + p * n_)], &root_[quad * (p + q * n_)],
                    std::ssize(gaps_) - p);
  }

  /// Adds the filled row to the lower triangles of `sums`, with a weight for each component.
  [[gnu::flatten]] void add_to(QuadLayout<double> sums, const double* weights) {
    const Quad weight(weights);
    const auto add = [](double* sum, const Quad& a, const Quad& b) {
      Quad total(sum);
      total.add(a, b);
      total.store(sum);
    };
    for (Index k = 0; k < quad; ++k) sums.scalar()[k] += weights[k];
    for (Index q = 0; q < n_; ++q) {
      Quad weighted;
      weighted.add(weight, Quad(deviation(q)));
      add(sums.vector(q), weight, Quad(deviation(q)));
      for (Index p = q; p < n_; ++p) add(sums.matrix(p, q), weighted, Quad(deviation(p)));
    }
    for (Index q = 0; q < std::ssize(gaps_); ++q) {
      for (Index p = q; p < std::ssize(gaps_); ++p)
        add(sums.matrix(gaps_[p], gaps_[q]), weight, covariance(p, q));
    }
  }

  std::array<double, quad> log_density{};

 private:
  /// Row p of the Cholesky factor of the gaps' precision, with reciprocals on the diagonal.
  double* root(Index p, Index q) { return &root_[quad * (q + p * n_)]; }
  double* work(Index p) { return &work_[quad * p]; }

  static Quad products(const double* a, const double* b, Index count) {
    Quad sum;
    for (Index k = 0; k < count; ++k) sum.add(Quad(a + quad * k), Quad(b + quad * k));
    return sum;
  }

  static Quad scaled(double sign, const Quad& value, const double* factor) {
    Quad with_sign;
    with_sign.add(sign, value);
    Quad result;
    result.add(with_sign, Quad(factor));
    return result;
  }

  /// One step of forward substitution, along a row of the factor whose diagonal is at `count`.
  static Quad solved(Quad value, const double* row, const double* earlier, Index count) {
    value.add(-1, products(row, earlier, count));
    return scaled(1, value, row + quad * count);
  }

  void factor_row(QuadLayout<const double> components, Index p) {
    for (Index q = 0; q < p; ++q)
      solved(Quad(components.matrix(gaps_[q], gaps_[p])), root(q, 0), root(p, 0), q)
          .store(root(p, q));
    Quad pivot(components.matrix(gaps_[p], gaps_[p]));
    pivot.add(-1, products(root(p, 0), root(p, 0), p));
    pivot.store(root(p, p));
    for (Index k = 0; k < quad; ++k) root(p, p)[k] = 1 / std::sqrt(root(p, p)[k]);
  }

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

  Index n_;
  std::span<const std::int32_t> gaps_;
  std::vector<double> deviations_;
  std::vector<double> root_;
  std::vector<double> work_;
};

}  // namespace blws::detail
