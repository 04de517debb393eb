#pragma once

#include <cstdint>

#include "blws/svd/block_lanczos_evd.hpp"
#include "blws/svd/detail/paper_step.hpp"
#include "blws/svd/detail/verify.hpp"

namespace blws {

/// How the previous triplets start block Lanczos on [0 W; W* 0].
enum class BlwsStep {
  /// From (0; V). The Krylov space of (U; V) lies in two chains, one from U and one from V, which
  /// carry the same information. Following one takes one product for each step instead of two.
  one_sided,
  /// From (U; V) / sqrt(2), as Lin and Wei print it.
  paper
};

/// For BlwsSvd.
struct BlwsOptions {
  /// k: the Lanczos steps of a warm call. More follow if the residuals ask for them.
  Index steps = 2;
  BlwsStep step = BlwsStep::one_sided;  ///< Where a warm call starts.
  /// Columns tracked beyond those asked for. Default: about 5%, and at least 1.
  std::optional<Index> guard{};
  std::uint64_t seed = 0;  ///< Seeds the random starts.
};

namespace detail {

template <ScalarType S>
struct BlwsState {
  BlwsOptions options;
  Random random{options.seed};
  Matrix<S> U{};  ///< Kept for the paper's step alone.
  Matrix<S> V{};
  double skew = infinity;  ///< The rounding to which V is orthonormal.
  Index last_count = 0;
  Effort effort{};  ///< A call takes its limit from here, and leaves what it spent.
};

/// Any further columns of the block, its guard, stay.
template <ScalarType S>
void overwrite_leading(const Matrix<S>& vectors, Matrix<S>& block) {
  if (block.rows() != vectors.rows() || block.cols() < vectors.cols())
    block.resize(vectors.rows(), vectors.cols());
  std::copy_n(vectors.data(), vectors.size(), block.data());
}

template <ScalarType S>
void start_from(BlwsState<S>& state, const Matrix<S>& V) {
  overwrite_leading(V, state.V);
  state.skew = infinity;
  state.last_count = V.cols();
}

/// Cuts the state's vectors to the block that the request needs, and gives its width.
template <ScalarType S>
Index fit_block(const SvdTask<S>& task, BlwsState<S>& state) {
  const Index width = block_width(task.request.count, state.options.guard, shorter_side(task.A));
  if (state.V.rows() != task.A.cols()) state.V.resize(task.A.cols(), 0);
  if (state.V.cols() > width) resize_columns(state.V, width);
  return width;
}

/// Steps from (0; V) until the residuals are small.
template <ScalarType S>
LowRank<S> track(SvdTask<S>& task, BlwsState<S>& state) {
  const Index width = fit_block(task, state);
  const bool cold = state.V.cols() == 0;
  // It is known again only once this call has gone through.
  if (std::exchange(state.skew, infinity) > task.A.facts().rounding)
    orthonormalise<S>(state.V, 0, task.right);
  // From nothing to high accuracy, a long basis of narrow blocks takes the fewest products.
  if (cold && task.request.absolute_tolerance == 0) return converge_block<S>(task, state.V);
  pad_basis<S>(state.V, width, task.right);
  if (state.options.steps > 2)
    return converge_block<S>(task, state.V, (state.options.steps + 1) / 2);
  RitzTriplets<S> ritz = one_sided_step<S>(task, state.V);
  Tracking<S> tracking(task, ritz.rank(), cold, state.options.guard);
  return tracking.is_last(ritz) ? LowRank<S>(std::move(ritz)) : tracking.go_on(std::move(ritz));
}

/// Verifies the result if that is asked for, and calls keep(svd) for the next start.
template <ScalarType S>
PartialSvd<S> conclude(SvdTask<S>& task, LowRank<S> svd, BlwsState<S>& state,
                       FunctionRef<void(const LowRank<S>&)> keep) {
  keep(svd);
  task.effort.limit = infinity;
  if (task.request.verify && verify<S>(task, svd)) keep(svd);
  state.effort.spent = task.effort.spent;
  state.last_count = std::min(svd.rank(), task.wanted(svd.s));
  return task.finish(std::move(svd));
}

template <ScalarType S>
PartialSvd<S> blws_svd(const OperatorRef<S>& A, const SvdRequest& request, BlwsState<S>& state) {
  SvdTask<S> task(A, request, state.random);
  if (request.count == 0) return task.finish(LowRank<S>::zero(A.rows(), A.cols()));
  task.effort.limit = std::exchange(state.effort, {}).limit;
  PartialSvd<S> svd =
      conclude<S>(task, track<S>(task, state), state, [&](const LowRank<S>& X) { state.V = X.V; });
  state.skew = A.facts().rounding;
  return svd;
}
BLWS_DETAIL_PRECOMPILED(blws_svd)

/// The same from (U; V), wherever the last call left a whole block of both.
template <ScalarType S>
PartialSvd<S> paper_svd(const OperatorRef<S>& A, const SvdRequest& request, BlwsState<S>& state) {
  SvdTask<S> task(A, request, state.random);
  if (request.count == 0) return task.finish(LowRank<S>::zero(A.rows(), A.cols()));
  if (task.left.rows.distributed()) reject("BlwsStep::paper cannot run distributed");
  const Index width = fit_block(task, state);
  const bool warm =
      state.U.rows() == A.rows() && state.U.cols() >= width && state.V.cols() == width;
  resize_columns(state.U, warm ? width : 0);
  LowRank<S> svd =
      warm ? track_as_printed<S>(task, state.U, state.V, state.options.steps, state.options.guard)
           : track<S>(task, state);
  return conclude<S>(task, std::move(svd), state, [&](const LowRank<S>& X) {
    state.U = X.U;
    state.V = X.V;
  });
}
BLWS_DETAIL_PRECOMPILED(paper_svd)

}  // namespace detail

/// Block Lanczos with warm start: each call starts from the subspace that the previous one found.
///
/// A warm call takes `steps` steps, and more while its residuals are too large. It widens its block
/// when every value in it is above the threshold. If only a few triplets lag, it locks the others
/// and converges those few with a narrow block.
///
/// A cold call runs thick-restart block Lanczos (Wu and Simon, 2000) on A* A or A A*. Its block is
/// as wide as comes nearly free: 4 vectors for a real dense matrix, 8 for a sparse or complex one,
/// and 2 for a user's operator. Values that squaring blurs, and further copies of a repeated one,
/// are found from a new block with the others locked.
template <ScalarType S>
class BlwsSvd {
 public:
  using Scalar = S;  ///< The number type.

  BlwsSvd() = default;
  /// Throws if an option is out of its range.
  explicit BlwsSvd(const BlwsOptions& options) : state_{options} {
    detail::require_at_least("steps", static_cast<double>(options.steps), 2);
    detail::require_at_least("guard", static_cast<double>(options.guard.value_or(0)), 0);
  }

  /// The triplets that the request asks for.
  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    if (state_.options.step == BlwsStep::paper) return detail::paper_svd<S>(A, request, state_);
    return detail::blws_svd<S>(A, request, state_);
  }

  /// Starts the next call from these singular vectors.
  void warm_start(const LowRank<S>& X) {
    detail::require_factors("the warm start", X, X.rows(), X.cols());
    if (state_.options.step == BlwsStep::paper) detail::overwrite_leading(X.U, state_.U);
    detail::start_from(state_, X.V);
  }

  /// How many triplets the last call returned; thresholding asks for as many next.
  [[nodiscard]] Index last_count() const { return state_.last_count; }

  /// As it was made with.
  [[nodiscard]] const BlwsOptions& options() const { return state_.options; }

  /// Forgets all earlier calls.
  void reset() { state_ = {state_.options}; }

 private:
  detail::BlwsState<S> state_{};
};

}  // namespace blws
