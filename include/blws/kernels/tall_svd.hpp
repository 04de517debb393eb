#pragma once

#include "blws/core/low_rank.hpp"
#include "blws/kernels/hermitian_eigen.hpp"
#include "blws/kernels/orthonormalise.hpp"

namespace blws::detail {

struct TallSvdGoal {
  Index count = 0;
  /// Values up to here need not be resolved.
  double threshold = 0;
  /// Whether to stop after the first such value.
  bool stop_at_threshold = false;
  /// The backward error allowed; rounding sets a floor.
  double tolerance = 0;
  /// How far from orthonormal U may be.
  double slack = 0;
};

/// The leading triplets of a matrix with no more columns than rows, whose squares do not overflow.
///
/// The eigenvectors of A* A give triplet i with an error of eps s_1^2 / s_i. Those for which that
/// is small enough are kept, and the rest are resolved by the Gram matrix of A times their own
/// span, which no longer sees the large values. This is backward stable, all level 3, and avoids
/// Eigen 3.4.0's BDCSVD, which can be silently wrong on low-rank input.
template <ScalarType S>
LowRank<S> tall_svd(const ConstBlock<S>& A, const TallSvdGoal& goal, const Space& space) {
  const Index n = A.cols();
  if (n == 0) return LowRank<S>::zero(A.rows(), 0);
  // Eigen's vectorised square root is approximate, and can put close values out of order.
  const auto roots = [](Vector<Real<S>> values) {
    for (Real<S>& value : values) value = std::sqrt(std::max(value, Real<S>(0)));
    return values;
  };
  Matrix<S> V = lower_gram<S>(A, space.rows);
  Vector<Real<S>> s = roots(hermitian_eigen<S>(V, space.rows));
  const double allowed = std::max(goal.tolerance, 8 * epsilon<S> * s[0]);

  for (Index done = 0; s[done] > allowed;) {
    const double top = s[done];
    const double trusted = top * std::max(epsilon<S> * top / allowed, 10 * std::sqrt(epsilon<S>));
    if (trusted <= goal.threshold) break;
    do ++done;
    while (done < n && s[done] >= trusted);
    if (done >= goal.count) break;
    Matrix<S> rotation = lower_gram<S>(product<S>(A, V.rightCols(n - done)), space.rows);
    s.tail(n - done) = roots(hermitian_eigen<S>(rotation, space.rows)).cwiseMin(s[done - 1]);
    V.rightCols(n - done) = product<S>(V.rightCols(n - done), rotation);
  }

  Index count = goal.count;
  if (goal.stop_at_threshold) count = std::min(count, (s.array() > goal.threshold).count() + 1);
  LowRank<S> svd{Matrix<S>(), s.head(count), V.leftCols(count)};
  const Real<S> least =
      std::max(to_real<S>(epsilon<S>) * s[0], std::numeric_limits<Real<S>>::min());
  svd.U = shared_product<S>(A, scaled_columns<S>(svd.V, svd.s.cwiseMax(least).cwiseInverse()),
                            space.rows);

  // Column i is orthogonal to the others to eps (s_1 / s_i)^2.
  const double orthogonal = s[0] * std::sqrt(epsilon<S> / std::max(goal.slack, 8 * epsilon<S>));
  orthonormalise<S>(svd.U, (svd.s.array() > orthogonal).count(), space, goal.slack);
  return svd;
}

/// The same for a small matrix of any shape that every process holds.
template <ScalarType S>
LowRank<S> small_svd(const ConstBlock<S>& A, const TallSvdGoal& goal, const Space& space) {
  const Space whole{space.rows.replicated(), space.random};
  if (A.rows() >= A.cols()) return tall_svd<S>(A, goal, whole);
  LowRank<S> svd = tall_svd<S>(Matrix<S>(A.adjoint()), goal, whole);
  svd.U.swap(svd.V);
  return svd;
}

/// The SVD of L R*, for factors with at most as many columns as either has rows.
template <ScalarType S>
LowRank<S> svd_of_product(Matrix<S> L, Matrix<S> R, const Space& space) {
  const Matrix<S> left = orthonormalise<S>(L, 0, space);
  const Matrix<S> right = orthonormalise<S>(R, 0, {space.rows.replicated(), space.random});
  const LowRank<S> core =
      small_svd<S>(product<S>(left, right, Form::adjoint_right), {.count = L.cols()}, space);
  return {product<S>(L, core.U), core.s, product<S>(R, core.V)};
}

/// |X - Y|_F. Expanding the square would cancel half the digits, so Y.V is split along X.V.
template <ScalarType S>
double distance(const LowRank<S>& X, const LowRank<S>& Y, const Reduction& rows) {
  const Matrix<S> along = scaled_columns<S>(inner_products<S>(X.V, Y.V, rows.replicated()), Y.s);
  Matrix<S> across = scaled_columns<S>(Y.V, Y.s);
  subtract_product<S>(X.V, along, across);
  Matrix<S> within = scaled_columns<S>(X.U, X.s);
  multiply<S>(Form::adjoint_right, Y.U, along, within, S(-1), true);
  return std::sqrt(squared_norm<S>(within, rows) + squared_norm<S>(across, rows.replicated()));
}

}  // namespace blws::detail
