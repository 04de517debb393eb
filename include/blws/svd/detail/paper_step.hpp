#pragma once

#include <numbers>

#include "blws/operators/augmented.hpp"
#include "blws/svd/detail/block_lanczos.hpp"
#include "blws/svd/detail/tracking.hpp"

// The warm step as Lin and Wei print it; start at track_as_printed, at the end.
//
// Their Algorithms 2 and 3 for k = 2, on [0 W; W* 0] from X1 = (U; V) / sqrt(2):
//   M1 = X1* [0 W; W* 0] X1,   X2 B = qr([0 W; W* 0] X1 - X1 M1),   M2 = X2* [0 W; W* 0] X2,
// and the leading eigenpairs of [M1 B*; B M2]. With X2 = (P; Q), M2 is P* W Q plus its adjoint, so
// the step takes three products: W V, W* U and W Q.

namespace blws::detail {

/// Writes A + A* to `sum`.
template <ScalarType S>
void add_adjoint(In<S> A, Out<S> sum) {
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index i = 0; i < A.rows(); ++i) sum(i, j) = A(i, j) + Eigen::numext::conj(A(j, i));
  }
}

/// Makes X2 orthonormal, and gives B with X2 = Q B. The recurrence has made X2 orthogonal to X1 up
/// to rounding, which matters only if X2 is hardly larger than that.
template <ScalarType S>
Matrix<S> orthonormalise_second_block(Out<S> basis, double norm, const Space& space) {
  constexpr double least_size = 100;  // In roundings of the product.
  constexpr double most_skew = 1e-4;  // X2 only corrects X1, so it need not be exact.
  const Index width = basis.cols() / 2;
  const Out<S> X2 = basis.right_of(width);
  const CholeskyPass<S> pass = cholesky_pass<S>(lower_gram<S>(X2, {}));
  if (pass.condition * epsilon<S> < most_skew &&
      largest_magnitude(pass.inverse.data(), pass.inverse.size()) * least_size * epsilon<S> * norm <
          1) {
    divide<S>(X2, pass);
    return pass.R;
  }
  return copy_of<S>(in(orthonormalise<S>(basis, width, space)).below(width));
}

/// The step from the orthonormal block X = (U; V) / sqrt(2). The result holds the Ritz vectors'
/// halves times sqrt(2), which are exactly orthonormal only together.
template <ScalarType S>
RitzTriplets<S> paper_step(SvdTask<S>& task, Matrix<S> X) {
  const Index m = task.A.rows();
  const Index width = X.cols();
  Matrix<S> basis(X.rows(), 2 * width);
  Matrix<S> top_images(m, 2 * width);  // W times the basis's lower half.
  Matrix<S> T(2 * width, 2 * width);
  const Out<S> X2 = out(basis).right_of(width);
  const Out<S> M1 = out(T).top(width).left(width);
  copy<S>(X, out(basis).left(width));

  task.A.multiply(Form::plain, in(X).below(m), out(top_images).left(width));
  task.A.multiply(Form::adjoint_left, in(X).top(m), X2.below(m));
  copy<S>(in(top_images).left(width), X2.top(m));
  add_adjoint<S>(inner_products<S>(in(X).top(m), X2.top(m), {}), M1);
  subtract_product<S>(X, M1, X2);
  double norm = 0;
  for (Index j = 0; j < width; ++j) norm = std::max(norm, largest_magnitude(M1.column(j), width));
  copy<S>(orthonormalise_second_block<S>(basis, norm, task.left), out(T).below(width).left(width));

  task.A.multiply(Form::plain, X2.below(m), out(top_images).right_of(width));
  add_adjoint<S>(inner_products<S>(X2.top(m), in(top_images).right_of(width), {}),
                 out(T).below(width).right_of(width));

  RitzTriplets<S> ritz;
  ritz.s = hermitian_eigen<S>(T, {});
  keep_head(ritz.s, width);
  multiply<S>(Form::plain, basis, in(T).left(width), X);
  // The upper half of each residual is at hand, and the lower one is about as large.
  ritz.residuals =
      squared_misses<S>(product<S>(top_images, in(T).left(width)), in(X).top(m), ritz.s, {});
  Vector<Real<S>> root_two(width);
  for (Index j = 0; j < width; ++j) {
    ritz.residuals[j] = std::sqrt(2 * ritz.residuals[j]);
    ritz.s[j] = std::max(ritz.s[j], Real<S>(0));
    root_two[j] = std::numbers::sqrt2_v<Real<S>>;
  }
  ritz.U = scaled_columns<S>(in(X).top(m), root_two);
  ritz.V = scaled_columns<S>(in(X).below(m), root_two);
  return ritz;
}

