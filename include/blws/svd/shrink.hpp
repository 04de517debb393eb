#pragma once

#include "blws/svd/partial_svd.hpp"

namespace blws {

/// For shrink_singular_values(). Meeting either tolerance is enough.
struct ShrinkOptions {
  /// On each triplet's residual, relative to the largest value. Default: 1e-10, or 1e-5 in single
  /// precision.
  std::optional<double> tolerance{};
  /// The error allowed in the result, in the Frobenius norm. A missed value may be as far above the
  /// threshold. A solver saves most of the work by setting it to a fraction of its last step.
  double absolute_tolerance = 0;
  /// Whether to confirm that no value above the threshold was missed. A solver may leave this off
  /// until its last iteration.
  bool verify = true;
  /// The rank to expect. Default: that of the backend's last result, if it keeps one.
  std::optional<Index> expected_rank{};
  std::optional<Index> max_rank{};  ///< Keeps at most so many values. Default: no limit.
};

/// A thresholded or truncated matrix.
template <ScalarType S>
struct Shrunk : LowRank<S> {
  Report report{};  ///< How the computation went.
  /// Whether max_rank cut the result, so that further values may be above the threshold.
  bool capped = false;
  /// Whether it is known that no missed value is above the threshold by more than the tolerance.
  bool verified = false;
  /// The error that was allowed, in the Frobenius norm; 0 is the full accuracy of a single SVD.
  double absolute_tolerance = 0;
};

namespace detail {

template <ScalarType S>
Shrunk<S> shrink(const OperatorRef<S>& W, double tau, const BackendRef<S>& backend,
                 const ShrinkOptions& options, Random& random) {
  const Stopwatch clock;
  require_nonempty("W", total_rows(W), W.cols());
  require_at_least("tau", tau, 0);
  require_at_least("expected_rank", static_cast<double>(options.expected_rank.value_or(0)), 0);
  require_at_least("max_rank", static_cast<double>(options.max_rank.value_or(1)), 1);
  const Index all = shorter_side(W);
  const Index most = std::min(all, options.max_rank.value_or(all));
  // One triplet beyond the rank shows that the threshold has been reached.
  SvdRequest request{.count = std::min(most - 1, options.expected_rank.value_or(9)) + 1,
                     .threshold = tau,
                     .max_count = most,
                     .tolerance = options.tolerance,
                     .absolute_tolerance = options.absolute_tolerance,
                     .verify = options.verify};
  for (Index products = 0;; request.count = std::min(most, 2 * request.count)) {
    PartialSvd<S> svd = checked_svd<S>(backend, W, request, random);
    products += svd.report.products;
    const Index kept = count_above(svd.s, tau);
    if (kept == svd.rank() && kept < most && svd.report.converged()) continue;
    svd.truncate(kept);
    for (Index k = 0; k < kept; ++k) svd.s[k] -= to_real<S>(tau);
    Report report = svd.report;
    report.rank = kept;
    report.objective = sum_of(svd.s);
    report.products = products;
    report.seconds = clock.seconds();
    const bool verified = svd.verified;
    return {std::move(svd), report, kept == most && most < all, verified,
            options.absolute_tolerance};
  }
}
BLWS_DETAIL_PRECOMPILED(shrink)

}  // namespace detail

/// argmin tau |X|_* + 1/2 |X - W|_F^2: W's singular values less tau, where that is positive.
/// In a loop, a Thresholder chooses these options for you.
template <MatrixLike T, SvdBackendFor<typename T::Scalar> Backend>
Shrunk<typename T::Scalar> shrink_singular_values(const T& W, double tau, Backend&& backend,
                                                  ShrinkOptions options = {}) {
  using S = typename T::Scalar;
  if constexpr (requires { backend.last_count(); }) {
    if (!options.expected_rank && backend.last_count() > 0) {
      options.expected_rank = backend.last_count() - 1;
    }
  }
  detail::Random random(~0ULL);
  return detail::shrink<S>(detail::checked_operator("W", W), tau, detail::BackendRef<S>(backend),
                           options, random);
}

// Says at compile time what an incomplete operator lacks.
/// @cond
template <detail::IncompleteOperator T, SvdBackendFor<typename T::Scalar> Backend>
Shrunk<typename T::Scalar> shrink_singular_values(const T&, double, Backend&&, ShrinkOptions = {}) {
  detail::explain_operator<T>();
  return {};
}
/// @endcond

}  // namespace blws
