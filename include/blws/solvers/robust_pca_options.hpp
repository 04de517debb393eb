#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/errors.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// How ADM's penalty moves.
enum class PenaltySchedule {
  /// Grows the penalty while the dual residual allows, and stops on both residuals.
  adaptive,
  /// Grows it at each iteration and stops on the primal residual, as the published codes do.
  /// That can end at a feasible point which is not the minimiser.
  geometric
};

/// For robust_pca(), which solves min |A|_* + lambda |E|_1 subject to A + E = D on the observed
/// entries.
struct RobustPcaOptions {
  /// A smaller value moves more into E. Default: 1 / sqrt(observed fraction * max(m, n)).
  std::optional<double> lambda{};
  /// Standard deviation of dense noise in D. Above 0 the constraint becomes the term |D - A -
  /// E|_F^2 / (2 nu), with nu = noise sqrt(2 observed fraction * max(m, n)). Misfits below sqrt(2)
  /// noise then count as noise. A larger value lowers the rank, and shrinks A more.
  double noise = 0;
  /// On |D - A - E|_F, relative to the size of A (of D, on the geometric schedule). A component
  /// that towers over the rest, such as a constant on every entry, counts only in part. Default:
  /// 3e-7; 5e-6 with `noise`, or for data that has no exact split; 1e-5 in single precision.
  std::optional<double> tolerance{};
  /// On the relative distance between the subgradients of the two terms. Default: 1e-3, or unless
  /// `tolerance` is given, 1e-2 for data that has no exact split.
  std::optional<double> dual_tolerance{};
  Index max_iterations = 1000;  ///< Past this, the status is Status::iteration_limit.
  PenaltySchedule schedule = PenaltySchedule::adaptive;  ///< How the penalty moves.
  /// The factor of the geometric schedule.
  double penalty_growth = 1.5;
  /// Fills in report.duality_gap, at the price of one spectral norm.
  bool duality_gap = false;
  std::uint64_t seed = 0;  ///< Seeds the random starts, and the default backend.
  Callback callback{};     ///< Sees each iteration, and may cancel.
  /// Not owned. The solver resumes from it if it holds a checkpoint, and saves when it is due.
  CheckpointStore* checkpoints = nullptr;
  /// For columns in different units: splits D with each column's median taken off and its robust
  /// spread as its unit, or 1 if it is constant. `noise` and the report are in those units; the two
  /// matrices are in D's.
  bool scale_columns = false;
  /// The most iterations that move the factors at a fixed rank, or prove their split to be the
  /// minimiser, in place of thresholding. 0 gives plain ADM, as do `noise`, the geometric schedule,
  /// a `tolerance` of 0 and a `dual_tolerance` below 4e-6. During these steps a callback's
  /// `objective` is a slight overestimate, and its `dual_residual` is 1 until the proof begins.
  Index factor_steps = 60;
  /// Sets `scale_columns` if the widest column's spread is over ten times that of a table's
  /// narrowest, or that of the median column in a matrix with twice as many rows as columns. A
  /// given lambda, noise or geometric schedule is meant in the data's own units, and turns this
  /// off.
  bool auto_scale_columns = true;
  DataKind kind = DataKind::matrix;  ///< See `auto_scale_columns`.

  /// The settings that reproduce Table 1 of Lin and Wei.
  static RobustPcaOptions paper() {
    return {.tolerance = 1e-6, .schedule = PenaltySchedule::geometric, .penalty_growth = 1.3};
  }
};

namespace detail {

inline void validate(const RobustPcaOptions& options) {
  require_above("lambda", options.lambda, 0);
  require_at_least("noise", options.noise, 0);
  require_at_least("tolerance", options.tolerance, 0);
  require_at_least("dual_tolerance", options.dual_tolerance, 0);
  require_at_least("max_iterations", static_cast<double>(options.max_iterations), 1);
  require_at_least("penalty_growth", options.penalty_growth, 1);
  require_at_least("factor_steps", static_cast<double>(options.factor_steps), 0);
}

}  // namespace detail
}  // namespace blws
