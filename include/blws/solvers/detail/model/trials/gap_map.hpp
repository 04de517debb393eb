#pragma once

#include <bit>
#include <vector>

#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

/// Which cells of a table are gaps, known to every process. An empty row has none: no model
/// can fill it better than another.
class GapMap {
 public:
  template <ScalarType S>
  GapMap(const Observations<S>& seen, const Reduction& rows)
      : rows_(rows.total_rows(seen.rows())),
        cols_(seen.cols()),
        words_(rows_ * cols_ / bits + 1, 0) {
    for (Index i = 0; i < seen.rows(); ++i) {
      if (entries_of(seen, i).size == 0) continue;
      for_each_gap(seen, i, [&](Index j) {
        const Index cell = (rows.first_row() + i) * cols_ + j;
        words_[cell / bits] += static_cast<double>(Index{1} << cell % bits);
      });
    }
    rows.sum(words_.data(), std::ssize(words_));
  }

  [[nodiscard]] bool operator()(Index row, Index col) const {
    const Index cell = row * cols_ + col;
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
    for_each([&](Index i, Index j) {
      ++gaps;
      down += i + 1 < rows_ && (*this)(i + 1, j) ? 1 : 0;
      along += j + 1 < cols_ && (*this)(i, j + 1) ? 1 : 0;
    });
    const double chance = gaps * gaps / static_cast<double>(rows_ * cols_);
    return std::max(down, along) > excess * chance + deviations * std::sqrt(chance + 1);
  }

  /// The share of each column that is gaps.
  [[nodiscard]] std::vector<double> column_shares() const {
    std::vector<double> shares(cols_, 0);
    for_each([&](Index /*row*/, Index col) { ++shares[col]; });
    for (double& share : shares) share /= static_cast<double>(rows_);
    return shares;
  }

  /// The cells, row by row, that lie above a gap in one of the chosen columns by any of the shifts.
  /// Rows wrap around.
  [[nodiscard]] std::vector<bool> shifted(const std::vector<Index>& shifts,
                                          const std::vector<bool>& columns) const {
    std::vector<bool> cells(rows_ * cols_, false);
    for_each([&](Index row, Index col) {
      if (!columns[col]) return;
      for (const Index shift : shifts) cells[(row + rows_ - shift) % rows_ * cols_ + col] = true;
    });
    return cells;
  }

 private:
  void for_each(FunctionRef<void(Index row, Index col)> visit) const {
    for (Index word = 0; word < std::ssize(words_); ++word) {
      for (auto left = static_cast<std::uint64_t>(words_[word]); left != 0; left &= left - 1) {
        const Index cell = word * bits + std::countr_zero(left);
        visit(cell / cols_, cell % cols_);
      }
    }
  }

  static constexpr Index bits = 52;  // Processes add up doubles, which hold so many exactly.
  Index rows_;
  Index cols_;
  std::vector<double> words_;
};

}  // namespace blws::detail
