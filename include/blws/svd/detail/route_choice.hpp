#pragma once

#include "blws/svd/backend.hpp"
#include "blws/svd/detail/costs.hpp"

namespace blws::detail {

/// Whether the dense SVD costs less than even a warm call that goes well.
template <ScalarType S>
bool gram_pays(const OperatorRef<S>& A, Index count) {
  constexpr double usual_steps = 1.5;
  return gram_cost(A, count) < usual_steps * warm_step_cost(A, count + 8);
}

struct Routes {
  double warm_limit = 0;  ///< What a warm call may cost; 0 if none is to be tried.
  bool dense = false;     ///< Whether the dense SVD comes next, and not a cold start.
};

/// AutoSvd's choice. How many steps a warm call needs shows only by trying. So it may spend what
/// the best other route costs, and each time that it spends more, it sits out ever more calls.
class RouteChoice {
 public:
  template <ScalarType S>
  Routes plan(const OperatorRef<S>& A, const SvdRequest& request, bool warm) {
    const double dense = gram_cost(A, request.count);
    // A loose tolerance is met in a few steps with the whole block, even from a random one.
    const bool loose = request.absolute_tolerance > 0;
    const double cold = loose ? infinity : cold_factor_ * cold_cost(A, request.count);
    const Routes without_warm{.dense = dense < cold};
    if ((!warm && !loose) || gram_pays(A, request.count)) return without_warm;
    const double other = std::min(dense, cold);
    if (other == infinity || rest_ == 0) return {other, without_warm.dense};
    --rest_;
    return without_warm;
  }

  void record_warm(bool too_dear) {
    rest_ = too_dear ? next_rest_ : 0;
    next_rest_ = too_dear ? 3 * next_rest_ : std::max<Index>(1, next_rest_ / 2);
  }

  /// What a cold start cost, over what it was expected to.
  void record_cold(double factor) { cold_factor_ = factor; }

 private:
  double cold_factor_ = 1;
  Index rest_ = 0;
  Index next_rest_ = 1;
};

}  // namespace blws::detail
