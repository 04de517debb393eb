#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"
#include "blws/solvers/completion_options.hpp"

namespace blws {

struct Cell {
  Index row = 0;
  Index col = 0;
};

/// Where the observations say nothing. Predictions there are finite but rest on the offsets alone.
struct Coverage {
  Index empty_rows = 0;
  Index empty_columns = 0;
  /// Groups of non-empty rows and columns that no chain of observations links.
  Index components = 0;
};

/// A fitted model: entry (i, j) is
/// column_offsets[j] + column_scales[j] * (row_offsets[i] + low_rank(i, j)), then clipped.
/// Each of the three vectors is empty if it was not fitted.
template <ScalarType S>
struct Completion {
  LowRank<S> low_rank{};
  Vector<S> row_offsets{};
  Vector<S> column_offsets{};
  Vector<Real<S>> column_scales{};
  std::optional<Interval> clip{};
  double lambda = 0;
  /// The offsets are shrunk as if each row and column had this many more entries at the mean.
  double offset_ridge = 0;
  /// On the held-out entries, in the data's units, if they chose lambda.
  std::optional<double> validation_rmse{};
  Coverage coverage{};
  Report report{};

  [[nodiscard]] S predict(Index row, Index col) const {
    return in_data_units(low_rank(row, col), row, col);
  }

  [[nodiscard]] std::vector<S> predict(const std::vector<Cell>& cells) const {
    std::vector<S> values;
    values.reserve(cells.size());
    for (const Cell& cell : cells) values.push_back(predict(cell.row, cell.col));
    return values;
  }

  /// The prediction for every cell, observed ones included.
  [[nodiscard]] Matrix<S> dense() const {
    Matrix<S> all = low_rank.dense();
    for (Index j = 0; j < all.cols(); ++j) {
      for (Index i = 0; i < all.rows(); ++i) all(i, j) = in_data_units(all(i, j), i, j);
    }
    return all;
  }

 private:
  [[nodiscard]] S in_data_units(S value, Index row, Index col) const {
    if (row_offsets.size() > 0) value += row_offsets[row];
    if (column_scales.size() > 0) value *= column_scales[col];
    if (column_offsets.size() > 0) value += column_offsets[col];
    if constexpr (!detail::is_complex<S>) {
      if (clip) value = std::clamp(value, static_cast<S>(clip->low), static_cast<S>(clip->high));
    }
    return value;
  }
};

}  // namespace blws
