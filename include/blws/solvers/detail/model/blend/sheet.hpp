#pragma once

#include <span>
#include <vector>

#include "blws/core/detail/table_model.hpp"
#include "blws/kernels/factorisations/cholesky.hpp"

namespace blws::detail {

/// A mean and a variance for each gap of a sheet, row by row. An infinite variance says nothing.
struct Guesses {
  explicit Guesses(Index gaps = 0) : means(gaps, 0), variances(gaps, infinity) {}

  std::vector<double> means;
  std::vector<double> variances;
};

/// A table in standard values, as the experts see it.
struct Sheet {
  /// A column for each row of the table. A gap holds a first guess.
  Matrix<double> values{};
  std::vector<Index> starts{0};  ///< Of each row's gaps.
  std::vector<std::int32_t> gap_columns{};

  [[nodiscard]] Index width() const { return values.rows(); }
  [[nodiscard]] Index height() const { return values.cols(); }
  [[nodiscard]] Index gap_count() const { return std::ssize(gap_columns); }
  [[nodiscard]] const double* row(Index i) const { return in(values).column(i); }
  [[nodiscard]] std::span<const std::int32_t> gaps(Index i) const {
    return {gap_columns.data() + starts[i], gap_columns.data() + starts[i + 1]};
  }

  /// Row i's values less `mean`, with zeros in its gaps.
  void deviations(Index i, const double* mean, double* result) const {
    for (Index j = 0; j < width(); ++j) result[j] = values(j, i) - mean[j];
    for (const Index j : gaps(i)) result[j] = 0;
  }

  /// A block of it. `places`, unless null, gets the number here of each of the block's gaps.
  [[nodiscard]] Sheet block(Range rows, Range columns, std::vector<Index>* places = nullptr) const {
    Sheet part{copy_of<double>(in(values).band(columns).columns(rows))};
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
  [[nodiscard]] Matrix<double> known() const {
    Matrix<double> holed = values;
    for (Index i = 0; i < height(); ++i) {
      for (const Index j : gaps(i)) holed(j, i) = std::nan("");
    }
    return holed;
  }
};

/// No expert takes a standard value for more certain than this variance.
inline constexpr double least_variance = 1e-6;

/// The inverse of a covariance or a precision, of which only the lower triangle is read.
inline Matrix<double> inverse_of(Matrix<double> A, double* log_determinant = nullptr) {
  if (!cholesky<double>(A)) reject("a covariance is not positive definite");
  if (log_determinant != nullptr) {
    *log_determinant = 0;
    for (Index k = 0; k < A.rows(); ++k) *log_determinant += 2 * std::log(A(k, k));
  }
  return inverse_by_cholesky<double>(A);
}

inline void add_to_diagonal(Matrix<double>& A, double value) {
  for (Index k = 0; k < A.rows(); ++k) A(k, k) += value;
}

/// From a sum of squares over so many samples. Few of them pull the covariance toward its diagonal.
inline Matrix<double> precision_of(Matrix<double> squares, double count, double floor) {
  const double pull = static_cast<double>(squares.rows()) / (4 * count + 1);
  rescale(squares, 1 / std::max(count, 1.0));
  for (Index j = 0; j < squares.rows(); ++j)
    squares(j, j) = std::max(squares(j, j), 0.0) * (1 + pull) + floor;
  return inverse_of(std::move(squares));
}

/// A += factor x x', in both triangles.
inline void add_outer(double factor, const double* x, Matrix<double>& A) {
  for (Index k = 0; k < A.cols(); ++k) add_scaled<double>(factor * x[k], x, &A(0, k), A.rows());
}

}  // namespace blws::detail
