#pragma once

#include "blws/solvers/detail/recommend/search.hpp"

namespace blws {

/// Learns what each row is likely to choose and like, from ratings, counts or ones. Unlike
/// `complete` it learns from which cells are present too. Held-out entries choose its rank and
/// weighting.
template <std::floating_point S>
Recommender<S> fit_recommender(const Observations<S>& seen,
                               const RecommenderOptions& options = {}) {
  return detail::fit_recommender<S>(seen, options);
}

/// For each row in turn, the `count` columns that `seen` lacks with the highest scores, best first.
template <std::floating_point S>
std::vector<Recommendation> recommend(const Recommender<S>& model, const Observations<S>& seen,
                                      Index count) {
  return detail::highest_scores<S>(model.scores, model.popularity, seen, count);
}

}  // namespace blws
