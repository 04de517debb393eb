#pragma once

#include "blws/kernels/precision.hpp"
#include "blws/operators/dense.hpp"
#include "blws/svd/detail/task.hpp"

// Block Lanczos on [0 W; W* 0] from (0; V). Its blocks are zero in the top and the bottom half by
// turns, so each Lanczos step takes one product: this is block Golub-Kahan bidiagonalisation.

namespace blws::detail {

template <ScalarType S>
struct StepWorkspace {
  Matrix<S> left;
  Matrix<S> right;
};

/// Two Lanczos steps from orthonormal V, in two products: L = orth(W V), then the SVD of L* W.
/// L may be left `slack` from orthonormal.
template <ScalarType S>
RitzTriplets<S> two_steps(SvdTask<S>& task, const Matrix<S>& V, StepWorkspace<S>& workspace,
                          double slack = 1000 * epsilon<S>) {
  const Index width = V.cols();
  Matrix<S>& L = workspace.left;
  Matrix<S>& Z = workspace.right;
  L.resize(task.A.rows(), width);
  Z.resize(task.A.cols(), width);
  const TallSvdGoal goal = task.goal(width);
  task.A.apply(V, L);
  const Matrix<S> B = orthonormalise<S>(L, 0, task.left, slack);
  task.A.apply_adjoint(L, Z);
  LowRank<S> z = tall_svd<S>(Z, goal, task.right);
  RitzTriplets<S> ritz{{product<S>(L, z.V), std::move(z.s), std::move(z.U)}};
  ritz.residuals.setZero(width);
  if (width == shorter_side(task.A)) return ritz;

  // W* u = s v holds exactly. W v - s u is the rest of W applied to the part of v outside V, and
  // the rest is about as large as the last Ritz value or the threshold. V* W* L is B*.
  const Range mine = task.right.rows.share(Z.rows());
  Block<S> outside = Z.middleRows(mine.begin, mine.size);
  for_each_range(width, mine.size, [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      outside.col(j) = ritz.V.col(j).segment(mine.begin, mine.size) * ritz.s[j];
    }
  });
  subtract_product<S>(V.middleRows(mine.begin, mine.size), product<S>(B, z.V, Form::adjoint_left),
                      outside);
  ritz.residuals = squared_column_norms<S>(Z, task.right.rows).cwiseSqrt();
  const double rest = std::max<double>(task.threshold(), ritz.s[width - 1]);
  for (Index i = 0; i < width; ++i) {
    if (ritz.s[i] > rest) ritz.residuals[i] *= rest / ritz.s[i];
  }
  return ritz;
}

/// Whether the whole step may run in single precision, and not its two large products alone. The
/// bases are then orthonormal only to that rounding, which must stay far below the tolerance.
template <ScalarType S>
bool single_step_suffices(const OperatorRef<S>& A, double absolute_tolerance, Index width) {
  const OperatorFacts<S>& facts = facts_of(A);
  const double size = facts.scale * facts.magnitude.value_or(infinity);
  return facts.single && single_suffices<S>(absolute_tolerance / (size * std::sqrt(width)));
}

/// Takes two_steps in the lowest precision that suffices.
template <ScalarType S>
class ShortStep {
 public:
  RitzTriplets<S> operator()(SvdTask<S>& task, const Matrix<S>& V) {
    if constexpr (!is_single<S>) {
      const auto& copy = facts_of(task.A).single;
      if (copy && single_step_suffices(task.A, task.request.absolute_tolerance, V.cols())) {
        return in_single(task, copy->map(), V);
      }
    }
    single_ = {};
    return two_steps<S>(task, V, exact_);
  }

 private:
  using T = Single<S>;

  RitzTriplets<S> in_single(SvdTask<S>& task, const ConstBlock<T>& copy, const Matrix<S>& V) {
    const OperatorFacts<S>& facts = facts_of(task.A);
    const DenseOperator<T> dense(copy);
    OperatorRef<T> A(dense);
    facts_of(A).rows = facts.rows;
    facts_of(A).scale = facts.scale;
    facts_of(A).magnitude = 1;
    SvdTask<T> step(A, task.request, *task.left.random);
    // A loss of orthogonality changes the result by that share of the matrix.
    const double allowed =
        task.request.absolute_tolerance / (4 * facts.scale * facts.magnitude.value_or(infinity));
    const RitzTriplets<T> ritz =
        two_steps<T>(step, converted<T, S>(V), single_, std::min(allowed, 1000 * epsilon<T>));
    task.report.products += step.report.products;
    return {{converted<S, T>(ritz.U), ritz.s.template cast<double>(), converted<S, T>(ritz.V)},
            ritz.residuals};
  }

  StepWorkspace<S> exact_;
  StepWorkspace<T> single_;
};

}  // namespace blws::detail
