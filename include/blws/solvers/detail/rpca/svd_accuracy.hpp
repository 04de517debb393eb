#pragma once

#include <algorithm>
#include <cmath>

#include "blws/svd/detail/step_tolerance.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// What ADM asks of each SVD: an accuracy beside its step, and a rank to expect.
struct SvdAccuracy {
  /// The first iterations have a crowd of values just above the threshold, which soon leave again.
  /// A sharper SVD would find them all, which can cost more than the rest of the solve.
  static constexpr double threshold_share = 0.3;
  /// The published code first asks for 10 triplets, and then for up to this share of all more.
  static constexpr double growth_share = 0.05;

  /// Whether to keep no more triplets than were predicted, as the published code does.
  bool as_published = false;
  double shorter_side = 0;
  Index expected_rank = 9;

  [[nodiscard]] ShrinkOptions next(double last_step, double threshold, bool verify) const {
    return {
        .tolerance = 0,
        .absolute_tolerance = step_tolerance(last_step, threshold, expected_rank, threshold_share),
        .verify = verify,
        .expected_rank = expected_rank,
        .max_rank = as_published ? std::optional(expected_rank + 1) : std::nullopt};
  }

  void record(Index rank, bool capped) {
    expected_rank = rank;
    if (capped) expected_rank += std::max<Index>(1, std::lround(growth_share * shorter_side)) - 1;
  }
};

}  // namespace blws::detail
