#pragma once

#include <numbers>
#include <optional>

#include "blws/operators/augmented.hpp"
#include "blws/svd/detail/block_lanczos.hpp"
#include "blws/svd/detail/locking.hpp"
#include "blws/svd/detail/warm_steps.hpp"

// What BLWS does with its start: one warm step, and more only while the residuals ask for them.

namespace blws::detail {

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

/// Widens a block whose values are all above the threshold. A warm rank seldom jumps, so it grows a
/// little at first, and then ever faster.
class Widening {
 public:
  Widening(Index width, bool cold, std::optional<Index> guard)
      : growth_(std::max<Index>(least_growth, cold ? width : width / 16)), guard_(guard) {}

  Index next(Index width, Index wanted, const SvdRequest& request, Index shorter) {
    const Index room = wanted > width ? std::min(width + growth_, request.max_count) : wanted;
    if (wanted > width) growth_ *= 2;
    // Widening may have overshot by far.
    const Index ample =
        block_width(std::max(request.count, room + room / 8 + least_growth), guard_, shorter);
    return std::max(std::min(width, ample), block_width(room, guard_, shorter));
  }

 private:
  static constexpr Index least_growth = 8;  // A narrower block costs as much: it reads all of W.
  Index growth_;
  std::optional<Index> guard_;
};

/// Goes on from a first step until the residuals are small. `printed` says whose step that was.
template <ScalarType S>
LowRank<S> track(SvdTask<S>& task, RitzTriplets<S> ritz, bool printed, bool cold,
                 std::optional<Index> guard) {
  const Index all = shorter_side(task.A);
  Widening widening(ritz.rank(), cold, guard);
  double previous_lag = infinity;
  for (int repeats = 0;; ++repeats, printed = false) {
    task.effort.spent += warm_step_cost(task.A, ritz.rank());
    const double lag = task.lag(ritz.s, ritz.residuals);
    // After a step or two from random vectors, small residuals show little.
    const bool trusted = !cold || task.report.iterations >= 2 || ritz.rank() == all;
    if ((lag <= 1 && trusted) || !task.proceed(lag, ritz.s[0])) {
      task.report_residuals(ritz.s, ritz.residuals);
      if (printed) mend_halves<S>(task, ritz);
      return LowRank<S>(std::move(ritz));
    }
    const Index width = widening.next(ritz.rank(), task.wanted(ritz.s), task.request, all);
    if (width > ritz.rank()) repeats = 0;
    const Index locked = trusted ? lockable(task, ritz, width) : 0;
    if (printed) {
      orthonormalise<S>(out(ritz.U).left(locked), 0, task.left);
      orthonormalise<S>(ritz.V, 0, task.right);
    }
    pad_basis<S>(ritz.V, width, task.right);
    if (locked > 0) return converge_unlocked<S>(task, ritz, locked);
    // Repeating the short step is cheapest, unless at its present rate it would take four more.
    if (repeats >= 2 && lag > 1 && lag > std::pow(previous_lag / lag, 4)) {
      return converge_block<S>(task, ritz.V);
    }
    previous_lag = lag;
    ritz.U = Matrix<S>();
    ritz = one_sided_step<S>(task, ritz.V);
  }
}

}  // namespace blws::detail
