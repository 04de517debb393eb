#pragma once

#include <algorithm>
#include <cmath>

#include "blws/kernels/dense/dense_products.hpp"

namespace blws::detail {

/// The columns that are finished one by one; all work between such blocks is a matrix product.
inline constexpr Index triangle_block = 32;

/// Replaces the lower triangle of G by L, with G = L L*. False if G is not positive definite.
template <ScalarType S>
bool cholesky(Out<S> G) {
  const Index n = G.rows();
  for (Index first = 0; first < n; first += triangle_block) {
    const Range block{first, std::min(triangle_block, n - first)};
    if (first > 0) {
      multiply<S>(Form::adjoint_right, G.below(first).left(first), G.band(block).left(first),
                  G.below(first).columns(block), -1, true);
    }
    for (Index j = first; j < block.end(); ++j) {
      for (Index k = first; k < j; ++k) {
        add_scaled<S>(-Eigen::numext::conj(G(j, k)), &G(j, k), &G(j, j), n - j);
      }
      const double pivot = std::real(G(j, j));
      if (!(pivot > 0)) return false;
      G(j, j) = to_real<S>(pivot);
      copy_scaled(1 / std::sqrt(pivot), &G(j, j), &G(j, j), n - j);
    }
  }
  return true;
}
BLWS_DETAIL_PRECOMPILED(cholesky)

/// X <- X R^-1 by substitution, for upper triangular R with a real diagonal. If X is upper
/// triangular too, its zeros are skipped.
template <ScalarType S>
void divide_by_triangle(Out<S> X, In<S> R, bool triangular = false) {
  for (Index first = 0; first < X.cols(); first += triangle_block) {
    const Range block{first, std::min(triangle_block, X.cols() - first)};
    const Out<S> rows = triangular ? X.top(block.end()) : X;
    if (first > 0) {
      subtract_product<S>(rows.left(first), R.top(first).columns(block), rows.columns(block));
    }
    for (Index j = first; j < block.end(); ++j) {
      add_product<S>(Form::plain, rows.columns({first, j - first}),
                     R.band({first, j - first}).columns({j, 1}), rows.columns({j, 1}), -1);
      copy_scaled(1 / double{std::real(R(j, j))}, rows.column(j), rows.column(j), rows.rows());
    }
  }
}
BLWS_DETAIL_PRECOMPILED(divide_by_triangle)

/// L* for the lower triangle L of a square matrix.
template <ScalarType S>
Matrix<S> upper_adjoint(In<S> L) {
  Matrix<S> R = adjoint_of<S>(L);
  for (Index j = 0; j < R.cols(); ++j) set_zero<S>(out(R).columns({j, 1}).below(j + 1));
  return R;
}

/// b <- L^-1 b, for the factor that `cholesky` leaves.
template <ScalarType S>
void solve_lower(In<S> L, S* b) {
  for (Index j = 0; j < L.rows(); ++j) {
    b[j] /= std::real(L(j, j));
    add_scaled<S>(-b[j], &L(j, j) + 1, b + j + 1, L.rows() - j - 1);
  }
}

/// (L L*)^-1.
template <ScalarType S>
Matrix<S> inverse_by_cholesky(In<S> L) {
  Matrix<S> inverse = identity<S>(L.rows());
  divide_by_triangle<S>(inverse, upper_adjoint<S>(L), true);
  return product<S>(inverse, inverse, Form::adjoint_right);
}

/// b <- (L L*)^-1 b.
template <ScalarType S>
void solve_by_cholesky(In<S> L, S* b) {
  const Index n = L.rows();
  solve_lower<S>(L, b);
  for (Index j = n - 1; j >= 0; --j) {
    b[j] = (b[j] - dot<S>(&L(j, j) + 1, b + j + 1, n - j - 1)) / std::real(L(j, j));
  }
}

}  // namespace blws::detail
