#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "blws/svd/detail/block_bidiagonalisation.hpp"

// Often only a few values near the threshold lag. The others are then locked, and a narrow block
// converges those few at a fraction of the cost of another step with the whole width.

namespace blws::detail {

/// A (I - V V*), for orthonormal V.
template <ScalarType S>
class Deflated {
 public:
  using Scalar = S;

  Deflated(const OperatorRef<S>& A, const ConstBlock<S>& V) : whole_(A), local_(A), V_(V) {
    facts_of(local_).rows = {};  // The sum over processes comes after the projection.
    facts_of(local_).products = nullptr;
  }

  [[nodiscard]] Index rows() const { return local_.rows(); }
  [[nodiscard]] Index cols() const { return local_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    Matrix<S> projected = X;
    project(projected);
    local_.apply(projected, Y);
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    local_.apply_adjoint(X, Y);
    project(Y);
  }

  void describe(OperatorFacts<S>& facts) const {
    const OperatorFacts<S>& whole = facts_of(whole_);
    facts = {.rows = whole.rows,
             .entries = whole.entries,
             .magnitude = 1,
             .rounding = whole.rounding,
             .may_throw = whole.may_throw};
  }

 private:
  void project(Block<S> X) const {
    subtract_product<S>(V_, product<S>(V_, X, Form::adjoint_left), X);
  }

  const OperatorRef<S>& whole_;
  OperatorRef<S> local_;
  const ConstBlock<S>& V_;
};

/// How many leading triplets to lock in a block of `width` columns; 0 if that would not pay.
template <ScalarType S>
Index lockable(const SvdTask<S>& task, const RitzTriplets<S>& ritz, Index width) {
  constexpr double share = 0.7;  // Of the tolerance. The others get half, and they add in squares.
  const Index most = std::min(task.wanted(ritz.s) - 1, ritz.rank());
  Index count = 0;
  for (; count < most; ++count) {
    const auto residuals = ritz.residuals.head(count + 1);
    if (residuals.norm() > share * task.request.absolute_tolerance &&
        residuals.maxCoeff() > share * task.tolerance(ritz.s[0]))
      break;
  }
  const Index rest = width - count;
  return 3 * rest <= width && 8 * rest + 128 <= shorter_side(task.A) ? count : 0;
}

/// The same triplets in decreasing order.
template <ScalarType S>
void sort_triplets(LowRank<S>& svd) {
  if (std::is_sorted(svd.s.begin(), svd.s.end(), std::greater<>())) return;
  std::vector<Index> order(svd.rank());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return svd.s[a] > svd.s[b]; });
  const LowRank<S> unsorted = svd;
  for (Index k = 0; k < svd.rank(); ++k) {
    svd.U.col(k) = unsorted.U.col(order[k]);
    svd.s[k] = unsorted.s[order[k]];
    svd.V.col(k) = unsorted.V.col(order[k]);
  }
}

/// Keeps the first `locked` triplets of (U, s, V), for which A* u = s v must hold, and converges
/// the other wanted ones from the rest of V. Those are orthogonal to the locked ones on the right
/// by projection, and so on the left too.
template <ScalarType S>
LowRank<S> converge_unlocked(SvdTask<S>& task, const Matrix<S>& U, const Vector<Real<S>>& s,
                             const Matrix<S>& V, Index locked) {
  const ConstBlock<S> locked_right = V.leftCols(locked);
  const Deflated<S> deflated(task.A, locked_right);
  SvdRequest request = task.request;
  request.count = task.wanted(s) - locked;
  request.max_count -= locked;
  SvdTask<S> narrow(deflated, request, *task.left.random);
  narrow.least_top = s[0];
  narrow.report = task.report;
  LowRank<S> rest = converge_block<S>(narrow, V.rightCols(V.cols() - locked));
  rest.truncate(shorter_side(task.A) - locked);
  task.report = narrow.report;
  task.long_basis = true;

  LowRank<S> svd{side_by_side<S>(U.leftCols(locked), rest.U), Vector<Real<S>>(locked + rest.rank()),
                 side_by_side<S>(locked_right, rest.V)};
  svd.s << s.head(locked), rest.s;
  orthonormalise<S>(svd.U, locked, task.left);
  orthonormalise<S>(svd.V, locked, task.right);
  sort_triplets(svd);
  return svd;
}

}  // namespace blws::detail