/// (U; V), made orthonormal: the factor 1 / sqrt(2), if U and V are orthonormal themselves.
template <ScalarType T, ScalarType S>
Matrix<T> stacked_start(const Matrix<S>& U, const Matrix<S>& V, const Space& space) {
  Matrix<T> X(U.rows() + V.rows(), V.cols());
  convert<T, S>(U, out(X).top(U.rows()));
  convert<T, S>(V, out(X).below(U.rows()));
  orthonormalise<T>(X, 0, space);
  return X;
}

template <ScalarType S>
RitzTriplets<S> two_sided_step(SvdTask<S>& task, const Matrix<S>& U, const Matrix<S>& V) {
  using T = Single<S>;
  if (!single_step_suffices(task, V.cols())) {
    return paper_step<S>(task, stacked_start<S>(U, V, task.left));
  }
  return in_single<S>(task, [&](SvdTask<T>& coarse) {
    return paper_step<T>(coarse, stacked_start<T>(U, V, task.left));
  });
}

/// (U; V) = BL_EVD([0 W; W* 0], (U; V) / sqrt(2), k), as halves that need not be orthonormal.
template <ScalarType S>
RitzTriplets<S> printed_step(SvdTask<S>& task, const Matrix<S>& U, const Matrix<S>& V,
                             Index steps) {
  const Index m = U.rows();
  if (steps == 2 && 2 * V.cols() <= m + V.rows()) return two_sided_step<S>(task, U, V);
  RitzPairs<S> pairs = block_lanczos_pass<S>(
      AugmentedOperator<S>(task.A), stacked_start<S>(U, V, task.left), steps, *task.left.random);
  rescale(pairs.vectors, std::numbers::sqrt2);
  rescale(pairs.residuals, std::numbers::sqrt2);
  for (Index j = 0; j < V.cols(); ++j) pairs.values[j] = std::max(pairs.values[j], Real<S>(0));
  return {{copy_of<S>(in(pairs.vectors).top(m)), std::move(pairs.values),
           copy_of<S>(in(pairs.vectors).below(m))},
          std::move(pairs.residuals)};
}

/// Factorises U S V* again, unless the halves that count are orthonormal to within the tolerance.
/// U* U + V* V is 2 I, so one Gram matrix tells of both.
template <ScalarType S>
void mend_halves(SvdTask<S>& task, LowRank<S>& halves) {
  const Index kept = std::min(task.wanted(halves.s), count_above(halves.s, task.threshold()));
  const Matrix<S> gram = lower_gram<S>(in(halves.V).left(kept), {});
  double squares = 0;
  for (Index j = 0; j < kept; ++j) {
    const double column = 2 * sum_of_squares(&gram(j, j) + 1, kept - j - 1) +
                          std::pow(std::real(gram(j, j)) - 1.0, 2);
    squares += column * std::pow(halves.s[j] - std::max(task.threshold(), 0.0), 2);
  }
  if (!task.request.verify && std::sqrt(squares) < task.request.absolute_tolerance) return;
  const LowRank<S> mended = svd_of_product<S>(scaled_columns<S>(in(halves.U).left(kept), halves.s),
                                              copy_of<S>(in(halves.V).left(kept)), task.left);
  copy<S>(mended.U, out(halves.U).left(kept));
  copy<S>(mended.V, out(halves.V).left(kept));
  std::copy_n(mended.s.data(), kept, halves.s.data());
  // The others have not converged, and must not spoil those that have.
  orthonormalise<S>(halves.U, kept, task.left);
  orthonormalise<S>(halves.V, kept, task.right);
  sort_triplets(halves);
}

/// The previous (U; V) starts block Lanczos, and the halves of its leading Ritz vectors are the new
/// U and V. The paper stops there; if the residuals are too large, this goes on from (0; V).
template <ScalarType S>
LowRank<S> track_as_printed(SvdTask<S>& task, const Matrix<S>& U, const Matrix<S>& V, Index steps,
                            std::optional<Index> guard) {
  RitzTriplets<S> ritz = printed_step<S>(task, U, V, steps);
  Tracking<S> tracking(task, ritz.rank(), false, guard);
  if (tracking.is_last(ritz)) {
    mend_halves<S>(task, ritz);
    return LowRank<S>(std::move(ritz));
  }
  orthonormalise<S>(out(ritz.U).left(tracking.locked), 0, task.left);
  orthonormalise<S>(ritz.V, 0, task.right);
  return tracking.go_on(std::move(ritz));
}

}  // namespace blws::detail
