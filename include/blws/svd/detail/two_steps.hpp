#pragma once

#include "blws/svd/detail/task.hpp"

// Block Lanczos on [0 W; W* 0] from (0; V). Its blocks are zero in the top and the bottom half by
// turns, so each Lanczos step takes one product: this is block Golub-Kahan bidiagonalisation.

namespace blws::detail {

/// Two Lanczos steps from orthonormal V, in two products: L = orth(W V), then the SVD of L* W.
/// Unless the result is to be verified, L may be left `slack` from orthonormal.
template <ScalarType S>
RitzTriplets<S> two_steps(SvdTask<S>& task, const Matrix<S>& V, double slack = 1000 * epsilon<S>) {
  const Index width = V.cols();
  Matrix<S> L = image(task.A, V);
  const Matrix<S> B = orthonormalise<S>(L, 0, task.left, task.request.verify ? 0 : slack);
  Matrix<S> Z = adjoint_image(task.A, L);
  LowRank<S> z = tall_svd<S>(Z, task.goal(width), task.right);
  RitzTriplets<S> ritz{{product<S>(L, z.V), std::move(z.s), std::move(z.U)}, Vector<double>(width)};
  std::fill_n(ritz.residuals.data(), width, 0.0);
  if (width == shorter_side(task.A)) return ritz;

  // W* u = s v holds exactly. W v - s u is the rest of W applied to the part of v outside V, and
  // the rest is about as large as the last Ritz value or the threshold. V* W* L is B*.
  const Range mine = task.right.rows.share(Z.rows());
  multiply<S>(Form::plain, in(V).band(mine), product<S>(B, z.V, Form::adjoint_left),
              out(Z).band(mine));
  const Vector<double> outside = squared_misses<S>(Z, ritz.V, ritz.s, task.right.rows);
  const double rest = std::max<double>(task.threshold(), ritz.s[width - 1]);
  for (Index i = 0; i < width; ++i) {
    ritz.residuals[i] = std::sqrt(outside[i]) * (ritz.s[i] > rest ? rest / ritz.s[i] : 1);
  }
  return ritz;
}

}  // namespace blws::detail
