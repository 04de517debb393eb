#pragma once

#include <numeric>
#include <optional>
#include <vector>

#include "blws/solvers/detail/model/trials/gap_map.hpp"
#include "blws/solvers/detail/model/trials/row_sample.hpp"

namespace blws::detail {

/// Entries to fit, and others to judge the fit on.
template <ScalarType S>
struct Fold {
  Observations<S> training;
  Observations<S> held;
};

/// Splits of the sampled rows' entries into those to fit and those to judge the fit on.
template <ScalarType S>
class Folds {
 public:
  /// Enough held-out entries to tell errors a percent apart. Small data is split again and again.
  static constexpr double enough_held = 3000;
  static constexpr double most_folds = 10;
  /// Each fold costs a fit, so a further one is made only while all hold fewer entries than this.
  static constexpr double affordable_entries = 4e5;

  /// `scattered` draws the sample as a checkpoint of state version 3 has it.
  Folds(const Observations<S>& seen, const Reduction& rows, double share, std::uint64_t seed,
        bool scattered = false)
      : sample(seen, rows, Random(seed), scattered),
        representative(seen.cols(), true),
        lots_(seed),
        share_(share),
        first_row_(rows.first_row()),
        height_(rows.total_rows(seen.rows())),
        entries_(rows.sum(static_cast<double>(seen.size()))) {
    constexpr Index least_held = 50;
    std::optional<Observations<S>> sampled;
    if (sample.share < 1) sampled = only_rows(seen, sample.kept);
    const Observations<S>& pool = sampled ? *sampled : seen;
    if (2 * entries_ >= static_cast<double>(height_) * static_cast<double>(seen.cols())) {
      const GapMap gaps(seen, rows);
      if (gaps.clumped()) copy_gaps(pool, gaps);
    }
    // Gaps that fall on gaps, such as whole columns, hold nothing out.
    like_the_gaps = held_entries >= least_held;
    if (!like_the_gaps) draw_at_random(pool);
  }

  /// Held-out entries tell errors apart only to about one over the root of their number, and less
  /// well if they come in blocks.
  [[nodiscard]] double resolution() const {
    return (like_the_gaps ? 2 : 1) / std::sqrt(static_cast<double>(held_entries));
  }

  SampledRows sample;
  std::vector<Fold<S>> parts;
  bool like_the_gaps = false;
  /// The columns whose held-out entries stand for the real gaps, and how many those entries are.
  std::vector<bool> representative;
  Index held_entries = 0;
  double training_share = 1;  ///< Of all the data's entries.

 private:
  /// Whether a cell, by its row in the whole data, is held out.
  using Rule = FunctionRef<bool(Index row, Index col)>;

  [[nodiscard]] bool wants(Index fold) const {
    const auto made = static_cast<double>(fold);
    return made < std::min(most_folds, std::floor(1 / share_)) &&
           static_cast<double>(held_entries) < enough_held &&
           made * sample.share * entries_ < affordable_entries;
  }

  void add(const Observations<S>& pool, Rule is_held) {
    const auto part = [&](bool of_held) {
      return entries_where<S>(pool, [&](Index i, Index j) {
        return is_held(first_row_ + sample.source(i), j) == of_held;
      });
    };
    Fold<S> fold{part(false), part(true)};
    Sums<2> counts{{static_cast<double>(fold.training.size()), 0}};
    for (const Index j : fold.held.columns()) counts[1] += representative[j] ? 1 : 0;
    sample.rows.sum(counts.data(), 2);
    if (counts[0] == 0 || counts[1] == 0) return;
    held_entries += static_cast<Index>(counts[1]);
    training_share = counts[0] / entries_;
    parts.push_back(std::move(fold));
  }

  void draw_at_random(const Observations<S>& pool) {
    parts.clear();
    held_entries = 0;
    representative.assign(pool.cols(), true);
    for (Index fold = 0; wants(fold); ++fold) {
      add(pool, [&](Index row, Index col) {
        return std::floor(lot_of(lots_, row, col) / share_) == static_cast<double>(fold);
      });
    }
  }

  /// Lays the gaps of other rows over a stretch of rows that holds the wanted share. Scarce gaps
  /// are laid several times. No model should be chosen on those alone, nor on a few columns, so
  /// then as many entries again are drawn from the columns that have no gaps.
  void copy_gaps(const Observations<S>& pool, const GapMap& gaps) {
    std::vector<double> shares = gaps.column_shares();
    const auto height = static_cast<double>(height_);
    const auto n = static_cast<double>(pool.cols());
    const double stretch = height * share_ * n / std::accumulate(shares.begin(), shares.end(), 0.0);
    std::vector<double> known(pool.cols(), 0);
    for (const Index j : pool.columns()) known[j] = 1;
    sample.rows.max(known.data(), pool.cols());
    for (Index j = 0; j < pool.cols(); ++j) {
      shares[j] *= known[j];
      representative[j] = shares[j] > 0;
    }
    const double per_row = std::accumulate(shares.begin(), shares.end(), 0.0);
    if (per_row == 0) return;
    const auto whole_columns = static_cast<double>(std::count(shares.begin(), shares.end(), 0.0));
    const bool scarce = per_row < n * share_ / 2;
    const double wanted = std::ceil(enough_held / (per_row * height * sample.share));
    const double room = std::floor(share_ / *std::max_element(shares.begin(), shares.end()));
    const double copies = scarce ? std::max(1.0, std::min(wanted, room)) : 1;
    const bool narrow = scarce || whole_columns > 0.75 * n;
    const double drawn = narrow ? std::min(share_, copies * per_row / whole_columns) : 0;

    for (Index fold = 0; wants(fold); ++fold) {
      Random draw = lots_.fork(-1 - fold);
      const auto next_shift = [&] {
        return 1 + static_cast<Index>((0.1 + 0.8 * draw.uniform()) * (height - 1));
      };
      std::vector<Index> shifts{next_shift()};
      const auto start = static_cast<Index>(draw.uniform() * height);
      while (static_cast<double>(shifts.size()) < copies) shifts.push_back(next_shift());
      const std::vector<bool> copied = gaps.shifted(shifts, representative);
      const auto covered = [&](Index row, Index col) {
        return copied[row * pool.cols() + col] &&
               (scarce || static_cast<double>((row + start) % height_) < stretch);
      };
      const std::vector<double> chances = chances_to_hold(pool, covered);
      add(pool, [&](Index row, Index col) {
        if (!representative[col]) return drawn > 0 && lot_of(draw, row, col) < drawn;
        return covered(row, col) && lot_of(draw, row, col) < chances[col];
      });
    }
  }

  /// For each column, the share of its covered entries to hold out. A long gap's copy can cover all
  /// that is known of its column, and the errors on a column that was never seen would decide the
  /// choice. So each keeps half of its entries.
  [[nodiscard]] std::vector<double> chances_to_hold(const Observations<S>& pool,
                                                    Rule covered) const {
    constexpr double most_held = 0.5;
    const Index n = pool.cols();
    std::vector<double> counts(2 * n, 0);  // Of all the entries, and then of the covered ones.
    pool.for_each([&](Index i, Index j, S) {
      ++counts[j];
      counts[n + j] += covered(first_row_ + sample.source(i), j) ? 1 : 0;
    });
    sample.rows.sum(counts.data(), 2 * n);
    std::vector<double> chances(n);
    for (Index j = 0; j < n; ++j) chances[j] = most_held * counts[j] / std::max(counts[n + j], 1.0);
    return chances;
  }

  Random lots_;
  double share_;
  Index first_row_;
  Index height_;
  double entries_;
};

}  // namespace blws::detail
