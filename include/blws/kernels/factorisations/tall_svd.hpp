#pragma once

#include <functional>

#include "blws/core/low_rank.hpp"
#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/kernels/factorisations/orthonormalise.hpp"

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
  /// A backward error that is allowed too, over the largest value.
  double relative_tolerance = 0;
};

/// Replaces a Gram matrix by the right singular vectors, and writes the values to `s`.
template <ScalarType S>
void decompose_gram(Matrix<S>& G, Real<S>* s, const Reduction& processes) {
  const Vector<Real<S>> squares = hermitian_eigen<S>(G, processes);
  for (Index k = 0; k < squares.size(); ++k) s[k] = std::sqrt(std::max(squares[k], Real<S>(0)));
}

/// The leading triplets of a matrix with no more columns than rows, whose squares do not overflow.
///
/// The eigenvectors of A* A give triplet i with an error of eps s_1^2 / s_i. Those for which that
/// is small enough are kept, and the rest are resolved by the Gram matrix of A times their own
/// span, which no longer sees the large values. This is backward stable, all level 3, and avoids
/// Eigen 3.4.0's BDCSVD, which can be silently wrong on low-rank input.
template <ScalarType S>
LowRank<S> tall_svd(In<S> A, const TallSvdGoal& goal, const Space& space) {
  const Index n = A.cols();
  if (n == 0) return LowRank<S>::zero(A.rows(), 0);
  Matrix<S> V = lower_gram<S>(A, space.rows);
  Vector<Real<S>> s(n);
  decompose_gram<S>(V, s.data(), space.rows);
  const double allowed =
      std::max(goal.tolerance, std::max(goal.relative_tolerance, 8 * epsilon<S>) * s[0]);

  for (Index done = 0; s[done] > allowed;) {
    const double top = s[done];
    const double trusted = top * std::max(epsilon<S> * top / allowed, 10 * std::sqrt(epsilon<S>));
    if (trusted <= goal.threshold) break;
    do ++done;
    while (done < n && s[done] >= trusted);
    if (done >= goal.count) break;
    const Out<S> rest = out(V).right_of(done);
    Matrix<S> rotation = lower_gram<S>(product<S>(A, rest), space.rows);
    decompose_gram<S>(rotation, s.data() + done, space.rows);
    for (Index k = done; k < n; ++k) s[k] = std::min(s[k], s[done - 1]);
    copy<S>(product<S>(rest, rotation), rest);
  }

  Index count = goal.count;
  if (goal.stop_at_threshold) count = std::min(count, count_above(s, goal.threshold) + 1);
  const Real<S> least =
      std::max(to_real<S>(epsilon<S>) * s[0], std::numeric_limits<Real<S>>::min());
  // Column i is orthogonal to the others to eps (s_1 / s_i)^2.
  const double orthogonal = s[0] * std::sqrt(epsilon<S> / std::max(goal.slack, 8 * epsilon<S>));
  resize_columns(V, count);
  keep_head(s, count);
  Vector<Real<S>> inverses(count);
  for (Index k = 0; k < count; ++k) inverses[k] = 1 / std::max(s[k], least);
  Matrix<S> U = shared_product<S>(A, scaled_columns<S>(V, inverses), space.rows);
  orthonormalise<S>(U, count_above(s, orthogonal), space, goal.slack);
  return {std::move(U), std::move(s), std::move(V)};
}
BLWS_DETAIL_PRECOMPILED(tall_svd)

/// The same for a small matrix of any shape that every process holds.
template <ScalarType S>
LowRank<S> small_svd(In<S> A, const TallSvdGoal& goal, const Space& space) {
  const Space whole{space.rows.replicated(), space.random};
  if (A.rows() >= A.cols()) return tall_svd<S>(A, goal, whole);
  LowRank<S> svd = tall_svd<S>(adjoint_of<S>(A), goal, whole);
  std::swap(svd.U, svd.V);
  return svd;
}
BLWS_DETAIL_PRECOMPILED(small_svd)

/// The SVD of L R*, for factors with at most as many columns as either has rows.
template <ScalarType S>
LowRank<S> svd_of_product(Matrix<S> L, Matrix<S> R, const Space& space) {
  const Matrix<S> left = orthonormalise<S>(L, 0, space);
  const Matrix<S> right = orthonormalise<S>(R, 0, {space.rows.replicated(), space.random});
  const LowRank<S> core =
      small_svd<S>(product<S>(left, right, Form::adjoint_right), {.count = L.cols()}, space);
  return {product<S>(L, core.U), core.s, product<S>(R, core.V)};
}
BLWS_DETAIL_PRECOMPILED(svd_of_product)

/// The same triplets in decreasing order.
template <ScalarType S>
void sort_triplets(LowRank<S>& svd) {
  const Real<S>* values = svd.s.data();
  if (std::is_sorted(values, values + svd.rank(), std::greater<>())) return;
  const std::vector<Index> order = decreasing_order({values, values + svd.rank()});
  const LowRank<S> unsorted = svd;
  for (Index k = 0; k < svd.rank(); ++k) {
    copy<S>(in(unsorted.U).columns({order[k], 1}), out(svd.U).columns({k, 1}));
    svd.s[k] = unsorted.s[order[k]];
    copy<S>(in(unsorted.V).columns({order[k], 1}), out(svd.V).columns({k, 1}));
  }
}

/// |X - Y|_F. Expanding the square would cancel half the digits, so Y.V is split along X.V.
template <ScalarType S>
double distance(const LowRank<S>& X, const LowRank<S>& Y, const Reduction& rows) {
  const Matrix<S> along = scaled_columns<S>(inner_products<S>(X.V, Y.V, rows.replicated()), Y.s);
  Matrix<S> across = scaled_columns<S>(Y.V, Y.s);
  subtract_product<S>(X.V, along, across);
  Matrix<S> within = scaled_columns<S>(X.U, X.s);
  multiply<S>(Form::adjoint_right, Y.U, along, within, -1, true);
  return std::sqrt(squared_norm<S>(within, rows) + squared_norm<S>(across, rows.replicated()));
}
BLWS_DETAIL_PRECOMPILED(distance)

}  // namespace blws::detail
