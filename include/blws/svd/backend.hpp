#pragma once

#include <concepts>
#include <optional>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"
#include "blws/operators/operator.hpp"

namespace blws {

/// What is asked of an SVD backend: the leading `count` triplets.
struct SvdRequest {
  Index count = 0;  ///< At least so many, unless the threshold comes first.
  /// Values up to here will be discarded, so the backend may stop at the first, and need only
  /// show that it is this small.
  std::optional<double> threshold{};
  /// If above `count`: while the values exceed the threshold, up to this many are welcome.
  Index max_count = 0;
  /// On each triplet's residual, relative to the largest value. Default: 1e-10, or 1e-5 in single
  /// precision. Rounding sets a floor.
  std::optional<double> tolerance{};
  /// It is enough, too, if all residuals together have this Frobenius norm. That norm bounds the
  /// error of the thresholded matrix.
  double absolute_tolerance = 0;
  /// Whether to measure the true residuals, and search from a random start for missed values.
  bool verify = true;
  /// Restarts of the Krylov basis.
  Index max_iterations = 1000;
  Callback callback{};  ///< Sees each iteration, and may cancel.
};

/// The leading singular triplets of a matrix.
template <ScalarType S>
struct PartialSvd : LowRank<S> {
  /// Its `primal_residual` is the worst triplet's residual over the largest value.
  Report report{};
  /// Whether it is known that no larger value was missed. If a backend leaves this false, the
  /// library checks for it.
  bool verified = false;
};

/// Has `PartialSvd<Scalar> compute(const OperatorRef<Scalar>&, const SvdRequest&)`.
template <class B>
concept HasCompute = requires(B& backend, const OperatorRef<typename B::Scalar>& A,
                              const SvdRequest& request) {
  { backend.compute(A, request) } -> std::same_as<PartialSvd<typename B::Scalar>>;
};

/// Has `reset()`, which forgets all that earlier calls left behind.
template <class B>
concept HasReset = requires(B& backend) {
  backend.reset();
};

/// An SVD policy. It is in three concepts so that a compiler names the one that a type lacks.
///
/// compute() returns at least `request.count` leading triplets, or stops at the first value that is
/// at most `request.threshold`. Unless it sets `verified`, the library checks the final result and
/// mends it. Far from the solution, Robust PCA's products may be accurate only to single precision.
///
/// Two members are optional: `warm_start(const LowRank<Scalar>&)`, whose guess need not be
/// orthonormal, and `last_count()`, from which thresholding predicts the rank.
template <class B>
concept SvdBackend = HasScalar<B> && HasCompute<B> && HasReset<B>;

/// A backend, or a reference to one, for the scalar type S.
template <class B, class S>
concept SvdBackendFor =
    SvdBackend<std::remove_cvref_t<B>> && std::same_as<typename std::remove_cvref_t<B>::Scalar, S>;

namespace detail {

/// A reference to any backend, so that a solver's loop is compiled once for each scalar type.
template <ScalarType S>
class BackendRef {
 public:
  template <SvdBackendFor<S> B>
  explicit BackendRef(B& backend)
      : target_(&backend),
        compute_([](void* target, const OperatorRef<S>& A, const SvdRequest& request) {
          return static_cast<B*>(target)->compute(A, request);
        }),
        warm_start_([]([[maybe_unused]] void* target, [[maybe_unused]] const LowRank<S>& X) {
          if constexpr (requires(B & b) { b.warm_start(X); })
            static_cast<B*>(target)->warm_start(X);
        }),
        reset_([](void* target) { static_cast<B*>(target)->reset(); }),
        any_route_(leaves_the_route_open(backend)) {}

  [[nodiscard]] PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) const {
    return compute_(target_, A, request);
  }

  void warm_start(const LowRank<S>& X) const { warm_start_(target_, X); }

  void reset() const { reset_(target_); }

  /// Whether a solver may do without the backend where it knows a quicker way.
  [[nodiscard]] bool any_route() const { return any_route_; }

 private:
  template <SvdBackendFor<S> B>
  static bool leaves_the_route_open([[maybe_unused]] const B& backend) {
    if constexpr (requires { backend.any_route(); }) return backend.any_route();
    return false;
  }

  void* target_;
  PartialSvd<S> (*compute_)(void*, const OperatorRef<S>&, const SvdRequest&);
  void (*warm_start_)(void*, const LowRank<S>&);
  void (*reset_)(void*);
  bool any_route_;
};

}  // namespace detail
}  // namespace blws
