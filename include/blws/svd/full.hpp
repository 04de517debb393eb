#pragma once

#include "blws/svd/detail/verify.hpp"

namespace blws {
namespace detail {

/// Unless `to_rounding`, small values are resolved only as far as the request's tolerance needs.
template <ScalarType S>
PartialSvd<S> full_svd(const OperatorRef<S>& matrix, const SvdRequest& request, bool to_rounding) {
  Random random;
  SvdTask<S> task(matrix, request, random);
  const OperatorFacts<S>& facts = task.A.facts();
  const bool tall = total_rows(task.A) >= task.A.cols();
  TallSvdGoal goal = task.goal(task.request.max_count);
  if (!to_rounding) goal.relative_tolerance = task.tolerance(1) / 16;
  goal.stop_at_threshold = request.threshold.has_value();

  LowRank<S> svd;
  // Storage that is tall already is used in place. If it is the transpose, so is its SVD.
  const bool in_place = facts.dense && facts.scale == 1 && facts.dense->transposed != tall;
  if (in_place) {
    svd = tall_svd<S>(facts.dense->entries, goal, task.left);
    if (!tall) {
      conjugate<S>(svd.U);
      conjugate<S>(svd.V);
    }
  } else {
    Matrix<S> formed;
    if (facts.dense) {
      const In<S> stored = facts.dense->entries;
      formed = facts.dense->transposed == tall ? adjoint_of<S>(stored, false) : copy_of<S>(stored);
      rescale(formed, facts.scale);
      if (!tall) conjugate<S>(formed);
    } else {
      formed = tall ? task.A.dense() : adjoint_of<S>(task.A.dense());
    }
    svd = tall_svd<S>(formed, goal, task.left);
  }
  if (!tall) std::swap(svd.U, svd.V);
  // All values are known, so no search is needed.
  if (request.verify && svd.rank() > 0)
    task.report_residuals(svd.s, true_residuals<S>(task, svd, image(task.A, svd.V)));
  task.verified = true;
  return task.finish(std::move(svd));
}
BLWS_DETAIL_PRECOMPILED(full_svd)

}  // namespace detail

/// The dense SVD. It forms the matrix and finds all its values, so it cannot miss one. It works on
/// Gram matrices; small values get their own, so it is backward stable.
template <ScalarType S>
class FullSvd {
 public:
  using Scalar = S;  ///< The number type.

  /// The triplets that the request asks for.
  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    return detail::full_svd<S>(A, request, true);
  }

  /// It keeps nothing between calls.
  void reset() {}
};

}  // namespace blws
