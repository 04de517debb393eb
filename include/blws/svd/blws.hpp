#pragma once

#include <cstdint>

#include "blws/svd/block_lanczos_evd.hpp"
#include "blws/svd/detail/tracking.hpp"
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

struct BlwsOptions {
  /// k: the Lanczos steps of a warm call. More follow if the residuals ask for them.
  Index steps = 2;
  BlwsStep step = BlwsStep::one_sided;
  /// Columns tracked beyond those asked for. Default: about 5%, and at least 1.
  std::optional<Index> guard{};
  std::uint64_t seed = 0;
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

/// Steps from the state's vectors until the residuals are small.
template <ScalarType S>
LowRank<S> step_from(SvdTask<S>& task, BlwsState<S>& state, bool printed, bool cold) {
  const BlwsOptions& options = state.options;
  if (!printed && options.steps > 2)
    return converge_block<S>(task, state.V, (options.steps + 1) / 2);
  return track<S>(task,
                  printed ? printed_step<S>(task, state.U, state.V, options.steps)
                          : one_sided_step<S>(task, state.V),
                  printed, cold, options.guard);
}

template <ScalarType S>
PartialSvd<S> blws_svd(const OperatorRef<S>& A, const SvdRequest& request, BlwsState<S>& state) {
  SvdTask<S> task(A, request, state.random);
  if (request.count == 0) return task.finish(LowRank<S>::zero(A.rows(), A.cols()));
  task.effort.limit = std::exchange(state.effort, {}).limit;
  const bool paper = state.options.step == BlwsStep::paper;
  if (paper && task.left.rows.distributed()) reject("BlwsStep::paper cannot run distributed");

  const bool cold = state.V.rows() != A.cols() || state.V.cols() == 0;
  const Index width = block_width(request.count, state.options.guard, shorter_side(A));
  if (cold) state.V.resize(A.cols(), 0);
  if (state.V.cols() > width) resize_columns(state.V, width);
  const bool printed = paper && !cold && state.U.rows() == A.rows() && state.U.cols() >= width &&
                       state.V.cols() == width;
  resize_columns(state.U, printed ? width : 0);
  if (!printed && (paper || state.skew > A.facts().rounding))
    orthonormalise<S>(state.V, 0, task.right);
  state.skew = infinity;  // Until this call has gone through.

  // From nothing to high accuracy, a long basis of narrow blocks takes the fewest products.
  const bool from_scratch = cold && request.absolute_tolerance == 0;
  if (!from_scratch) pad_basis<S>(state.V, width, task.right);
  LowRank<S> svd =
      from_scratch ? converge_block<S>(task, state.V) : step_from<S>(task, state, printed, cold);

  state.V = svd.V;
  if (paper) state.U = svd.U;
  task.effort.limit = infinity;
  if (request.verify && verify<S>(task, svd)) {
    state.V = svd.V;
    if (paper) state.U = svd.U;
  }
  state.skew = A.facts().rounding;
  state.effort.spent = task.effort.spent;
  state.last_count = std::min(svd.rank(), task.wanted(svd.s));
  return task.finish(std::move(svd));
}
BLWS_DETAIL_PRECOMPILED(blws_svd)

}  // namespace detail

/// Block Lanczos with warm start: each call starts from the subspace that the previous one found.
/// It starts cold by itself, follows a changing rank, and steps on while the residuals are large.
template <ScalarType S>
class BlwsSvd {
 public:
  using Scalar = S;

  BlwsSvd() = default;
  explicit BlwsSvd(const BlwsOptions& options) : state_{options} {
    detail::require_at_least("steps", static_cast<double>(options.steps), 2);
    detail::require_at_least("guard", static_cast<double>(options.guard.value_or(0)), 0);
  }

  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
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

  [[nodiscard]] const BlwsOptions& options() const { return state_.options; }

  void reset() { state_ = {state_.options}; }

 private:
  detail::BlwsState<S> state_{};
};

}  // namespace blws
