#pragma once

#include <stdexcept>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/blas.hpp"
#include "blws/kernels/qr_eigen.hpp"

namespace blws::detail {

/// Replaces the Hermitian matrix in the lower triangle of G by its eigenvectors, and returns the
/// eigenvalues in decreasing order.
template <ScalarType S>
Vector<Real<S>> hermitian_eigen(Matrix<S>& G, const Reduction& processes) {
  Vector<Real<S>> values(G.rows());
  if (G.rows() == 0) return values;
  processes.together([&] {
#ifdef BLWS_USE_BLAS
    const bool solved = blas::hermitian_eigen<S>(G, values);
#else
    const bool solved = qr_eigen<S>(G, values);
#endif
    if (!solved || !values.allFinite()) {
      throw std::runtime_error("blws: an eigenproblem failed; a product may have overflowed");
    }
  });
  values.reverseInPlace();
  G.rowwise().reverseInPlace();
  processes.agree(values.data(), values.size());
  processes.agree(G.data(), G.size());
  return values;
}

}  // namespace blws::detail
