#pragma once

#include "blws/svd/detail/drift.hpp"

// What a Thresholder knows of its loop.

namespace blws::detail {

/// One call: shrink by `tau`, or without one keep the leading `max_rank` triplets as they are.
struct ThresholdingGoal {
  std::optional<double> tau{};
  std::optional<Index> max_rank{};
  bool verify = false;
};

/// What earlier steps have shown of the care that the next one needs.
struct StepCare {
  /// The share of the allowed error that the residuals may have. A result that is cut at a rank
  /// moves by its residuals times its last value over the gap below that (Wedin).
  double sharpness = 0.5;
  /// So many calls go straight to full accuracy, and ever more while steps keep failing.
  Index exact_calls = 0;
  Index next_exact_calls = 0;

  void record_failure() { exact_calls = std::exchange(next_exact_calls, 2 * next_exact_calls + 1); }
};

/// What a call leaves for the next.
template <ScalarType S>
struct LoopHistory {
  ThresholdingGoal goal{};
  Index rank = 0;
  double cliff = 0;     ///< The last value kept, if a rank and not the threshold ends the result.
  double top = 0;       ///< The largest value.
  Matrix<S> columns{};  ///< Those of all sketches. With none, nothing more is known.
  Matrix<S> argument{};
  Matrix<S> result{};
  double pace = 0;  ///< How far the argument usually moves.
  double gain = 1;  ///< The result's last move over the argument's.
  Drift<S> drift{};
  StepCare care{};
  /// At the last search for a missed value: the argument, the rank, and a bound on the rest.
  Matrix<S> searched{};
  Index searched_rank = 0;
  double rest = infinity;
};

template <ScalarType S>
struct LoopState {
  Random random{0x7468726573686f6cULL};
  std::optional<LoopHistory<S>> history{};
  Matrix<Single<S>> copy{};  ///< Workspace.
};

}  // namespace blws::detail
