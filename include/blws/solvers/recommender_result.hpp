#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"

namespace blws {

struct RecommenderOptions {
  std::uint64_t seed = 0;
  /// Called during each SVD. If it cancels, the best model so far is given.
  Callback callback{};
};

/// How ten recommendations for each row did on entries that were held out. A hit is a held-out
/// entry at or above the median value, and a rate is the share of the recommendations that hit.
struct HeldOutHits {
  Index rows = 0;
  double rate = 0;
  double rate_of_most_popular = 0;
};

/// What each row is likely to choose and like. Column j's score for row i is
/// scores(i, j) + popularity[j]; it orders a row's columns, and has no unit.
template <std::floating_point S>
struct Recommender {
  LowRank<S> scores{};
  /// Small enough to matter only for a row of which nothing is known.
  Vector<S> popularity{};
  /// Whether higher values counted for more, or every entry alike.
  bool weighs_values = true;
  /// Each column was divided by this power of its count, so that the popular ones do not take up
  /// the whole rank.
  double popularity_power = 0;
  std::optional<HeldOutHits> held_out{};
  Report report{};
};

}  // namespace blws
