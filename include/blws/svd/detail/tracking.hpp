#pragma once

#include <optional>

#include "blws/svd/detail/locking.hpp"
#include "blws/svd/detail/warm_steps.hpp"

// What BLWS does with its start: one warm step, and more only while the residuals ask for them.

namespace blws::detail {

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

/// Goes on from a first step until the residuals are small.
template <ScalarType S>
class Tracking {
 public:
  Tracking(SvdTask<S>& task, Index width, bool cold, std::optional<Index> guard)
      : task_(task), widening_(width, cold, guard), cold_(cold) {}

  /// Whether the step's result will do. If not, it plans the next.
  bool is_last(const RitzTriplets<S>& ritz) {
    const Index all = shorter_side(task_.A);
    task_.effort.spent += warm_step_cost(task_.A, ritz.rank());
    previous_lag_ = std::exchange(lag_, task_.lag(ritz.s, ritz.residuals));
    // After a step or two from random vectors, small residuals show little.
    const bool trusted = !cold_ || task_.report.iterations >= 2 || ritz.rank() == all;
    if ((lag_ <= 1 && trusted) || !task_.proceed(lag_, ritz.s[0])) {
      task_.report_residuals(ritz.s, ritz.residuals);
      return true;
    }
    width_ = widening_.next(ritz.rank(), task_.wanted(ritz.s), task_.request, all);
    if (width_ > ritz.rank()) repeats_ = 0;
    locked = trusted ? lockable(task_, ritz, width_) : 0;
    return false;
  }

  /// From a result that was not the last. V, and U's `locked` columns, must be orthonormal.
  LowRank<S> go_on(RitzTriplets<S> ritz) {
    do {
      pad_basis<S>(ritz.V, width_, task_.right);
      if (locked > 0) return converge_unlocked<S>(task_, ritz, locked);
      // Repeating the short step is cheapest, unless at its present rate it would take four more.
      if (repeats_++ >= 2 && lag_ > 1 && lag_ > std::pow(previous_lag_ / lag_, 4))
        return converge_block<S>(task_, ritz.V);
      ritz.U = Matrix<S>();
      ritz = one_sided_step<S>(task_, ritz.V);
    } while (!is_last(ritz));
    return LowRank<S>(std::move(ritz));
  }

  Index locked = 0;  ///< The leading triplets that need no further step.

 private:
  SvdTask<S>& task_;
  Widening widening_;
  bool cold_;
  Index width_ = 0;
  int repeats_ = 0;
  double lag_ = infinity;
  double previous_lag_ = infinity;
};

}  // namespace blws::detail
