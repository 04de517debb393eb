#pragma once

#include "blws/solvers/detail/rpca/solve.hpp"
#include "blws/solvers/detail/stream/basis_fit.hpp"
#include "blws/solvers/detail/stream/noise_search.hpp"
#include "blws/solvers/stream_options.hpp"

namespace blws::detail {

/// The recent columns, and where the last solve ended. Neither norm minds the order of columns, so
/// each new one takes the oldest one's slot and nothing is moved.
template <ScalarType S>
struct Window {
  Matrix<S> data{};
  std::vector<Index> holes{};     ///< In each slot.
  std::vector<double> largest{};  ///< A bound on the magnitudes in each slot.
  Index pushed = 0;
  Index solved = 0;  ///< How many had been pushed at the last solve.
  WarmSplit<S> warm{};
  RobustPca<S> fit{};
  StreamReport report{};
  /// What the first solve with the estimated noise left over; 0 if a new estimate is due.
  double usual_misfit = 0;

  [[nodiscard]] Index slot(Index column) const { return column % data.cols(); }
  [[nodiscard]] In<S> filled() const { return in(data).left(std::min(pushed, data.cols())); }
};

/// Gives each new column the W = A + Y / mu that it would have if U stayed as it is, and gives the
/// factors with its row of V.
template <ScalarType S>
LowRank<S> extend_to_new_columns(Window<S>& window, double lambda, double nu) {
  LowRank<S> A = std::move(window.fit.low_rank);
  const double mu = window.warm.mu;
  // Without noise the multiplier is a sign, which its own bound softens.
  const double softness = nu > 0 ? nu : 1 / mu;
  for (Index next = window.solved; next < window.pushed;) {
    const Index first = window.slot(next);
    const Range slots{first, std::min(window.pushed - next, A.cols() - first)};
    Matrix<S> weights(slots.size, A.rank());
    for (Index k = 0; k < A.rank(); ++k)
      std::fill_n(&weights(0, k), slots.size, A.V(window.slot(next - 1), k) * A.s[k]);
    const BasisFit<S> fit{A.U, in(window.data).columns(slots), lambda * softness};
    fit.improve(weights, A.s, softness);
    fit.write(weights, 1 / (mu * softness), out(window.warm.W).columns(slots));
    for (Index k = 0; k < A.rank(); ++k)
      copy_scaled(1.0 / A.s[k], &weights(0, k), &A.V(first, k), slots.size);
    next += slots.size;
  }
  return A;
}

/// A moves by at most lambda / mu in a step. What stops or leaves moves the background by the
/// scene's contrast, which at the last solve's final mu would take dozens of steps.
inline double easing_for(double contrast, double lambda, double mu) {
  constexpr double most_easing = 32;  // Five doublings bring mu back.
  return std::clamp(lambda / mu / contrast, 1 / most_easing, 1.0);
}

/// What a solve needs to know of the data, from what was noted as each column came.
template <ScalarType S>
DataSummary summary_of(const Window<S>& window, const RowSample<S>& sample) {
  const In<S> D = window.filled();
  DataSummary data{.observed = static_cast<double>(D.size())};
  for (Index j = 0; j < D.cols(); ++j) {
    data.observed -= static_cast<double>(window.holes[j]);
    data.largest = std::max(data.largest, window.largest[j]);
  }
  data.scale = scale_for<S>(sample.typical(), data.largest);
  data.median = sample.typical() * data.scale;
  data.largest *= data.scale;
  return data;
}

/// Runs ADM on the window, from where the last solve ended if it can.
template <ScalarType S>
RobustPca<S> split_window(Window<S>& window, const DataSummary& data, const RowSample<S>& sample,
                          const StreamOptions& given, const BackendRef<S>& backend,
                          FunctionRef<void()> reset_backend) {
  const In<S> D = window.filled();
  if (data.largest == 0) {
    return {.low_rank = LowRank<S>::zero(D.rows(), D.cols()),
            .sparse = zeros<S>(D.rows(), D.cols()),
            .report = {.status = Status::converged}};
  }
  RobustPcaOptions options{.lambda = given.lambda,
                           .noise = window.report.noise,
                           .tolerance = given.tolerance,
                           .max_iterations = given.max_iterations,
                           .seed = given.seed,
                           .callback = given.callback};
  resolve_the_noise<S>(options, sample.typical());
  const SplitProblem<S> problem = split_problem<S>(D, {}, data, options);
  window.fit.sparse = Matrix<S>();
  if (given.warm_start && window.fit.low_rank.rank() > 0 && window.fit.report.converged() &&
      window.warm.W.cols() == D.cols()) {
    window.warm.easing = easing_for(robust_spread(sample.values()), problem.lambda, window.warm.mu);
    backend.warm_start(extend_to_new_columns(window, problem.lambda, problem.noise_weight));
  } else {
    window.warm = {};
    reset_backend();
  }
  return run_adm<S>(problem, options, backend, &window.warm);
}

/// Makes a new estimate of the noise due when what the solves leave over has drifted.
template <ScalarType S>
void watch_the_noise(Window<S>& window, const RowSample<S>& sample, bool blank) {
  constexpr double drift = 1.3;
  const LowRank<S>& A = window.fit.low_rank;
  const double found = sample.noise_around(LowRank<S>{sample.of(A.U), A.s, A.V}.dense());
  double& usual = window.usual_misfit;
  if (usual == 0 && !blank) usual = found;
  if (found > drift * usual || found < usual / drift) usual = 0;
}

inline void count_window(StreamReport& report, Report last, double seconds) {
  ++report.windows;
  report.unconverged_windows += last.converged() ? 0 : 1;
  if (last.converged()) last.status = report.total.status;
  last.iterations += report.total.iterations;
  last.products += report.total.products;
  last.seconds = report.total.seconds + seconds;
  report.total = last;
}

template <ScalarType S>
void solve_window(Window<S>& window, const StreamOptions& given, const BackendRef<S>& backend,
                  FunctionRef<void()> reset_backend) {
  const Stopwatch clock;
  const RowSample<S> sample(window.filled());
  const DataSummary data = summary_of(window, sample);
  if (window.usual_misfit == 0)
    window.report.noise = given.noise ? *given.noise : estimate_noise<S>(window.filled());
  window.fit = split_window(window, data, sample, given, backend, reset_backend);
  if (!given.noise) watch_the_noise(window, sample, data.largest == 0);
  window.solved = window.pushed;
  count_window(window.report, window.fit.report, clock.seconds());
}
BLWS_DETAIL_PRECOMPILED(solve_window)

template <ScalarType S>
void take_column(Window<S>& window, const S* column) {
  const Index slot = window.slot(window.pushed++);
  const Index m = window.data.rows();
  std::copy_n(column, m, &window.data(0, slot));
  Index holes = 0;
  // The norm bounds the entries closely enough to choose a scale by, and is far quicker to find.
  double largest = std::sqrt(sum_of_squares(column, m));
  if (!(largest > 0 && largest < infinity)) {
    largest = 0;
    for (Index i = 0; i < m; ++i) {
      holes += is_missing(column[i]) ? 1 : 0;
      largest = std::fmax(largest, std::abs(column[i]));
    }
  }
  window.holes[slot] = holes;
  window.largest[slot] = largest;
}
BLWS_DETAIL_PRECOMPILED(take_column)

/// Appends the last solve's columns up to number `end`.
template <ScalarType S>
void hand_out(const Window<S>& window, Index end, StreamedColumns<S>& result) {
  const Index m = window.data.rows();
  const Index before = result.count();
  const Index count = end - result.first - before;
  for (Matrix<S>* part : {&result.data, &result.background, &result.sparse}) {
    before == 0 ? resize_large(*part, m, count) : resize_columns(*part, before + count);
  }
  const LowRank<S>& A = window.fit.low_rank;
  Matrix<S> right(count, A.rank());
  for_each_range(count, m, [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      const Index slot = window.slot(end - count + j);
      std::copy_n(&window.data(0, slot), m, &result.data(0, before + j));
      std::copy_n(&window.fit.sparse(0, slot), m, &result.sparse(0, before + j));
      for (Index k = 0; k < A.rank(); ++k) right(j, k) = A.V(slot, k) * A.s[k];
    }
  });
  multiply<S>(Form::adjoint_right, A.U, right, out(result.background).right_of(before));
}
BLWS_DETAIL_PRECOMPILED(hand_out)

}  // namespace blws::detail
