#pragma once

#include "blws/svd/detail/task.hpp"

namespace blws {
namespace detail {

template <ScalarType S>
PartialSvd<S> full_svd(const OperatorRef<S>& matrix, const SvdRequest& request) {
  Random random;
  SvdTask<S> task(matrix, request, random);
  const OperatorFacts<S>& facts = facts_of(task.A);
  const bool tall = total_rows(task.A) >= task.A.cols();
  TallSvdGoal goal = task.goal(task.request.max_count);
  goal.stop_at_threshold = request.threshold.has_value();

  LowRank<S> svd;
  // Storage that is tall already is used in place. If it is the transpose, so is its SVD.
  const bool in_place = facts.dense && facts.scale == 1 && facts.dense->transposed != tall;
  if (in_place) {
    svd = tall_svd<S>(facts.dense->map(), goal, task.left);
    if (!tall) svd = {svd.V.conjugate(), svd.s, svd.U.conjugate()};
  } else {
    Matrix<S> formed;
    if (facts.dense) {
      formed = facts.dense->map() * to_real<S>(facts.scale);
      if (facts.dense->transposed) formed.transposeInPlace();
    } else {
      formed = task.A.dense();
    }
    if (!tall) formed.adjointInPlace();
    svd = tall_svd<S>(formed, goal, task.left);
    if (!tall) svd.U.swap(svd.V);
  }
  task.verified = true;
  return task.finish(std::move(svd));
}

}  // namespace detail

/// The dense SVD. It forms the matrix and finds all its values, so it cannot miss one.
template <ScalarType S>
class FullSvd {
 public:
  using Scalar = S;

  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    return detail::full_svd<S>(A, request);
  }

  void reset() {}
};

}  // namespace blws
