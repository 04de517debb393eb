#pragma once

#include <cstdint>

#include "blws/operators/detail/norm.hpp"
#include "blws/operators/matrix_like.hpp"
#include "blws/svd/auto.hpp"
#include "blws/svd/detail/verify.hpp"

namespace blws {

/// For partial_svd(). Meeting either tolerance is enough.
struct PartialSvdOptions {
  /// On each triplet's residual, relative to the largest value. Rounding sets a floor of eps (32 +
  /// sqrt(max(m, n))). Default: 1e-10, or 1e-5 in single precision.
  std::optional<double> tolerance{};
  Index max_iterations = 1000;  ///< Restarts of the Krylov basis.
  /// Seeds the default backend. One that is passed in has its own seed.
  std::uint64_t seed = 0;
  Callback callback{};  ///< Sees each iteration, and may cancel.
  /// Gives the fewest triplets, up to k, whose squared values make up this share of all. For a
  /// CenteredOperator that is the share of the variance. For a user's operator, their sum takes a
  /// product for each row or column, whichever are fewer. Default: exactly k.
  std::optional<double> share{};
  /// It is enough, too, if all residuals together have this Frobenius norm.
  double absolute_tolerance = 0;
  /// Whether to confirm that no larger value was missed. The residuals are measured in any case.
  bool verify = true;
};

namespace detail {

/// Measures the residuals of a backend's result, searches for missed values if the request says so,
/// and mends what fails.
template <ScalarType S>
PartialSvd<S> checked_afterwards(const OperatorRef<S>& A, const SvdRequest& request,
                                 PartialSvd<S> svd, Random& random) {
  SvdTask<S> task(A, request, random);
  rescale(svd.s, task.A.facts().scale / A.facts().scale);
  orthonormalise<S>(svd.U, 0, task.left);
  orthonormalise<S>(svd.V, 0, task.right);
  task.report.status = svd.report.status;
  task.report.iterations = svd.report.iterations;
  task.report.products += svd.report.products;
  task.complete = svd.verified;
  verify<S>(task, svd);
  return task.finish(std::move(svd));
}
BLWS_DETAIL_PRECOMPILED(checked_afterwards)

/// Calls a backend, and verifies its result if that was asked for and the backend did not.
template <ScalarType S>
PartialSvd<S> checked_svd(const BackendRef<S>& backend, const OperatorRef<S>& A,
                          const SvdRequest& request, Random& random) {
  validate(A, request);
  PartialSvd<S> svd = backend.compute(A, request);
  require_shape("the backend's U", svd.U.rows(), svd.U.cols(), A.rows(), svd.rank());
  require_shape("the backend's V", svd.V.rows(), svd.V.cols(), A.cols(), svd.rank());
  if (!all_finite(svd.s) ||
      !std::is_sorted(svd.s.data(), svd.s.data() + svd.rank(), std::greater<>())) {
    reject("the backend's singular values must be finite and in decreasing order");
  }
  // A user's backend that leaves the report untouched has not failed.
  const bool gave_up = !svd.report.converged() &&
                       (svd.report.iterations > 0 || svd.report.status != Status::iteration_limit);
  const bool reached_threshold = svd.rank() > 0 && request.threshold &&
                                 svd.s[svd.rank() - 1] <= to_real<S>(*request.threshold);
  if (svd.rank() < request.count && !reached_threshold && !gave_up) {
    reject("the backend returned ", svd.rank(), " triplets; it was asked for ", request.count);
  }
  svd.truncate(std::max(request.count, request.threshold ? request.max_count : 0));
  if (!gave_up) svd.report.status = Status::converged;
  if (!request.verify || svd.verified || gave_up) return svd;
  return checked_afterwards<S>(A, request, std::move(svd), random);
}
BLWS_DETAIL_PRECOMPILED(checked_svd)

/// Asks for ever more triplets, up to request.count, until they make up the share.
template <ScalarType S>
PartialSvd<S> svd_for_share(const BackendRef<S>& backend, const OperatorRef<S>& A,
                            SvdRequest request, double share, Random& random) {
  if (!(share > 0 && share < 1)) reject("share is ", share, "; it must be between 0 and 1");
  validate(A, request);
  constexpr Index first_count = 8;
  const double norm = frobenius_norm(A);
  const Index most = request.count;
  request.count = std::min(most, first_count);
  for (Index products = 0;; backend.reset()) {
    PartialSvd<S> svd = checked_svd<S>(backend, A, request, random);
    products = svd.report.products += products;
    double lacking = norm > 0 ? share : 0;
    double last = 0;
    Index count = 0;
    for (; count < svd.rank() && lacking > 0; ++count)
      lacking -= last = std::pow(svd.s[count] / norm, 2);
    if (lacking <= 16 * epsilon<S> || request.count == most || !svd.report.converged()) {
      svd.truncate(count);
      svd.report.objective = sum_of(svd.s);
      return svd;
    }
    // No later value is larger than the last, so at least lacking / last more are needed.
    const double wanted = 2 * (static_cast<double>(count) + lacking / last);
    request.count = static_cast<Index>(std::min(wanted, static_cast<double>(most)));
  }
}
BLWS_DETAIL_PRECOMPILED(svd_for_share)

template <MatrixLike T, SvdBackendFor<typename T::Scalar> Backend>
PartialSvd<typename T::Scalar> partial_svd(const T& A, const Reduction& rows, Index k,
                                           const PartialSvdOptions& options, Backend& backend) {
  using S = typename T::Scalar;
  const Stopwatch clock;
  const auto checked = checked_operator("A", A, rows);
  const OperatorRef<S> band = spread_over<S>(checked, rows);
  SvdRequest request{.count = k,
                     .tolerance = options.tolerance,
                     .absolute_tolerance = options.absolute_tolerance,
                     .verify = options.verify,
                     .max_iterations = options.max_iterations,
                     .callback = options.callback};
  share_callback(request.callback, rows);
  Random random(~options.seed);
  const BackendRef<S> any(backend);
  PartialSvd<S> svd = options.share ? svd_for_share<S>(any, band, request, *options.share, random)
                                    : checked_svd<S>(any, band, request, random);
  if (!options.verify) {
    request.count = svd.rank();
    svd = checked_afterwards<S>(band, request, std::move(svd), random);
  }
  fix_signs(svd);
  svd.report.rank = svd.rank();
  svd.report.seconds = clock.seconds();
  return svd;
}

}  // namespace detail

/// The k largest singular triplets of a dense, sparse or matrix-free A.
template <MatrixLike T, SvdBackendFor<typename T::Scalar> Backend>
PartialSvd<typename T::Scalar> partial_svd(const T& A, Index k, const PartialSvdOptions& options,
                                           Backend&& backend) {
  return detail::partial_svd(A, {}, k, options, backend);
}

/// The same with the default backend.
template <MatrixLike T>
PartialSvd<typename T::Scalar> partial_svd(const T& A, Index k,
                                           const PartialSvdOptions& options = {}) {
  return partial_svd(A, k, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// With a share such as 0.95 in place of k; see PartialSvdOptions::share. From 1 up it is a count.
template <MatrixLike T, SvdBackendFor<typename T::Scalar> Backend>
PartialSvd<typename T::Scalar> partial_svd(const T& A, std::floating_point auto share,
                                           PartialSvdOptions options, Backend&& backend) {
  const double given = share;
  if (!(std::abs(given) < 0x1p62)) {
    detail::reject("k is ", given, "; it must be a count of triplets, or a share between 0 and 1");
  }
  const bool is_share = given > 0 && given < 1;
  if (is_share) options.share = given;
  const Index k = is_share ? std::min<Index>(A.rows(), A.cols()) : static_cast<Index>(given);
  return detail::partial_svd(A, {}, k, options, backend);
}

/// The same with the default backend.
template <MatrixLike T>
PartialSvd<typename T::Scalar> partial_svd(const T& A, std::floating_point auto share,
                                           const PartialSvdOptions& options = {}) {
  return partial_svd(A, share, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

// Says at compile time what an incomplete operator lacks.
/// @cond
template <detail::IncompleteOperator T,
          SvdBackendFor<typename T::Scalar> Backend = AutoSvd<typename T::Scalar>>
PartialSvd<typename T::Scalar> partial_svd(const T&, double, const PartialSvdOptions& = {},
                                           Backend&& = {}) {
  detail::explain_operator<T>();
  return {};
}
/// @endcond

}  // namespace blws
