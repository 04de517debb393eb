#pragma once

#include <cstdint>
#include <numbers>

#include "blws/operators/augmented.hpp"
#include "blws/svd/block_lanczos_evd.hpp"
#include "blws/svd/detail/block_bidiagonalisation.hpp"
#include "blws/svd/detail/locking.hpp"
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
  ShortStep<S> short_step{};
};

template <ScalarType S>
Index block_width(const SvdTask<S>& task, const BlwsOptions& options, Index count) {
  // The default is a multiple of four, which fills vector registers.
  const Index width = options.guard ? count + *options.guard : (count + count / 20 + 4) / 4 * 4;
  return std::min(width, shorter_side(task.A));
}

/// (U; V) = BL_EVD([0 W; W* 0], (U; V) / sqrt(2), k).
template <ScalarType S>
RitzTriplets<S> paper_step(SvdTask<S>& task, BlwsState<S>& state) {
  const Index m = task.A.rows();
  const Index n = task.A.cols();
  Matrix<S> start(m + n, state.V.cols());
  start << state.U, state.V;
  const AugmentedOperator<S> augmented(task.A);
  const PartialEvd<S> evd =
      block_lanczos_pass<S>(augmented, start, state.options.steps, state.random);
  // The halves of the Ritz vectors are not orthonormal, so U S V* is factorised again.
  return {svd_of_product<S>(scaled_columns<S>(evd.vectors.topRows(m), 2 * evd.values.cwiseMax(0)),
                            evd.vectors.bottomRows(n), task.left),
          evd.residuals * std::numbers::sqrt2};
}

/// Steps from state.V until the residuals are small, widening the block as the rank asks.
template <ScalarType S>
LowRank<S> track(SvdTask<S>& task, BlwsState<S>& state, bool cold) {
  const BlwsOptions& options = state.options;
  const bool as_printed = options.step == BlwsStep::paper && state.U.cols() == state.V.cols();
  if (!as_printed && options.steps > 2) {
    return converge_block<S>(task, state.V, (options.steps + 1) / 2);
  }
  RitzTriplets<S> ritz = as_printed ? paper_step<S>(task, state) : state.short_step(task, state.V);
  double previous_lag = infinity;
  Index growth = std::max<Index>(8, ritz.rank() / (cold ? 1 : 16));
  bool one_sided = !as_printed;
  for (int repeats = 0;; ++repeats, one_sided = true) {
    const double lag = task.lag(ritz.s, ritz.residuals);
    // After a step or two from random vectors, small residuals show little.
    const bool trusted =
        !cold || task.report.iterations >= 2 || ritz.rank() == shorter_side(task.A);
    if ((lag <= 1 && trusted) || !task.proceed(lag, ritz.s[0])) return ritz;
    const Index wanted = task.wanted(ritz.s);
    // A warm rank seldom jumps, so the block widens a little at first, and then ever faster.
    const Index room =
        wanted > ritz.rank() ? std::min(ritz.rank() + growth, task.request.max_count) : wanted;
    if (wanted > ritz.rank()) growth *= 2;
    // Widening may have overshot by far.
    const Index ample =
        block_width(task, options, std::max(task.request.count, room + room / 8 + 8));
    const Index width = std::max(std::min(ritz.rank(), ample), block_width(task, options, room));
    if (width > ritz.rank()) repeats = 0;
    const Index locked = trusted && one_sided ? lockable(task, ritz, width) : 0;
    state.V = std::move(ritz.V);
    pad_basis<S>(state.V, width, task.right);
    if (locked > 0) return converge_unlocked<S>(task, ritz.U, ritz.s, state.V, locked);
    // Repeating the short step is cheapest, unless it gains so little that a long basis pays.
    if (repeats >= 2 && lag > 1 && lag > std::pow(previous_lag / lag, 4)) {
      return converge_block<S>(task, state.V);
    }
    previous_lag = lag;
    ritz = state.short_step(task, state.V);
  }
}

template <ScalarType S>
PartialSvd<S> blws_svd(const OperatorRef<S>& A, const SvdRequest& request, BlwsState<S>& state) {
  SvdTask<S> task(A, request, state.random);
  if (request.count == 0) return task.finish(LowRank<S>::zero(A.rows(), A.cols()));
  const bool paper = state.options.step == BlwsStep::paper;
  if (paper && task.left.rows.distributed()) reject("BlwsStep::paper cannot run distributed");

  const bool cold = state.V.rows() != A.cols() || state.V.cols() == 0;
  const Index width = block_width(task, state.options, request.count);
  if (cold) state.V.resize(A.cols(), 0);
  if (state.V.cols() > width) state.V.conservativeResize(Eigen::NoChange, width);
  const bool left_fits = paper && !cold && state.U.rows() == A.rows() && state.U.cols() >= width;
  state.U.conservativeResize(A.rows(), left_fits ? width : 0);
  if (state.skew > facts_of(A).rounding) orthonormalise<S>(state.V, 0, task.right);
  state.skew = infinity;  // Until this call has gone through.

  // From nothing to high accuracy, a long basis of narrow blocks takes the fewest products.
  const bool from_scratch = cold && request.absolute_tolerance == 0;
  constexpr Index narrow = 8;
  pad_basis<S>(state.V, from_scratch ? std::min(width, narrow) : width, task.right);
  LowRank<S> svd = from_scratch ? converge_block<S>(task, state.V) : track<S>(task, state, cold);

  if (request.verify) state.short_step = {};  // The checks need the room, and a solve is ending.
  state.V = svd.V;
  if (paper) state.U = svd.U;
  const OpenResidual open = paper || task.long_basis ? OpenResidual::both : OpenResidual::left;
  if (request.verify && verify<S>(task, svd, open)) {
    state.V = svd.V;
    if (paper) state.U = svd.U;
  }
  state.skew = facts_of(A).rounding;
  state.last_count = std::min(svd.rank(), task.wanted(svd.s));
  return task.finish(std::move(svd));
}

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
    if (state_.options.step == BlwsStep::paper) state_.U = X.U;
    if (state_.V.rows() == X.cols() && state_.V.cols() > X.rank()) {
      state_.V.leftCols(X.rank()) = X.V;  // The guard columns stay.
    } else {
      state_.V = X.V;
    }
    state_.skew = detail::infinity;
    state_.last_count = X.rank();
  }

  /// How many triplets the last call returned; thresholding asks for as many next.
  [[nodiscard]] Index last_count() const { return state_.last_count; }

  [[nodiscard]] const BlwsOptions& options() const { return state_.options; }

  void reset() { state_ = {state_.options}; }

 private:
  detail::BlwsState<S> state_{};
};

}  // namespace blws
