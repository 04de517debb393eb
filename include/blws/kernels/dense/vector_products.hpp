#pragma once

#include <array>

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/kernels/arrays/view.hpp"

// Products of a matrix with one vector, on one thread. They are limited by reading the matrix, so
// four of its columns share each pass over the vector.

namespace blws::detail {

/// y += alpha A x.
template <ScalarType S>
[[gnu::flatten]] void add_vector_product(In<S> A, const S* x, S* y, Real<S> alpha) {
  constexpr int step = packet_size<S>;
  const Index whole = A.rows() / step * step;
  const Index grouped = A.cols() / 4 * 4;
  for (Index j = 0; j < grouped; j += 4) {
    const std::array<S, 4> weights{alpha * x[j], alpha * x[j + 1], alpha * x[j + 2],
                                   alpha * x[j + 3]};
    for (Index i = 0; i < whole; i += step) {
      Lanes<S, step> sum(y + i);
      unrolled<4>([&](int k) { sum.add(weights[k], Lanes<S, step>(&A(i, j + k))); });
      sum.store(y + i);
    }
  }
  for (Index j = 0; j < A.cols(); ++j) {
    const Index first = j < grouped ? whole : 0;
    add_scaled<S>(alpha * x[j], A.column(j) + first, y + first, A.rows() - first);
  }
}

/// y += alpha A* x.
template <ScalarType S>
[[gnu::flatten]] void add_vector_inner_products(In<S> A, const S* x, S* y, Real<S> alpha) {
  constexpr int step = 2 * packet_size<S>;
  const Index whole = A.rows() / step * step;
  const Index grouped = A.cols() / 4 * 4;
  for (Index j = 0; j < grouped; j += 4) {
    std::array<Lanes<S, step>, 4> sums;
    for (Index i = 0; i < whole; i += step) {
      const Lanes<S, step> values(x + i);
      unrolled<4>([&](int k) { sums[k].add(Lanes<S, step>(&A(i, j + k)).conj(), values); });
    }
    unrolled<4>([&](int k) { y[j + k] += alpha * sums[k].sum(); });
  }
  for (Index j = 0; j < A.cols(); ++j) {
    const Index first = j < grouped ? whole : 0;
    y[j] += alpha * dot<S>(A.column(j) + first, x + first, A.rows() - first);
  }
}

}  // namespace blws::detail
