#pragma once

#include "blws/solvers/recommend.hpp"
#include "output/predictions.hpp"

namespace blws::cli {

inline void describe_hits(Session& session, const std::optional<HeldOutHits>& hits) {
  if (!hits) {
    session.warn("there are too few entries to check the recommendations on");
    return;
  }
  session.report().set("hit_rate", hits->rate);
  session.report().set("hit_rate_of_most_popular", hits->rate_of_most_popular);
  session.say(detail::join("The hit rate of ten recommendations was ", rounded(100 * hits->rate),
                           "%, against ", rounded(100 * hits->rate_of_most_popular),
                           "% for the most popular items, on ", counted(hits->rows, "row"),
                           ". A hit is a held-out entry at or above the median."));
  if (hits->rate < hits->rate_of_most_popular)
    session.warn("the recommendations hit less often than the most popular items");
}

template <std::floating_point S>
Recommender<S> learn_recommender(Session& session, const Observations<S>& seen) {
  Recommender<S> model = fit_recommender(seen, {session.arguments().seed, session.watch()});
  session.show_progress("");
  if (!model.report.converged()) session.ended("cancelled");
  session.report().set("recommender_rank", model.scores.rank());
  session.say(detail::join(
      "The recommendations are from an SVD of rank ", model.scores.rank(),
      " of what each row has, with ",
      model.weighs_values ? "higher values counting for more." : "every entry counting alike."));
  return model;
}

template <std::floating_point S>
void save_recommendations(Session& session, OutputFolder& output, const ModelInfo& info,
                          const Recommender<S>& model, const Observations<S>& seen) {
  describe_hits(session, model.held_out);
  const std::vector<Recommendation> best =
      recommend(model, seen, session.arguments().recommend.value_or(1));
  if (best.empty()) session.warn("every cell is known, so there is nothing to recommend");
  write_lists(output, info, best, {"recommendations.csv", "score", true});
}

}  // namespace blws::cli
