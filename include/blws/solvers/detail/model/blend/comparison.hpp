#pragma once

#include <cmath>

#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// How much of one model's loss another saves, cell by cell.
class Saving {
 public:
  void add(double before, double after) {
    sums_ += Sums<4>{{1, before, before - after, (before - after) * (before - after)}};
  }

  [[nodiscard]] double share() const { return sums_[2] / sums_[1]; }
  /// In standard errors of itself.
  [[nodiscard]] double deviations() const {
    return sums_[2] / std::sqrt(std::max(sums_[3] - sums_[2] * sums_[2] / sums_[0], 0.0));
  }

 private:
  Sums<4> sums_{};
};

/// Two models' errors at the same held-out cells.
struct ErrorComparison {
  Saving squares;
  Saving sizes;

  void add(double before, double after, double weight = 1) {
    squares.add(weight * before * before, weight * after * after);
    sizes.add(weight * std::abs(before), weight * std::abs(after));
  }
};

}  // namespace blws::detail
