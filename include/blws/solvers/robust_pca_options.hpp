#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/errors.hpp"
#include "blws/core/report.hpp"

namespace blws {

enum class PenaltySchedule {
  /// Grows the penalty while the dual residual allows, and stops on both residuals.
  adaptive,
  /// Grows it at each iteration and stops on the primal residual, as the published codes do.
  /// That can end at a feasible point which is not the minimiser.
  geometric
};

/// min |A|_* + lambda |E|_1 subject to A + E = D on the observed entries.
struct RobustPcaOptions {
  /// Default: 1 / sqrt(observed fraction * max(m, n)).
  std::optional<double> lambda{};
  /// Standard deviation of dense noise in D. Above 0 the constraint becomes a quadratic penalty.
  double noise = 0;
  /// On |D - A - E|_F, relative to the size of A (of D, on the geometric schedule). The default
  /// suits the scalar type, and is looser for data that has no exact split.
  std::optional<double> tolerance{};
  /// On the relative distance between the subgradients of the two terms.
  std::optional<double> dual_tolerance{};
  Index max_iterations = 1000;
  PenaltySchedule schedule = PenaltySchedule::adaptive;
  /// The factor of the geometric schedule.
  double penalty_growth = 1.5;
  /// Fills in report.duality_gap, at the price of one spectral norm.
  bool duality_gap = false;
  std::uint64_t seed = 0;
  Callback callback{};
  /// Not owned. The solver resumes from it if it holds a checkpoint, and saves when it is due.
  CheckpointStore* checkpoints = nullptr;
  /// For columns in different units: splits D with each column's median taken off and its robust
  /// spread as its unit. `noise` and the report are in those units; the two parts are in D's.
  bool scale_columns = false;
  /// The most iterations that move the factors at a fixed rank, or prove their split to be the
  /// minimiser, in place of thresholding. 0 gives plain ADM, as do `noise` and the geometric
  /// schedule.
  Index factor_steps = 60;
  /// Sets `scale_columns` where the columns' spreads differ by more than ten times: a table's
  /// widest from its narrowest, and a tall matrix's from its median one. A given lambda, noise or
  /// geometric schedule is meant in the data's own units, and turns this off.
  bool auto_scale_columns = true;
  DataKind kind = DataKind::matrix;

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
