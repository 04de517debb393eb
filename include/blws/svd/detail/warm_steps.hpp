#pragma once

#include "blws/operators/detail/stored.hpp"

#include "blws/svd/detail/two_steps.hpp"

// The warm step, in the lowest precision that suffices.

namespace blws::detail {

/// Whether the whole step may run in single precision, and not its large products alone. The bases
/// are then orthonormal only to that rounding, which must stay far below the tolerance.
template <ScalarType S>
bool single_step_suffices(const SvdTask<S>& task, Index width) {
  return task.A.facts().single && single_suffices<S>(task.allowed_skew() * 4 / std::sqrt(width));
}

/// Runs `step` on the operator's single-precision copy.
template <ScalarType S>
RitzTriplets<S> in_single(SvdTask<S>& task,
                          FunctionRef<RitzTriplets<Single<S>>(SvdTask<Single<S>>&)> step) {
  using T = Single<S>;
  const OperatorFacts<S>& facts = task.A.facts();
  const StoredOperator<T> copy(
      {facts.single.value_or(In<T>()), facts.dense && facts.dense->transposed});
  const OperatorRef<T> A(
      copy, {.rows = facts.rows, .entries = facts.entries, .magnitude = 1, .scale = facts.scale});
  SvdTask<T> coarse(A, task.request, *task.left.random);
  RitzTriplets<T> ritz = step(coarse);
  task.report.products += coarse.report.products;
  Vector<Real<S>> s(ritz.rank());
  convert(ritz.s.data(), s.data(), s.size());
  return {{converted<S, T>(ritz.U), std::move(s), converted<S, T>(ritz.V)},
          std::move(ritz.residuals)};
}

template <ScalarType S>
RitzTriplets<S> one_sided_step(SvdTask<S>& task, const Matrix<S>& V) {
  using T = Single<S>;
  if (!single_step_suffices(task, V.cols())) return two_steps<S>(task, V);
  return in_single<S>(task, [&](SvdTask<T>& coarse) {
    return two_steps<T>(coarse, converted<T, S>(V),
                        std::min(task.allowed_skew(), 1000 * epsilon<T>));
  });
}

}  // namespace blws::detail
