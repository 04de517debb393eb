#pragma once

#include <cstdint>

#include "blws/svd/blws.hpp"
#include "blws/svd/detail/route_choice.hpp"
#include "blws/svd/full.hpp"
#include "blws/svd/lanczos.hpp"

namespace blws {

/// For AutoSvd.
struct AutoSvdOptions {
  std::uint64_t seed = 0;  ///< Seeds the random starts.
};

namespace detail {

template <ScalarType S>
struct AutoState {
  BlwsState<S> blws;
  RouteChoice routes{};
};

template <ScalarType S>
PartialSvd<S> auto_svd(const OperatorRef<S>& A, const SvdRequest& request, AutoState<S>& state) {
  BlwsState<S>& blws = state.blws;
  const bool warm = blws.V.rows() == A.cols() && blws.last_count > 0;
  if (!warm) state.routes = {};
  blws.effort = {};
  const Routes routes = state.routes.plan(A, request, warm);
  Index wasted = 0;
  if (routes.warm_limit > 0) {
    blws.effort.limit = routes.warm_limit;
    PartialSvd<S> svd = blws_svd<S>(A, request, blws);
    const bool too_dear = blws.effort.spent > routes.warm_limit;
    state.routes.record_warm(too_dear);
    if (!too_dear || svd.report.status != Status::iteration_limit) return svd;
    wasted = svd.report.products;
  }
  PartialSvd<S> svd;
  if (routes.dense) {
    svd = full_svd<S>(A, request, false);
    start_from(blws, svd.V);
  } else if (one_vector_pays(A, request.count)) {
    LanczosState<S> lanczos{{.seed = blws.options.seed}};
    svd = lanczos_svd<S>(A, request, lanczos);
    start_from(blws, svd.V);
  } else {
    blws.V = Matrix<S>();
    svd = blws_svd<S>(A, request, blws);
    state.routes.record_cold(blws.effort.spent / cold_cost(A, svd.rank()));
  }
  svd.report.products += wasted;
  return svd;
}
BLWS_DETAIL_PRECOMPILED(auto_svd)

}  // namespace detail

/// The default backend. At each call it takes the cheapest of BLWS from the last result, Lanczos
/// from a random block or vector, and the dense SVD. It judges by a count of their operations and
/// by what the earlier calls took, never by the clock.
template <ScalarType S>
class AutoSvd {
 public:
  using Scalar = S;  ///< The number type.

  AutoSvd() = default;
  /// With its own seed.
  explicit AutoSvd(const AutoSvdOptions& options) : state_{{{.seed = options.seed}}} {}

  /// The triplets that the request asks for.
  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    return detail::auto_svd<S>(A, request, state_);
  }

  /// Starts the next call from these singular vectors.
  void warm_start(const LowRank<S>& X) {
    detail::require_factors("the warm start", X, X.rows(), X.cols());
    detail::start_from(state_.blws, X.V);
  }

  /// How many triplets the last call returned.
  [[nodiscard]] Index last_count() const { return state_.blws.last_count; }

  /// Lets Robust PCA on tall data join the dense SVD with the rest of an iteration.
  [[nodiscard]] static bool any_route() { return true; }

  /// As it was made with.
  [[nodiscard]] AutoSvdOptions options() const { return {state_.blws.options.seed}; }

  /// Forgets all earlier calls.
  void reset() { state_ = {{state_.blws.options}}; }

 private:
  detail::AutoState<S> state_{};
};

}  // namespace blws
