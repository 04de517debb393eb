#pragma once

#include <vector>

#include "blws/core/detail/random.hpp"
#include "blws/solvers/detail/model/frame.hpp"

namespace blws::detail {

/// Which cells of a table are gaps, known to every process.
class GapMap {
 public:
  template <ScalarType S>
  GapMap(const Observations<S>& seen, const Reduction& rows)
      : rows_(rows.total_rows(seen.rows())),
        cols_(seen.cols()),
        words_(rows_ * cols_ / bits + 1, 0) {
    for (Index i = 0; i < seen.rows(); ++i) {
      for_each_gap(seen, i, [&](Index j) {
        const Index cell = (rows.first_row() + i) * cols_ + j;
        words_[cell / bits] += static_cast<double>(Index{1} << cell % bits);
      });
    }
    rows.sum(words_.data(), std::ssize(words_));
  }

  /// Rows wrap around.
  [[nodiscard]] bool operator()(Index row, Index col) const {
    const Index cell = row % rows_ * cols_ + col;
    return (static_cast<Index>(words_[cell / bits]) >> cell % bits & 1) != 0;
  }

  /// Whether gaps follow each other, down the columns or along the rows, far more often than chance
  /// would have it.
  [[nodiscard]] bool clumped() const {
    constexpr double excess = 1.5;
    constexpr double deviations = 5;
    double gaps = 0;
    double down = 0;
    double along = 0;
    for (Index i = 0; i < rows_; ++i) {
      for (Index j = 0; j < cols_; ++j) {
        if (!(*this)(i, j)) continue;
        ++gaps;
        down += i + 1 < rows_ && (*this)(i + 1, j) ? 1 : 0;
        along += j + 1 < cols_ && (*this)(i, j + 1) ? 1 : 0;
      }
    }
    const double chance = gaps * gaps / static_cast<double>(rows_ * cols_);
    return std::max(down, along) > excess * chance + deviations * std::sqrt(chance + 1);
  }

 private:
  static constexpr Index bits = 52;  // Processes add up doubles, which hold so many exactly.
  Index rows_;
  Index cols_;
  std::vector<double> words_;
};

/// A cell's place in [0, 1), from its position alone, whichever process holds it.
inline double lot_of(const Random& lots, Index row, Index col) {
  return lots.fork(row).fork(col).uniform();
}

template <ScalarType S>
struct Fold {
  Observations<S> training;
  Observations<S> held;
};

/// Splits of the entries into those to fit and those to judge the fit on.
template <ScalarType S>
class Folds {
 public:
  /// Enough held-out entries to tell errors a percent apart. Small data is split again and again.
  static constexpr double enough_held = 3000;
  static constexpr double most_folds = 10;
  /// Beyond so many entries a sample of the rows chooses the same model, in less time and memory.
  static constexpr double enough_entries = 1e7;

  Folds(const Observations<S>& seen, const Reduction& rows, double share, std::uint64_t seed) {
    const Index m = rows.total_rows(seen.rows());
    const auto height = static_cast<double>(m);
    const auto n = static_cast<double>(seen.cols());
    const double entries = rows.sum(static_cast<double>(seen.size()));
    const double gap_share = 1 - entries / (height * n);
    // Each column must keep the entries that its factors need.
    const double sampled = std::min(1.0, std::max(enough_entries / entries, 2 * n / height));
    const Random lots(seed);
    std::optional<GapMap> gaps;
    if (gap_share > 0 && gap_share <= 0.5) gaps.emplace(seen, rows);
    like_the_gaps = gaps && gaps->clumped();

    double held = 0;
    const double count = std::min(most_folds, std::floor(1 / share));
    for (Index fold = 0; static_cast<double>(fold) < count && held < enough_held; ++fold) {
      // The gaps of other rows are laid over a stretch of rows that holds the wanted share.
      Random draw = lots.fork(-1 - fold);
      const auto shift = 1 + static_cast<Index>((0.1 + 0.8 * draw.uniform()) * (height - 1));
      const auto start = static_cast<Index>(draw.uniform() * height);
      const auto is_held = [&](Index i, Index j) {
        const Index row = rows.first_row() + i;
        if (!like_the_gaps)
          return std::floor(lot_of(lots, row, j) / share) == static_cast<double>(fold);
        return static_cast<double>((row + start) % m) < height * share / gap_share &&
               (*gaps)(row + shift, j);
      };
      const auto part = [&](bool of_held) {
        return entries_where<S>(seen, [&](Index i, Index j) {
          return (sampled == 1 || lot_of(lots, rows.first_row() + i, -1) < sampled) &&
                 is_held(i, j) == of_held;
        });
      };
      Fold<S> next{part(false), part(true)};
      const double training = rows.sum(static_cast<double>(next.training.size()));
      const double size = rows.sum(static_cast<double>(next.held.size()));
      if (training > 0 && size > 0) {
        held += size;
        training_share = training / entries;
        parts.push_back(std::move(next));
      }
      // Gaps that fall on gaps, such as whole columns, hold nothing out.
      if (like_the_gaps && static_cast<double>(fold + 1) == count && held < least_held) {
        like_the_gaps = false;
        parts.clear();
        held = 0;
        fold = -1;
      }
    }
    held_entries = static_cast<Index>(held);
  }

  std::vector<Fold<S>> parts;
  bool like_the_gaps = false;
  Index held_entries = 0;
  double training_share = 1;

 private:
  static constexpr double least_held = 50;
};

}  // namespace blws::detail
