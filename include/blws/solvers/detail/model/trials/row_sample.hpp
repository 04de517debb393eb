#pragma once

#include <utility>
#include <vector>

#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

/// The rows that a model is chosen on. Of long data, a sample chooses the same one in less time and
/// memory. It is stretches from all over the data, so that rows keep their neighbours, and the same
/// however the rows are spread over processes.
class SampledRows {
 public:
  /// If `scatter`, each row is drawn alone, as in a checkpoint of state version 3.
  template <ScalarType S>
  SampledRows(const Observations<S>& seen, const Reduction& all, const Random& lots, bool scatter)
      : rows(all), local_(seen.rows()) {
    // What is learnt belongs to the columns, so the entries needed grow with their number.
    constexpr double enough_per_column = 1e4;
    constexpr Index stretches = 64;
    const Index m = all.total_rows(seen.rows());
    const auto n = static_cast<double>(seen.cols());
    const double enough = std::clamp(enough_per_column * n, 2e5, 1e7);
    const double entries = all.sum(static_cast<double>(seen.size()));
    // Each column must keep the entries that its factors need.
    share = std::min(1.0, std::max(enough / entries, 2 * n / static_cast<double>(m)));
    if (share == 1) return;
    scattered = scatter;
    Index before = 0;
    Index total = 0;
    for (Index row = 0; row < m; ++row) {
      // Each stretch starts at random, or it could keep step with the blocks of a sorted table.
      const double place = static_cast<double>(row * stretches % m) / static_cast<double>(m) +
                           lot_of(lots, row * stretches / m, -1);
      if ((scatter ? lot_of(lots, row, -1) : place - std::floor(place)) >= share) continue;
      const Index i = row - all.first_row();
      before += i < 0 ? 1 : 0;
      ++total;
      if (i >= 0 && i < local_) kept.push_back(i);
    }
    rows = all.with_bands(before, total);
  }

  /// The local row of the data that row i of the sample is.
  [[nodiscard]] Index source(Index i) const { return share < 1 ? kept[i] : i; }

  [[nodiscard]] Categories of(const Categories& all) const {
    if (share == 1) return all;
    Categories some(std::ssize(kept), all.cols());
    for (Index k = 0; k < some.size(); ++k) some(k) = all(kept[k % some.rows()], k / some.rows());
    return some;
  }

  /// Makes a model of the sample one of all the rows, which knows nothing of the others.
  template <ScalarType S>
  void spread(Completion<S>& model) const {
    if (share == 1) return;
    const auto spread_rows = [&](auto& array, auto others) {
      const auto sampled = std::exchange(array, {});
      array.resize(local_, sampled.cols());
      std::fill_n(array.data(), array.size(), others);
      for (Index k = 0; k < sampled.cols(); ++k) {
        for (Index i = 0; i < sampled.rows(); ++i) array(kept[i], k) = sampled(i, k);
      }
    };
    spread_rows(model.low_rank.U, S(0));
    if (model.column_offsets.size() > 0) spread_rows(model.row_offsets, S(0));
    if (model.row_model.noise.size() > 0) spread_rows(model.row_model.row_spreads, 1.0);
  }

  double share = 1;
  bool scattered = false;
  std::vector<Index> kept;  ///< The local rows, if the share is below 1.
  Reduction rows;           ///< Over those of the sample.

 private:
  Index local_;
};

}  // namespace blws::detail
