#pragma once

#include <numeric>

#include "blws/solvers/detail/model/table/cells.hpp"
#include "blws/solvers/detail/recommend/choices.hpp"

namespace blws::detail {

template <ScalarType S>
std::vector<Recommendation> highest_scores(LowRank<S> scores, Vector<S> popularity,
                                           const Observations<S>& seen, Index count) {
  require_between("the number of columns' popularities", popularity.size(), scores.cols(),
                  scores.cols());
  return detail::top_columns<S>(
      {.low_rank = std::move(scores), .column_offsets = std::move(popularity)}, seen, count);
}

/// Chooses a recommender's weighting and rank on held-out entries.
template <std::floating_point S>
class RecommenderSearch {
 public:
  RecommenderSearch(const Observations<S>& seen, const RecommenderOptions& options)
      : seen_(seen),
        options_(options),
        liking_(seen.values()),
        training_(part(false)),
        held_(part(true)) {
    constexpr double affordable = 2e7;  // Scores, for each trial.
    const double wanted = std::max(500.0, affordable / static_cast<double>(seen.cols()));
    for (Index i = 0; i < seen.rows(); ++i) {
      if (entries_of(held_, i).size > 0 &&
          lot_of(Random(options.seed), i, -1) * static_cast<double>(seen.rows()) < wanted)
        judged_.push_back(i);
    }
    held_ = only_rows(held_, judged_);
  }

  Recommender<S> solve() {
    const Stopwatch clock;
    if (!judged_.empty() && training_.size() > 0) {
      attempt({});
      if (liking_.varies()) attempt({.by_value = false});
      const bool by_value = weighting_.by_value;
      for (const double power : {0.0, 0.5}) attempt({by_value, power});
    }
    const bool cancelled = report_.status == Status::cancelled;
    const ChoiceSvd<S> svd(seen_, liking_, weighting_, rank_,
                           cancelled ? RecommenderOptions{options_.seed} : options_);
    std::vector<Index> all(seen_.rows());
    std::iota(all.begin(), all.end(), 0);
    Recommender<S> model = svd.at_rank(rank_, all);
    LowRank<S>& X = model.scores;
    X = low_rank_of<S>(converted<double, S>(scaled_columns<S>(X.U, X.s)), converted<double, S>(X.V),
                       1, {});
    model.weighs_values = model.weighs_values && liking_.varies();
    model.held_out = hits_;
    model.report = {.status = cancelled ? Status::cancelled : svd.report().status,
                    .iterations = report_.iterations + svd.report().iterations,
                    .rank = X.rank(),
                    .products = report_.products + svd.report().products,
                    .seconds = clock.seconds()};
    return model;
  }

 private:
  /// A fifth of the entries; of those, only the liked ones can be hit.
  [[nodiscard]] Observations<S> part(bool held) const {
    constexpr double share = 0.2;
    const S* value = seen_.values().data();
    return entries_where<S>(seen_, [&](Index i, Index j) {
      const bool liked = liking_.is_liked(*value++);
      return lot_of(Random(options_.seed), i, j) < share ? held && liked : !held;
    });
  }

  /// The hit rate in ten, and a steadier measure to choose by, in which later places count for
  /// less.
  [[nodiscard]] std::pair<double, double> hits(LowRank<S> scores, Vector<S> popularity) const {
    constexpr Index listed = 10;
    const std::vector<Recommendation> best = highest_scores<S>(
        std::move(scores), std::move(popularity), only_rows(training_, judged_), 3 * listed);
    Sums<2> sums{};
    for (Index k = 0, place = 0; k < std::ssize(best); ++k) {
      place = k > 0 && best[k].row == best[k - 1].row ? place + 1 : 0;
      const Range entries = entries_of(held_, best[k].row);
      const std::int32_t* first = held_.columns().data() + entries.begin;
      if (std::binary_search(first, first + entries.size, best[k].col))
        sums +=
            Sums<2>{{place < listed ? 1.0 : 0.0, 1 / (static_cast<double>(place) + 0.5 * listed)}};
    }
    return {sums[0] / static_cast<double>(listed * held_.rows()), sums[1]};
  }

  void attempt(Weighting weighting) {
    constexpr Index highest_rank = 128;
    constexpr double clearly = 1.01;  // The first weighting suits most data.
    if (report_.status == Status::cancelled) return;
    const Index most = std::min({hits_ ? 2 * rank_ : highest_rank, highest_rank,
                                 std::min(seen_.rows(), seen_.cols()) / 2 + 1});
    const ChoiceSvd<S> svd(training_, liking_, weighting, most, options_);
    report_.status = svd.report().status;
    report_.iterations += svd.report().iterations;
    report_.products += svd.report().products;
    if (report_.status == Status::cancelled) return;
    const double to_beat = merit_ * clearly;
    for (Index rank = hits_ ? std::max<Index>(rank_ / 2, 1) : 1; rank <= most; rank *= 2) {
      Recommender<S> model = svd.at_rank(rank, judged_);
      if (!hits_) {
        Vector<S> counts = zero_vector<S>(seen_.cols());
        for (const Index j : training_.columns()) ++counts[j];
        hits_ = {held_.rows(), 0,
                 hits(LowRank<S>::zero(held_.rows(), seen_.cols()), std::move(counts)).first};
      }
      const auto [rate, merit] = hits(std::move(model.scores), std::move(model.popularity));
      if (!(merit > std::max(merit_, to_beat))) continue;
      merit_ = merit;
      hits_->rate = rate;
      weighting_ = weighting;
      rank_ = rank;
    }
  }

  const Observations<S>& seen_;
  const RecommenderOptions& options_;
  Liking<S> liking_;
  Observations<S> training_;
  Observations<S> held_;  ///< Of the judged rows.
  std::vector<Index> judged_;
  Weighting weighting_;
  Index rank_ = 2;
  double merit_ = 0;
  std::optional<HeldOutHits> hits_;
  Report report_;
};

template <std::floating_point S>
Recommender<S> fit_recommender(const Observations<S>& seen, const RecommenderOptions& options) {
  require_between("the number of observations", seen.size(), 1,
                  std::numeric_limits<std::int32_t>::max());
  return RecommenderSearch<S>(seen, options).solve();
}
BLWS_DETAIL_IN_FLOAT(fit_recommender)
BLWS_DETAIL_IN_DOUBLE(fit_recommender)

}  // namespace blws::detail
