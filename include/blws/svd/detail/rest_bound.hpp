#pragma once

#include "blws/svd/detail/block_search.hpp"
#include "blws/svd/detail/norm_bound.hpp"

namespace blws::detail {

/// What is asked of the singular values that a result lacks.
struct RestLimits {
  double edge = 0;   ///< What they exceed this by is an error.
  double level = 0;  ///< None may be above this, nor may those errors add up to more.
  double room = 0;   ///< A bound this far below the level is worth a few more steps.
};

/// The Ritz values are no larger than the true ones. A block shows at most as many copies of a
/// value as it has columns, so that many above the edge may stand for any number.
template <ScalarType S>
bool breaks_limits(const RestartedLanczos<S>& process, Index block, const RestLimits& limits) {
  if (process.value(0) > limits.level || process.value(block - 1) > limits.edge) return true;
  double error = 0;
  for (Index i = 0; i < block; ++i)
    error = std::hypot(error, std::max(process.value(i) - limits.edge, 0.0));
  return error > std::max(limits.level - limits.edge, 0.0);
}

/// Bounds the norm of A without the triplets of X, from a random block, with probability 1 - 1e-6.
/// The upper bound is infinite unless the limits are kept.
template <ScalarType S>
NormBounds bound_rest(SvdTask<S>& task, const LowRank<S>& X, const RestLimits& limits) {
  constexpr Index most_steps = 40;  // They tell 0.995 of the level from all of it.
  const NormalOperator<S> M(task.A);
  const Space& space = M.on_left() ? task.left : task.right;
  const Index block = cold_width(task.A);
  Index steps = std::min(most_steps, (shorter_side(task.A) - X.rank() - 1) / block - 1);
  NormBounds rest{0, infinity};
  if (steps < 1) return rest;
  Matrix<S> basis = M.on_left() ? X.U : X.V;
  orthonormalise<S>(basis, 0, space);
  pad_basis<S>(basis, X.rank() + block, space);
  RestartedLanczos<S> process(M, space, std::move(basis), X.rank());
  for (Index step = 1, next_look = 1; step <= steps; ++step) {
    if (process.full()) process.reserve(std::min(steps, 4 * step) * block);
    process.extend();
    if (step < std::min(next_look, steps)) continue;
    next_look = step + 1 + step / 4;
    process.analyse();
    rest.lower = process.value(0);
    if (breaks_limits(process, block, limits)) return {rest.lower, infinity};
    const double middle = (rest.lower + limits.level) / 2;
    if (process.rules_out(middle, 0, block)) return {rest.lower, middle};
    if (!process.rules_out(limits.level, 0, block)) continue;
    rest.upper = limits.level;
    if (limits.level - middle < limits.room) break;
    steps = std::min(steps, step + step / 2 + 1);
  }
  return rest;
}

}  // namespace blws::detail
