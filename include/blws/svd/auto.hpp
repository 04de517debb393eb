#pragma once

#include <cstdint>

#include "blws/svd/blws.hpp"
#include "blws/svd/full.hpp"
#include "blws/svd/lanczos.hpp"

namespace blws {

struct AutoSvdOptions {
  std::uint64_t seed = 0;
};

namespace detail {

/// How many multiply-adds of a large product take as long as an eigenproblem of order n.
inline double eigenproblem_cost(double n) { return n * n * (6 * n + 3000); }

/// Whether the Gram matrix of a stored dense matrix costs less than the iterative route.
template <ScalarType S>
bool gram_pays(const OperatorRef<S>& A, Index count, bool from_scratch) {
  if (!A.facts().dense) return false;
  // Every process would hold the Gram matrix, so it must be small beside the data.
  if (A.facts().rows.distributed() && total_rows(A) < 8 * A.cols()) return false;
  const auto n = static_cast<double>(shorter_side(A));
  const auto m = static_cast<double>(std::max(total_rows(A), A.cols()));
  const double b = static_cast<double>(count) + 8;
  // Where the products run in single precision, a Gram matrix still needs double, or a second pass.
  const double precision = !from_scratch && A.facts().rounding >= epsilon<float> ? 2 : 1;
  const double gram = precision * m * n * n / 2 + m * n * b + eigenproblem_cost(n);
  // Lanczos takes a few steps for each triplet, at about a tenth of a large product's rate.
  if (from_scratch) return gram < 20 * m * n * std::min(n, 60 + 4 * b);
  return gram < 1.5 * (2 * m * n * b + 3 * (m + n) * b * b + eigenproblem_cost(b));
}

}  // namespace detail

/// The default backend. At each call it takes the dense SVD if the rank is a large share of the
/// shorter side, Lanczos for an accurate SVD with no warm start, and otherwise BLWS.
template <ScalarType S>
class AutoSvd {
 public:
  using Scalar = S;

  AutoSvd() = default;
  explicit AutoSvd(const AutoSvdOptions& options)
      : blws_({.seed = options.seed}), lanczos_({.seed = options.seed}) {}

  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    const bool from_scratch = last_count() == 0 && request.absolute_tolerance == 0;
    const bool dense = detail::gram_pays(A, request.count, from_scratch);
    if (!dense && !from_scratch) return blws_.compute(A, request);
    PartialSvd<S> svd = dense ? detail::full_svd<S>(A, request) : lanczos_.compute(A, request);
    lanczos_.reset();
    blws_.warm_start({Matrix<S>(0, svd.rank()), svd.s, svd.V});
    return svd;
  }

  void warm_start(const LowRank<S>& X) { blws_.warm_start(X); }

  [[nodiscard]] Index last_count() const { return blws_.last_count(); }

  /// Lets Robust PCA on tall data join the dense SVD with the rest of an iteration.
  [[nodiscard]] static bool any_route() { return true; }

  [[nodiscard]] AutoSvdOptions options() const { return {blws_.options().seed}; }

  void reset() {
    blws_.reset();
    lanczos_.reset();
  }

 private:
  BlwsSvd<S> blws_;
  LanczosSvd<S> lanczos_;
};

}  // namespace blws
