#pragma once

#include "blws/kernels/factorisations/cholesky.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

template <ScalarType W>
struct Moments {
  Vector<W> mean{};
  Matrix<W> covariance{};  ///< Its lower triangle.

  void fields(Archive& archive) {
    archive.matrix(mean);
    archive.matrix(covariance);
  }
};

/// No model of a sheet takes a standard value for more certain than this variance.
inline constexpr double least_variance = 1e-6;

/// The inverse of a covariance or a precision, of which only the lower triangle is read.
inline Matrix<double> inverse_of(Matrix<double> A, double* log_determinant = nullptr) {
  if (!cholesky<double>(A)) reject("a covariance is not positive definite");
  for (Index k = 0; k < A.rows() && log_determinant != nullptr; ++k)
    *log_determinant += 2 * std::log(A(k, k));
  return inverse_by_cholesky<double>(A);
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
