#pragma once

#include <numbers>

#include "blws/svd/detail/task.hpp"

// Algorithms 2 and 3 of Lin and Wei for k = 2, on [0 W; W* 0] from X1 = (U; V) / sqrt(2):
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

}  // namespace blws::detail
