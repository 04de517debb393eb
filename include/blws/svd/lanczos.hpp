#pragma once

#include <cstdint>

#include "blws/svd/detail/bidiagonalisation.hpp"
#include "blws/svd/detail/verify.hpp"

namespace blws {

/// For LanczosSvd.
struct LanczosOptions {
  /// The basis grows to this many vectors, or four times the triplets wanted if that is more.
  /// From there a restarted block process goes on, so memory stays bounded.
  Index max_basis = 1000;
  std::uint64_t seed = 0;  ///< Seeds the random starts.
};

namespace detail {

template <ScalarType S>
struct LanczosState {
  LanczosOptions options;
  Random random{options.seed};
  Matrix<S> U{};
  Matrix<S> V{};
};

template <ScalarType S>
LowRank<S> converge_lanczos(SvdTask<S>& task, LanczosState<S>& state) {
  const Index all = shorter_side(task.A);
  Bidiagonalisation<S> process(task, state.U, state.V);
  process.extend_to(std::min(all, task.request.count + 8));
  for (;;) {
    const Index steps = process.size();
    const RitzTriplets<S> ritz = process.values();
    const double lag = 2 * task.lag(ritz.s, ritz.residuals);
    task.report_residuals(ritz.s, ritz.residuals);
    const Index count = std::min(steps, task.wanted(ritz.s));
    if (steps == all) return process.triplets(std::min(all, task.request.max_count));
    // One triplet more, in case rounding moves a value across the threshold.
    if (lag <= 1 || !task.proceed(lag, ritz.s[0]))
      return process.triplets(std::min(steps, count + 1));
    if (steps >= std::max(state.options.max_basis, 4 * count)) {
      Matrix<S> start = process.triplets(count).V;
      orthonormalise<S>(start, 0, task.right);
      return converge_block<S>(task, start);
    }
    // A check costs about 100 steps^2 multiply-adds: balance that against overshooting.
    const double sides = sides_of(task.A);
    const double check_in_steps =
        100 * static_cast<double>(steps * steps) / (2 * task.A.facts().entries + 10 * sides);
    const auto more = static_cast<Index>(std::sqrt(check_in_steps * static_cast<double>(steps)));
    process.extend_to(std::min(all, steps + std::clamp(more, 1 + steps / 40, 2 + steps / 3)));
  }
}

template <ScalarType S>
PartialSvd<S> lanczos_svd(const OperatorRef<S>& A, const SvdRequest& request,
                          LanczosState<S>& state) {
  SvdTask<S> task(A, request, state.random);
  // One start vector tells close values apart only once the residuals are below their distance.
  task.loosest = by_precision<S>(1e-6, 1e-4);
  LowRank<S> svd = LowRank<S>::zero(A.rows(), A.cols());
  if (request.count > 0) svd = converge_lanczos<S>(task, state);
  if (request.verify) verify<S>(task, svd);
  return task.finish(std::move(svd));
}
BLWS_DETAIL_PRECOMPILED(lanczos_svd)

}  // namespace detail

/// Golub-Kahan bidiagonalisation with partial reorthogonalisation, as in PROPACK, from a new random
/// vector at each call.
template <ScalarType S>
class LanczosSvd {
 public:
  using Scalar = S;  ///< The number type.

  LanczosSvd() = default;
  /// Throws if an option is out of its range.
  explicit LanczosSvd(const LanczosOptions& options) : state_{options} {
    detail::require_at_least("max_basis", static_cast<double>(options.max_basis), 1);
  }

  /// The triplets that the request asks for.
  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    return detail::lanczos_svd<S>(A, request, state_);
  }

  /// As it was made with.
  [[nodiscard]] const LanczosOptions& options() const { return state_.options; }

  /// Forgets all earlier calls.
  void reset() { state_ = {state_.options}; }

 private:
  detail::LanczosState<S> state_{};
};

}  // namespace blws
