#pragma once

#include <algorithm>

#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

struct ProximalStep {
  /// The gradient mapping over lambda sqrt(rank): zero exactly at the minimiser.
  double stationarity = 0;
  /// Whether the SVD converged and held every value above the threshold.
  bool whole = false;
  bool rank_grew = false;
  bool objective_rose = false;
};

/// The level at which a proximal step thresholds. It falls toward a floor, gently while the rank
/// grows, and ever faster once that has stopped.
class Continuation {
 public:
  /// The usual factor of continuation (Toh and Yun, 2010), which lets a few values in at a time.
  static constexpr double gentle = 0.7;
  /// A level counts as solved at this stationarity.
  static constexpr double roughly_solved = 0.1;

  Continuation(double start, double floor) : level_(std::max(start, floor)), floor_(floor) {}

  [[nodiscard]] double level() const { return level_; }
  [[nodiscard]] bool at_floor() const { return level_ <= floor_; }

  /// Without steps on the factors, each level takes several iterations, and it falls `gently`.
  void lower(const ProximalStep& step, bool gently) {
    if (!step.whole) return;
    factor_ = gently           ? (step.stationarity < roughly_solved ? gentle : 1)
              : step.rank_grew ? while_growing
                               : factor_ * steepening;
    level_ = std::max(floor_, level_ * factor_);
  }

  void lower_floor(double factor) { level_ = floor_ = level_ * factor; }

  void fields(Archive& archive) { archive.numbers(level_, floor_, factor_); }

 private:
  /// Steps on the factors solve a level in one iteration, so it can be halved each time.
  static constexpr double while_growing = 0.5;
  /// A level that adds no rank shows a gap in the spectrum, which is crossed in a few steps.
  static constexpr double steepening = 0.2;

  double level_;
  double floor_;
  double factor_ = 1;
};

}  // namespace blws::detail
