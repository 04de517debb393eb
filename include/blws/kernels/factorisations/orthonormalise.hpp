#pragma once

#include <stdexcept>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/random.hpp"
#include "blws/kernels/factorisations/cholesky.hpp"

namespace blws::detail {

/// The space that a block's columns live in: how to sum over its rows and draw new directions.
struct Space {
  Reduction rows;
  Random* random = nullptr;

  template <ScalarType S>
  [[nodiscard]] Matrix<S> gaussian(Index local_rows, Index cols) const {
    constexpr Index cost = 50;  // Of a logarithm and a cosine.
    Matrix<S> block(local_rows, cols);
    for_each_range(local_rows, cost * cols, [&](Range r) {
      random->fill_gaussian<S>(block, r.begin, r.size, rows.first_row());
    });
    random->bits();
    return block;
  }
};

/// One pass of Cholesky QR: X = Q R. `condition` estimates cond(X)^2 after column scaling, and is
/// infinite if the pass is unsafe.
template <ScalarType S>
struct CholeskyPass {
  Matrix<S> R;
  Matrix<S> inverse;
  double condition = infinity;
};

template <ScalarType S>
CholeskyPass<S> cholesky_pass(const Matrix<S>& gram) {
  const Index n = gram.rows();
  const double underflow = std::numeric_limits<Real<S>>::min() / epsilon<S>;
  for (Index j = 0; j < n; ++j) {
    if (!(std::real(gram(j, j)) > underflow)) return {};
  }
  Matrix<S> L = gram;
  if (!cholesky<S>(L)) return {};
  CholeskyPass<S> pass{upper_adjoint<S>(L), identity<S>(n), 0};
  divide_by_triangle<S>(pass.inverse, pass.R, true);
  for (Index i = 0; i < n; ++i) {
    double squares = 0;
    for (Index j = i; j < n; ++j) squares += Eigen::numext::abs2(pass.inverse(i, j));
    squares *= std::real(gram(i, i));
    if (!(squares * epsilon<S> * static_cast<double>(n) < 1e-2)) return {};
    pass.condition = std::max(pass.condition, squares);
  }
  return pass;
}

/// X <- X R^-1. Multiplying by the inverse is faster, but only stable if R is well conditioned.
template <ScalarType S>
void divide(Out<S> X, const CholeskyPass<S>& pass) {
  if (X.size() == 0) return;
  if (X.cols() == 1)
    return copy_scaled(std::real(pass.inverse(0, 0)), X.data(), X.data(), X.rows());
  const bool stable = pass.condition < 100;
#ifdef BLWS_USE_BLAS
  if (blas_pays(static_cast<double>(X.size()) * static_cast<double>(X.cols()) / 2)) {
    return blas::apply_triangle<S>(X, stable ? pass.inverse : pass.R, !stable);
  }
#endif
  for_each_range(X.rows(), X.cols() * X.cols() / (2 * product_speed) + 1, [&](Range r) {
    constexpr Index tile = 576;  // A whole number of the product's blocks, which stays in cache.
    for (Index i = r.begin; i < r.end(); i += tile) {
      const Out<S> rows = X.band({i, std::min(tile, r.end() - i)});
      if (stable) {
        const Matrix<S> before = copy_of<S>(rows);
        set_zero<S>(rows);
        add_packed_product<S>(Form::plain, before, pass.inverse, rows, 1, Skip::lower_right);
      } else {
        divide_by_triangle<S>(rows, pass.R);
      }
    }
  });
}

/// Q's first `known` columns are orthonormal. Makes the rest, X, orthonormal too, in order, and
/// returns H with X = Q H. A dependent column becomes a random direction with a zero coefficient.
/// Columns may be left `slack` from orthonormal when that saves a pass.
///
/// Cholesky QR is all level 3. Where it is unsafe the block is halved, down to Gram-Schmidt.
template <ScalarType S>
Matrix<S> orthonormalise(Out<S> Q, Index known, const Space& space, double slack = 0) {
  const Index width = Q.cols() - known;
  Matrix<S> H = zeros<S>(Q.cols(), width);
  if (width == 0) return H;
  const Out<S> along_known = out(H).top(known);
  const Out<S> along_new = out(H).below(known);
  for (Index j = 0; j < width; ++j) along_new(j, j) = 1;
  const Out<S> X = Q.right_of(known);
  for (int passes = 0; passes < 3; ++passes) {
    const Matrix<S> C = inner_products<S>(Q.left(known), X, space.rows);
    if (known > 0) subtract_product<S>(Q.left(known), C, X);
    multiply<S>(Form::plain, C, along_new, along_known, 1, true);
    const Matrix<S> gram = lower_gram<S>(X, space.rows);
    double cancellation = 1;
    for (Index j = 0; j < width; ++j) {
      if (!is_finite(gram(j, j))) reject_product();
      cancellation =
          std::max(cancellation, sum_of_squares(in(C).column(j), known) / std::real(gram(j, j)));
    }
    const CholeskyPass<S> pass = cholesky_pass<S>(gram);
    if (pass.condition == infinity) break;
    divide<S>(X, pass);
    copy<S>(passes == 0 ? pass.R : product<S>(pass.R, along_new), along_new);
    // Errors in the known columns grow by the cancellation at each call, so it gets no slack.
    if (cancellation < 2 && pass.condition <= std::max(4.0, slack / epsilon<S>)) return H;
  }
  if (width == 1) {
    if (known >= space.rows.total_rows(Q.rows())) throw std::logic_error("blws: the basis is full");
    copy<S>(space.gaussian<S>(Q.rows(), 1), X);
    orthonormalise<S>(Q, known, space);
    H(known, 0) = 0;
    return H;
  }
  const Index half = width / 2;
  Matrix<S> halves = zeros<S>(Q.cols(), width);
  copy<S>(orthonormalise<S>(Q.left(known + half), known, space),
          out(halves).top(known + half).left(half));
  copy<S>(orthonormalise<S>(Q, known + half, space), out(halves).right_of(half));
  const Matrix<S> so_far = copy_of<S>(along_new);
  set_zero<S>(along_new);
  multiply<S>(Form::plain, halves, so_far, H, 1, true);
  return H;
}
BLWS_DETAIL_PRECOMPILED(orthonormalise)

/// Q with `width` columns: its own leading ones, which are orthonormal, then random ones.
template <ScalarType S>
void pad_basis(Matrix<S>& Q, Index width, const Space& space) {
  const Index known = Q.cols();
  resize_columns(Q, width);
  if (width <= known) return;
  copy<S>(space.gaussian<S>(Q.rows(), width - known), out(Q).right_of(known));
  orthonormalise<S>(Q, known, space);
}
BLWS_DETAIL_PRECOMPILED(pad_basis)

}  // namespace blws::detail
