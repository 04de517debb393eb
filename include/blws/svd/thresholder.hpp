#pragma once

#include "blws/svd/detail/loop_thresholding.hpp"

namespace blws {

/// For one call of a Thresholder.
struct ThresholdOptions {
  /// Gives this call the full accuracy and the checks of a single SVD.
  bool verify = false;
  /// Keeps at most so many values; the result's `capped` then says if there may be more. Default:
  /// no limit.
  std::optional<Index> max_rank{};
};

/// Singular value thresholding for a loop of your own. Make one before the loop, for each matrix
/// that the loop thresholds, and call it in each iteration.
///
/// Each call starts from the last one's subspace. Its error, missed values included, is at most
/// about a quarter of how far the result has moved since, so a convex loop ends where it would with
/// an exact SVD. A result that is cut at a rank is also within 1e-6 of its largest value. The first
/// two calls, and any after a jump in W or tau or a change of shape, have full accuracy.
template <SvdBackend Backend = AutoSvd<double>>
class Thresholder {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  Thresholder() = default;
  /// With a backend that has options of its own.
  explicit Thresholder(Backend backend) : backend_(std::move(backend)) {}

  /// argmin tau |X|_* + 1/2 |X - W|_F^2: W's singular values less tau, where that is positive.
  template <detail::MeantAsMatrix T>
  Shrunk<Scalar> operator()(const T& W, double tau, const ThresholdOptions& options = {}) {
    return apply(W, {tau, options.max_rank, options.verify});
  }

  /// The nearest matrix of rank k: W's leading k triplets, unshrunk.
  template <detail::MeantAsMatrix T>
  Shrunk<Scalar> truncate(const T& W, Index k, const ThresholdOptions& options = {}) {
    return apply(W, {std::nullopt, std::min(k, options.max_rank.value_or(k)), options.verify});
  }

  /// Forgets all earlier calls.
  void reset() {
    backend_.reset();
    state_ = {};
  }

  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  template <detail::MeantAsMatrix T>
  Shrunk<Scalar> apply(const T& W, const detail::ThresholdingGoal& goal) {
    constexpr bool same_scalar = std::same_as<typename T::Scalar, Scalar>;
    static_assert(same_scalar, "blws: W's scalar type S needs a Thresholder<AutoSvd<S>>");
    if constexpr (detail::explain_operator<T>() && same_scalar) {
      const auto view = detail::as_operator(W);
      const auto check_entries = [&] {
        if constexpr (!Operator<T>) require_finite_entries("W", view, 0);
      };
      return detail::threshold_in_loop<Scalar>(view, check_entries, goal,
                                               detail::BackendRef<Scalar>(backend_), state_);
    } else {
      return {};
    }
  }

  Backend backend_{};
  detail::LoopState<Scalar> state_{};
};

}  // namespace blws
