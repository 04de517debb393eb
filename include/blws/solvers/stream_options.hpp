#pragma once

#include "blws/solvers/robust_pca_options.hpp"

namespace blws {

/// For RobustPcaStream.
struct StreamOptions {
  /// How many recent columns each solve sees. What stays put for half as many is background.
  Index window = 100;
  /// How many new columns start a solve. Fewer give less delay, for more solves. Default: half the
  /// window.
  std::optional<Index> step{};
  /// Standard deviation of dense noise. Default: estimated on the first window, and again whenever
  /// the misfit changes by 30%.
  std::optional<double> noise{};
  std::optional<double> lambda{};  ///< For each window. Default: as in RobustPcaOptions.
  /// For each window. Default: with noise, a tenth of it over the data's typical size, and a dual
  /// tolerance of 0.1; otherwise as in RobustPcaOptions.
  std::optional<double> tolerance{};
  Index max_iterations = 1000;  ///< For each window.
  /// Off, each window is solved from nothing.
  bool warm_start = true;
  std::uint64_t seed = 0;  ///< Seeds the random starts.
  /// Called at each iteration. It cancels that window's solve alone.
  Callback callback{};
};

/// The columns from number `first` on, as they were pushed and as they were split.
template <ScalarType S>
struct StreamedColumns {
  Index first = 0;         ///< Counted from 0.
  Matrix<S> data{};        ///< As it was pushed.
  Matrix<S> background{};  ///< The low-rank term.
  Matrix<S> sparse{};      ///< Zero where the data is missing.

  /// How many columns there are.
  [[nodiscard]] Index count() const { return data.cols(); }
};

/// How a stream's solves went.
struct StreamReport {
  Index windows = 0;              ///< How many were solved.
  Index unconverged_windows = 0;  ///< How many of those did not converge.
  double noise = 0;               ///< Of the last window.
  /// Iterations, products and seconds are totals. The status is that of the last window that did
  /// not converge, if there is one; the rest is the last window's.
  Report total{.status = Status::converged};
};

namespace detail {

inline void validate(const StreamOptions& options) {
  require_at_least("window", static_cast<double>(options.window), 2);
  const Index step = options.step.value_or(1);
  if (step < 1 || step > options.window)
    reject("step is ", step, "; it must be from 1 to the window, ", options.window);
  validate(RobustPcaOptions{.lambda = options.lambda,
                            .noise = options.noise.value_or(0),
                            .tolerance = options.tolerance,
                            .max_iterations = options.max_iterations});
}

}  // namespace detail
}  // namespace blws
