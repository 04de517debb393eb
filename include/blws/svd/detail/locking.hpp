#pragma once

#include <algorithm>

#include <vector>

#include "blws/svd/detail/block_search.hpp"

// Often only a few values near the threshold lag. The others are then locked, and a narrow block
// converges those few at a fraction of the cost of another step with the whole width.

namespace blws::detail {

/// A (I - V V*), for orthonormal V.
template <ScalarType S>
class Deflated {
 public:
  using Scalar = S;

  /// The sum over processes comes after the projection.
  Deflated(const OperatorRef<S>& A, In<S> V)
      : whole_(A.facts()), local_(counted(local_part(A), nullptr)), V_(V) {}

  [[nodiscard]] Index rows() const { return local_.rows(); }
  [[nodiscard]] Index cols() const { return local_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    Matrix<S> projected = copy_of<S>(X);
    project(projected);
    local_.multiply(Form::plain, projected, Y);
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    local_.apply_adjoint(X, Y);
    project(Y);
  }

  [[nodiscard]] OperatorFacts<S> facts() const {
    return {.rows = whole_.rows,
            .entries = whole_.entries,
            .magnitude = 1,
            .rounding = whole_.rounding,
            .may_throw = whole_.may_throw};
  }

 private:
  void project(Out<S> X) const {
    subtract_product<S>(V_, product<S>(V_, X, Form::adjoint_left), X);
  }

  OperatorFacts<S> whole_;
  OperatorRef<S> local_;
  In<S> V_;
};

/// How many leading triplets to lock in a block of `width` columns; 0 if that would not pay.
template <ScalarType S>
Index lockable(const SvdTask<S>& task, const RitzTriplets<S>& ritz, Index width) {
  constexpr double share = 0.7;  // Of the tolerance. The others get half, and they add in squares.
  const Index most = std::min(task.wanted(ritz.s) - 1, ritz.rank());
  Index count = 0;
  double squares = 0;
  double worst = 0;
  for (; count < most; ++count) {
    squares += ritz.residuals[count] * ritz.residuals[count];
    worst = std::max(worst, ritz.residuals[count]);
    if (std::sqrt(squares) > share * task.request.absolute_tolerance &&
        worst > share * task.tolerance(ritz.s[0]))
      break;
  }
  const Index rest = width - count;
  return 3 * rest <= width && 8 * rest + 128 <= shorter_side(task.A) ? count : 0;
}

/// Keeps the first `locked` triplets of `start`, which have converged, and converges the other
/// wanted ones from the rest of its V. Those are orthogonal to the locked ones on the right by
/// projection, and so on the left too.
template <ScalarType S>
LowRank<S> converge_unlocked(SvdTask<S>& task, const RitzTriplets<S>& start, Index locked) {
  const Deflated<S> deflated(task.A, in(start.V).left(locked));
  SvdRequest request = task.request;
  request.count = task.wanted(start.s) - locked;
  request.max_count -= locked;
  SvdTask<S> narrow(deflated, request, *task.left.random);
  narrow.least_top = start.s[0];
  narrow.report = task.report;
  narrow.effort = task.effort;
  LowRank<S> rest = converge_block<S>(narrow, copy_of<S>(in(start.V).right_of(locked)));
  rest.truncate(shorter_side(task.A) - locked);
  task.report = narrow.report;
  task.report_residual(std::max(largest_magnitude(start.residuals.data(), locked),
                                narrow.report.primal_residual * rest.s[0]),
                       start.s[0]);
  task.effort = narrow.effort;

  LowRank<S> svd{side_by_side<S>(in(start.U).left(locked), rest.U),
                 Vector<Real<S>>(locked + rest.rank()),
                 side_by_side<S>(in(start.V).left(locked), rest.V)};
  std::copy_n(start.s.data(), locked, svd.s.data());
  std::copy_n(rest.s.data(), rest.rank(), svd.s.data() + locked);
  orthonormalise<S>(svd.U, locked, task.left);
  orthonormalise<S>(svd.V, locked, task.right);
  sort_triplets(svd);
  return svd;
}

}  // namespace blws::detail
