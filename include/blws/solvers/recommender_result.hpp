#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// For fit_recommender().
struct RecommenderOptions {
  std::uint64_t seed = 0;  ///< Seeds the held-out entries and the random starts.
  /// Called during each SVD. If it cancels, the best model so far is given.
  Callback callback{};
};

/// How ten recommendations for each row did on entries that were held out. A hit is a held-out
/// entry at or above the median value, and a rate is the share of the recommendations that hit.
struct HeldOutHits {
  Index rows = 0;                   ///< How many were scored.
  double rate = 0;                  ///< The model's.
  double rate_of_most_popular = 0;  ///< That of the most popular columns.
};

/// What each row is likely to choose and like. Column j's score for row i is
/// scores(i, j) + popularity[j]; it orders a row's columns, and has no unit.
template <std::floating_point S>
struct Recommender {
  LowRank<S> scores{};  ///< The personal term.
  /// Small enough to matter only for a row of which nothing is known.
  Vector<S> popularity{};
  /// Whether higher values counted for more, or every entry alike.
  bool weighs_values = true;
  /// Each column was divided by this power of its count, so that the popular ones do not take up
  /// the whole rank.
  double popularity_power = 0;
  std::optional<HeldOutHits> held_out{};  ///< Empty if too few entries could be held out.
  Report report{};                        ///< How the computation went.
};

}  // namespace blws
