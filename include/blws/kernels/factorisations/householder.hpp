#pragma once

#include <cmath>
#include <vector>

#include "blws/kernels/dense/dense_products.hpp"

namespace blws::detail {

/// A Hermitian matrix as Q T Q*, with T real and tridiagonal, by Householder reflections.
template <ScalarType S>
class Tridiagonalisation {
 public:
  /// Works in the lower triangle of G, whose entries are at most 1, and leaves the reflections
  /// there.
  explicit Tridiagonalisation(Out<S> G)
      : diagonal(G.rows()), links(G.rows() - 1), G_(G), weights_(G.rows() - 1) {
    const Index n = G.rows();
    Matrix<S> w(n, 1);
    for (Index k = 0; k + 1 < n; ++k) {
      heed_interruption();
      diagonal[k] = std::real(G(k, k));
      make_reflection(k);
      if (weights_[k] != S(0)) reflect_rest(k, w.data());
    }
    diagonal[n - 1] = std::real(G(n - 1, n - 1));
  }

  [[nodiscard]] Matrix<S> basis() const {
    constexpr Index group = 8;  // Columns that stay in cache while the reflections stream past.
    const Index n = G_.rows();
    Matrix<S> Q = identity<S>(n);
    for_each_range((n + group - 1) / group, group * n * n / product_speed, [&](Range r) {
      for (Index first = r.begin * group; first < r.end() * group; first += group) {
        heed_interruption();
        const Index end = std::min(n, first + group);
        for (Index k = end - 2; k >= 0; --k) {
          const S* v = &G_(k + 1, k);
          for (Index j = std::max(first, k + 1); j < end; ++j) {
            S* q = &Q(k + 1, j);
            add_scaled<S>(-weights_[k] * dot<S>(v, q, n - k - 1), v, q, n - k - 1);
          }
        }
      }
    });
    return Q;
  }

  std::vector<double> diagonal;
  std::vector<double> links;

 private:
  /// Turns column k below the diagonal into v, such that (I - weight v v*)* maps it to a real
  /// multiple of the first unit vector.
  void make_reflection(Index k) {
    const Index size = G_.rows() - k - 1;
    S* v = &G_(k + 1, k);
    const S head = std::exchange(v[0], S(1));
    const double tail =
        sum_of_squares(v + 1, size - 1) + double{Eigen::numext::abs2(std::imag(head))};
    links[k] = std::real(head);
    if (tail <= std::pow(epsilon<S>, 4)) return;  // Squares this small may have lost their digits.
    links[k] = -std::copysign(std::sqrt(links[k] * links[k] + tail), links[k]);
    const S shifted = head - to_real<S>(links[k]);
    weights_[k] = -shifted / to_real<S>(links[k]);
    const S factor = Eigen::numext::conj(shifted) / Eigen::numext::abs2(shifted);
    for (Index i = 1; i < size; ++i) v[i] *= factor;
  }

  /// The trailing block A becomes A - v w* - w v*.
  void reflect_rest(Index k, S* w) {
    const Out<S> A = G_.below(k + 1).right_of(k + 1);
    const Index size = A.rows();
    const S* v = &G_(k + 1, k);
    const S weight = weights_[k];
    std::fill_n(w, size, S(0));
    for (Index j = 0; j < size; ++j) {
      const S* under = &A(j, j) + 1;
      w[j] += weight * (std::real(A(j, j)) * v[j] + dot<S>(under, v + j + 1, size - j - 1));
      add_scaled<S>(weight * v[j], under, w + j + 1, size - j - 1);
    }
    add_scaled<S>(weight * dot<S>(w, v, size) * Real<S>(-0.5), v, w, size);
    for (Index j = 0; j < size; ++j) {
      add_scaled<S>(-Eigen::numext::conj(w[j]), v + j, &A(j, j), size - j);
      add_scaled<S>(-Eigen::numext::conj(v[j]), w + j, &A(j, j), size - j);
    }
  }

  Out<S> G_;
  std::vector<S> weights_;
};

}  // namespace blws::detail
