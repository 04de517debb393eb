#pragma once

// Typed calls into CBLAS and LAPACKE, for consumers who define BLWS_USE_BLAS. They are only made
// outside OpenMP regions, where every threading model of a BLAS is safe.
#ifdef BLWS_USE_BLAS

#include <complex>
#include <stdexcept>

// Without these LAPACKE includes <complex.h>, and with it the macro I.
#ifndef lapack_complex_float
#define lapack_complex_float std::complex<float>
#endif
#ifndef lapack_complex_double
#define lapack_complex_double std::complex<double>
#endif
#include <cblas.h>
#include <lapacke.h>

#include <tuple>

#include "blws/core/detail/errors.hpp"
#include "blws/core/types.hpp"

namespace blws::detail::blas {

/// The routine for S among its s, d, c and z variants.
template <ScalarType S, std::copyable... Variants>
auto pick(Variants... variants) {
  constexpr int position = (is_complex<S> ? 2 : 0) + (std::same_as<Real<S>, double> ? 1 : 0);
  return std::get<position>(std::tuple(variants...));
}

/// CBLAS takes real factors by value and complex ones by address.
template <ScalarType S>
auto factor(const S& value) {
  if constexpr (is_complex<S>) {
    return &value;
  } else {
    return value;
  }
}

inline int size(Index value) {
  require_between("a dimension passed to the BLAS", value, 0, std::numeric_limits<int>::max());
  return static_cast<int>(value);
}

template <ScalarType S>
int stride(const ConstBlock<S>& A) {
  return size(std::max({A.outerStride(), A.rows(), Index{1}}));
}

inline CBLAS_TRANSPOSE transposition(bool adjoint) {
  return adjoint ? CblasConjTrans : CblasNoTrans;
}

template <ScalarType S>
void gemm(const ConstBlock<S>& A, bool adjoint_a, const ConstBlock<S>& B, bool adjoint_b,
          Block<S> C, S alpha, S beta) {
  if (C.cols() == 1 && !adjoint_b) {
    pick<S>(cblas_sgemv, cblas_dgemv, cblas_cgemv, cblas_zgemv)(
        CblasColMajor, transposition(adjoint_a), size(A.rows()), size(A.cols()), factor(alpha),
        A.data(), stride<S>(A), B.data(), 1, factor(beta), C.data(), 1);
    return;
  }
  pick<S>(cblas_sgemm, cblas_dgemm, cblas_cgemm, cblas_zgemm)(
      CblasColMajor, transposition(adjoint_a), transposition(adjoint_b), size(C.rows()),
      size(C.cols()), size(adjoint_a ? A.rows() : A.cols()), factor(alpha), A.data(), stride<S>(A),
      B.data(), stride<S>(B), factor(beta), C.data(), stride<S>(C));
}

/// The lower triangle of A* A.
template <ScalarType S>
void lower_gram(const ConstBlock<S>& A, Matrix<S>& G) {
  pick<S>(cblas_ssyrk, cblas_dsyrk, cblas_cherk, cblas_zherk)(
      CblasColMajor, CblasLower, CblasConjTrans, size(A.cols()), size(A.rows()), 1, A.data(),
      stride<S>(A), 0, G.data(), stride<S>(G));
}

/// X <- X R, or X R^-1, for upper triangular R.
template <ScalarType S>
void apply_triangle(Block<S> X, const Matrix<S>& R, bool inverse) {
  const S one = 1;
  (inverse ? pick<S>(cblas_strsm, cblas_dtrsm, cblas_ctrsm, cblas_ztrsm)
           : pick<S>(cblas_strmm, cblas_dtrmm, cblas_ctrmm, cblas_ztrmm))(
      CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, size(X.rows()),
      size(X.cols()), factor(one), R.data(), stride<S>(R), X.data(), stride<S>(X));
}

/// Divide and conquer on the lower triangle, with values in increasing order.
template <ScalarType S>
bool hermitian_eigen(Matrix<S>& G, Vector<Real<S>>& values) {
  return pick<S>(LAPACKE_ssyevd, LAPACKE_dsyevd, LAPACKE_cheevd, LAPACKE_zheevd)(
             LAPACK_COL_MAJOR, 'V', 'L', size(G.rows()), G.data(), stride<S>(G), values.data()) ==
         0;
}

}  // namespace blws::detail::blas

#endif
