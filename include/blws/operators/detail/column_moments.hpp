#pragma once

#include <optional>
#include <vector>

#include "blws/operators/matrix_like.hpp"

namespace blws::detail {

template <ScalarType S>
struct ColumnMoments {
  Vector<S> offsets;
  Vector<Real<S>> scales;
  /// Of the centred and scaled matrix.
  std::optional<double> norm{};
  /// How much larger the matrix is before it is centred. Its products lose that many roundings.
  double cancellation = 1;
};

template <ScalarType S>
S as_scalar(std::complex<double> value) {
  if constexpr (is_complex<S>) {
    return S(value);
  } else {
    return to_real<S>(value.real());
  }
}

/// Calls visit(column, value) for the stored entries of a dense or sparse matrix.
template <MatrixLike T, std::invocable<Index, typename T::Scalar> Visit>
void for_each_stored(const T& A, const Visit& visit) {
  if constexpr (DenseMatrix<T>) {
    for (Index j = 0; j < A.cols(); ++j) {
      for (Index i = 0; i < A.rows(); ++i) visit(j, A.coeff(i, j));
    }
  } else {
    const Eigen::internal::evaluator<T> entries(A);
    for (Index outer = 0; outer < A.outerSize(); ++outer) {
      for (typename Eigen::internal::evaluator<T>::InnerIterator it(entries, outer); it; ++it)
        visit(it.col(), it.value());
    }
  }
}

/// `sum` adds values up over the processes that hold A's other rows.
template <ScalarType S, MatrixLike T>
ColumnMoments<S> column_moments(const T& A, bool center, bool scale,
                                FunctionRef<void(double*, Index)> sum) {
  struct Column {
    std::complex<double> mean;
    double size;  ///< The mean magnitude, in which squares are safe.
    double unstored;
  };
  const Index n = A.cols();
  auto rows = static_cast<double>(A.rows());
  std::vector<Column> columns(n, {0, 0, rows});
  sum(&rows, 1);
  for_each_stored(A, [&](Index j, S value) {
    columns[j].mean += center ? std::complex<double>(value) / rows : 0;
    columns[j].size += std::abs(value) / rows;
    --columns[j].unstored;
  });
  sum(reinterpret_cast<double*>(columns.data()), 4 * n);
  std::vector<double> squares(n, 0);
  for_each_stored(A, [&](Index j, S value) {
    if (columns[j].size > 0)
      squares[j] += std::norm((std::complex<double>(value) - columns[j].mean) / columns[j].size);
  });
  sum(squares.data(), n);

  ColumnMoments<S> moments{Vector<S>(n), Vector<Real<S>>(n)};
  double norm = 0;
  double uncentred = 0;
  for (Index j = 0; j < n; ++j) {
    const Column& column = columns[j];
    double length = std::hypot(column.size * std::sqrt(squares[j]),
                               std::abs(column.mean) * std::sqrt(column.unstored));
    // What the rounding of the mean leaves of a constant is no spread.
    if (length <= rows * epsilon<double> * std::abs(column.mean) * std::sqrt(rows)) length = 0;
    moments.offsets[j] = as_scalar<S>(column.mean);
    moments.scales[j] =
        to_real<S>(scale && length > 0 ? length / std::sqrt(std::max(rows - 1, 1.0)) : 1);
    norm = std::hypot(norm, length / moments.scales[j]);
    uncentred = std::hypot(
        uncentred, std::hypot(length, std::abs(column.mean) * std::sqrt(rows)) / moments.scales[j]);
  }
  moments.norm = norm;
  moments.cancellation = norm > 0 ? uncentred / norm : 1;
  return moments;
}

}  // namespace blws::detail
