#pragma once

#include <functional>
#include <span>
#include <vector>

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

/// An infinite variance says nothing.
struct Guess {
  double mean = 0;
  double variance = infinity;
};

/// One for each gap of a sheet, row by row.
using Guesses = std::vector<Guess>;

/// A table in standard values, held whole.
template <ScalarType W = double>
struct Sheet {
  Sheet() = default;

  /// From a column for each row of the table, with NaN in the gaps. They then hold 0.
  explicit Sheet(Matrix<W> holed) : values(std::move(holed)) {
    for (Index i = 0; i < height(); ++i) {
      for (std::int32_t j = 0; j < width(); ++j) {
        if (!is_missing(values(j, i))) continue;
        values(j, i) = 0;
        gap_columns.push_back(j);
      }
      starts.push_back(gap_count());
    }
  }

  [[nodiscard]] Index width() const { return values.rows(); }
  [[nodiscard]] Index height() const { return values.cols(); }
  [[nodiscard]] Index gap_count() const { return std::ssize(gap_columns); }
  [[nodiscard]] const W* row(Index i) const { return in(values).column(i); }
  [[nodiscard]] std::span<const std::int32_t> gaps(Index i) const {
    return {gap_columns.data() + starts[i], gap_columns.data() + starts[i + 1]};
  }

  /// Calls visit(row, column, the gap's number) for each gap.
  void for_each_gap(FunctionRef<void(Index, Index, Index)> visit) const {
    for (Index i = 0; i < height(); ++i) {
      for (Index gap = starts[i]; gap < starts[i + 1]; ++gap) visit(i, gap_columns[gap], gap);
    }
  }

  /// Row i's values less `mean`, with zeros in its gaps.
  void deviations(Index i, const W* mean, W* result) const {
    for (Index j = 0; j < width(); ++j) result[j] = values(j, i) - mean[j];
    for (const Index j : gaps(i)) result[j] = 0;
  }

  /// A block of it. `places`, unless null, gets the number here of each of the block's gaps.
  [[nodiscard]] Sheet block(Range rows, Range columns, std::vector<Index>* places = nullptr) const {
    Sheet part;
    part.values = copy_of<W>(in(values).band(columns).columns(rows));
    part.given = given;
    for (Index i = rows.begin; i < rows.end(); ++i) {
      for (Index gap = starts[i]; gap < starts[i + 1]; ++gap) {
        const Index j = gap_columns[gap] - columns.begin;
        if (j < 0 || j >= columns.size) continue;
        part.gap_columns.push_back(static_cast<std::int32_t>(j));
        if (places != nullptr) places->push_back(gap);
      }
      part.starts.push_back(part.gap_count());
    }
    return part;
  }

  /// The values with NaN in the gaps.
  [[nodiscard]] Matrix<W> known() const {
    Matrix<W> holed = values;
    for_each_gap([&](Index i, Index j, Index) { holed(j, i) = std::nan(""); });
    return holed;
  }

  /// A column for each row of the table. A gap holds a first guess.
  Matrix<W> values;
  std::vector<Index> starts{0};  ///< Of each row's gaps.
  std::vector<std::int32_t> gap_columns;
  /// A column of the table's numbers as they came, or after those one of its categories, with NaN
  /// in the gaps.
  std::function<std::vector<double>(Index)> given;
};

/// A matrix of NaN.
template <ScalarType W>
Matrix<W> all_gaps(Index rows, Index cols) {
  Matrix<W> holed;
  resize_large(holed, rows, cols);
  std::fill_n(holed.data(), holed.size(), W(std::nan("")));
  return holed;
}

}  // namespace blws::detail
