#pragma once

#include <stdexcept>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/precompiled.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/dense/blas.hpp"
#include "blws/kernels/factorisations/qr_eigen.hpp"

namespace blws::detail {

/// Replaces the Hermitian matrix in the lower triangle of G by its eigenvectors, and returns the
/// eigenvalues in decreasing order.
template <ScalarType S>
Vector<Real<S>> hermitian_eigen(Matrix<S>& G, const Reduction& processes) {
  Vector<Real<S>> values(G.rows());
  if (G.rows() == 0) return values;
  const Index n = G.rows();
  processes.together([&] {
    bool solved = true;
    for (Index j = 0; j < n; ++j) solved = solved && all_finite(&G(j, j), n - j);
#ifdef BLWS_USE_BLAS
    solved = solved && (n <= blas::largest_eigenproblem ? blas::hermitian_eigen<S>(G, values)
                                                        : qr_eigen<S>(G, values));
#else
    solved = solved && qr_eigen<S>(G, values);
#endif
    if (!solved || !all_finite(values)) {
      throw std::runtime_error("blws: an eigenproblem failed; a product may have overflowed");
    }
  });
  std::reverse(values.data(), values.data() + n);
  for (Index j = 0; j < n / 2; ++j) std::swap_ranges(&G(0, j), &G(0, j) + n, &G(0, n - 1 - j));
  processes.agree(values.data(), values.size());
  processes.agree(G.data(), G.size());
  return values;
}
BLWS_DETAIL_PRECOMPILED(hermitian_eigen)

}  // namespace blws::detail
