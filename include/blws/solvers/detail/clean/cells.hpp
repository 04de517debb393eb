#pragma once

#include <vector>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/random.hpp"
#include "blws/kernels/dense/tiles.hpp"

namespace blws::detail {

/// The matrix's size, and how many cells of each row and column are known.
struct KnownCells {
  Reduction rows;
  Index m = 0;  ///< Over all processes.
  Index n = 0;
  Matrix<double> in_row{};
  Matrix<double> in_column{};
  double count = 0;
  /// The rows and columns that are not empty. They alone count in the size and the share.
  double height = 0;
  double width = 0;

  [[nodiscard]] double size() const { return height * width; }
  [[nodiscard]] double share() const { return count / size(); }
  [[nodiscard]] Index shorter() const { return std::min(m, n); }
};

/// Checks D, in which NaN is missing.
template <ScalarType S>
KnownCells known_cells(In<S> D, const Reduction& rows) {
  KnownCells known{rows, rows.total_rows(D.rows()), D.cols(), {}, Matrix<double>(D.cols(), 1)};
  require_nonempty("D", known.m, known.n);
  const int parts = parts_for(D.size());
  std::vector<Matrix<double>> in_row(parts, zeros<double>(D.rows(), 1));
  std::vector<double> whole_columns(parts);
  std::vector<Index> first_infinity(parts, D.size());
  for_each_part(parts, [&](int part) {
    const Range mine = split(D.cols(), part, parts);
    for (Index j = mine.begin; j < mine.end(); ++j) {
      known.in_column(j, 0) = static_cast<double>(D.rows());
      if (std::isfinite(sum_of_squares(D.column(j), D.rows()))) {
        ++whole_columns[part];
        continue;
      }
      Index count = 0;
      for (Index i = 0; i < D.rows(); ++i) {
        const int present = is_missing(D(i, j)) ? 0 : 1;
        in_row[part].data()[i] += present;
        count += present;
        if (std::isinf(std::real(D(i, j))) || std::isinf(std::imag(D(i, j))))
          first_infinity[part] = std::min(first_infinity[part], i + j * D.rows());
      }
      known.in_column(j, 0) = static_cast<double>(count);
    }
    for (Index i = 0; i < D.rows(); ++i) in_row[part].data()[i] += whole_columns[part];
  });
  rows.together([&] {
    const Index k = *std::min_element(first_infinity.begin(), first_infinity.end());
    if (k == D.size()) return;
    reject("D(", rows.first_row() + k % D.rows(), ", ", k / D.rows(), ") is ",
           D(k % D.rows(), k / D.rows()), "; it must be finite, or NaN if it is missing");
  });
  known.in_row = total_of(in_row);
  rows.sum(known.in_column.data(), known.n);
  for (Index j = 0; j < known.n; ++j) {
    known.count += known.in_column(j, 0);
    known.width += known.in_column(j, 0) > 0 ? 1 : 0;
  }
  for (Index i = 0; i < D.rows(); ++i) known.height += known.in_row(i, 0) > 0 ? 1 : 0;
  known.height = rows.sum(known.height);
  if (known.count == 0) reject("every entry of D is NaN; at least one must be observed");
  return known;
}

/// At most `most` of the numbers below `total`, in order: one at random from each equal stretch.
inline std::vector<Index> spread_sample(Index total, Index most, Random random) {
  std::vector<Index> picked(std::min(total, most));
  for (Index k = 0; k < std::ssize(picked); ++k) {
    const Range stretch = split(total, k, std::ssize(picked));
    picked[k] = stretch.begin + static_cast<Index>(random.bits() % stretch.size);
  }
  return picked;
}

/// The middle value, or the one that `share` of them do not exceed; 0 if there is none. It reorders
/// them.
inline double order_statistic(std::vector<double>& values, double share = 0.5) {
  if (values.empty()) return 0;
  const auto place =
      values.begin() + static_cast<Index>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace blws::detail
