#pragma once

#include <Eigen/Cholesky>
#include <stdexcept>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/random.hpp"
#include "blws/kernels/dense_products.hpp"

namespace blws::detail {

/// The space that a block's columns live in: how to sum over its rows and draw new directions.
struct Space {
  Reduction rows;
  Random* random = nullptr;

  template <ScalarType S>
  [[nodiscard]] Matrix<S> gaussian(Index local_rows, Index cols) const {
    return random->gaussian<S>(local_rows, cols, rows.first_row());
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
  const Vector<Real<S>> norms = gram.diagonal().real().cwiseSqrt();
  const double underflow = std::sqrt(std::numeric_limits<Real<S>>::min() / epsilon<S>);
  if (!(norms.minCoeff() > underflow)) return {};
  const Vector<Real<S>> scales = norms.cwiseInverse();
  const Eigen::LLT<Matrix<S>> llt(Matrix<S>(scales.asDiagonal() * gram * scales.asDiagonal()));
  if (llt.info() != Eigen::Success) return {};
  CholeskyPass<S> pass{llt.matrixU(), Matrix<S>::Identity(gram.rows(), gram.rows())};
  pass.R.template triangularView<Eigen::Upper>().solveInPlace(pass.inverse);
  pass.condition = pass.inverse.rowwise().squaredNorm().maxCoeff();
  if (!(pass.condition * epsilon<S> * static_cast<double>(gram.rows()) < 1e-2)) return {};
  pass.R = pass.R * norms.asDiagonal();
  pass.inverse = scales.asDiagonal() * pass.inverse;
  return pass;
}

/// G^-1 b, from the lower triangle of G.
template <ScalarType S>
Vector<S> solve_positive_definite(const Matrix<S>& G, const Vector<S>& b) {
  return Eigen::LLT<Matrix<S>>(G).solve(b);
}

/// X <- X R^-1. Multiplying by the inverse is faster, but only stable if R is well conditioned.
template <ScalarType S>
void divide(Block<S> X, const CholeskyPass<S>& pass) {
  if (X.size() == 0) return;
  if (X.cols() == 1) {
    X *= pass.inverse(0, 0);
    return;
  }
  const bool stable = pass.condition < 100;
#ifdef BLWS_USE_BLAS
  blas::apply_triangle<S>(X, stable ? pass.inverse : pass.R, !stable);
#else
  for_each_range(X.rows(), X.cols() * X.cols(), [&](Range r) {
    constexpr Index tile = 256;
    for (Index i = r.begin; i < r.end(); i += tile) {
      Block<S> rows = X.middleRows(i, std::min(tile, r.end() - i));
      if (stable) {
        const Matrix<S> copy = rows;
        rows.setZero();
        add_product<S>(Form::plain, copy, pass.inverse, rows, S(1));
      } else {
        pass.R.template triangularView<Eigen::Upper>().template solveInPlace<Eigen::OnTheRight>(
            rows);
      }
    }
  });
#endif
}

/// Q's first `known` columns are orthonormal. Makes the rest, X, orthonormal too, in order, and
/// returns H with X = Q H. A dependent column becomes a random direction with a zero coefficient.
/// Columns may be left `slack` from orthonormal when that saves a pass.
///
/// Cholesky QR is all level 3. Where it is unsafe the block is halved, down to Gram-Schmidt.
template <ScalarType S>
Matrix<S> orthonormalise(Block<S> Q, Index known, const Space& space, double slack = 0) {
  const Index width = Q.cols() - known;
  Matrix<S> H = Matrix<S>::Zero(Q.cols(), width);
  if (width == 0) return H;
  H.bottomRows(width).setIdentity();
  Block<S> X = Q.rightCols(width);
  for (int passes = 0; passes < 3; ++passes) {
    const Matrix<S> C = inner_products<S>(Q.leftCols(known), X, space.rows);
    subtract_product<S>(Q.leftCols(known), C, X);
    multiply<S>(Form::plain, C, H.bottomRows(width), H.topRows(known), S(1), true);
    const Matrix<S> gram = lower_gram<S>(X, space.rows);
    if (!gram.diagonal().allFinite()) reject_product();
    const CholeskyPass<S> pass = cholesky_pass<S>(gram);
    if (pass.condition == infinity) break;
    divide<S>(X, pass);
    H.bottomRows(width) = passes == 0 ? pass.R : product<S>(pass.R, H.bottomRows(width));
    double cancellation = 1;
    for (Index j = 0; j < width; ++j) {
      cancellation = std::max<double>(cancellation, C.col(j).squaredNorm() / std::real(gram(j, j)));
    }
    // Errors in the known columns grow by the cancellation at each call, so it gets no slack.
    if (cancellation < 2 && pass.condition <= std::max(4.0, slack / epsilon<S>)) return H;
  }
  if (width == 1) {
    if (known >= space.rows.total_rows(Q.rows())) throw std::logic_error("blws: the basis is full");
    X = space.gaussian<S>(Q.rows(), 1);
    orthonormalise<S>(Q, known, space);
    H(known, 0) = 0;
    return H;
  }
  const Index half = width / 2;
  Matrix<S> halves = Matrix<S>::Zero(Q.cols(), width);
  halves.topLeftCorner(known + half, half) =
      orthonormalise<S>(Q.leftCols(known + half), known, space);
  halves.rightCols(width - half) = orthonormalise<S>(Q, known + half, space);
  Matrix<S> total = product<S>(halves, H.bottomRows(width));
  total.topRows(known) += H.topRows(known);
  return total;
}

/// Q with `width` columns: its own leading ones, which are orthonormal, then random ones.
template <ScalarType S>
void pad_basis(Matrix<S>& Q, Index width, const Space& space) {
  const Index known = Q.cols();
  if (width == known) return;
  Q.conservativeResize(Eigen::NoChange, width);
  if (width < known) return;
  Q.rightCols(width - known) = space.gaussian<S>(Q.rows(), width - known);
  orthonormalise<S>(Q, known, space);
}

}  // namespace blws::detail
