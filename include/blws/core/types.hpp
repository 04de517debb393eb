#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <concepts>
#include <limits>
#include <utility>

namespace blws {

/// The signed type of sizes and positions. Positions count from 0.
using Index = Eigen::Index;

/// The number types that the library computes in.
template <class T>
concept ScalarType = std::same_as<T, float> || std::same_as<T, double> ||
    std::same_as<T, std::complex<float>> || std::same_as<T, std::complex<double>>;

/// The type of the real part of S.
template <ScalarType S>
using Real = typename Eigen::NumTraits<S>::Real;

/// A dense column-major matrix, such as Eigen::MatrixXd.
template <ScalarType S>
using Matrix = Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic>;

/// A dense column.
template <ScalarType S>
using Vector = Eigen::Matrix<S, Eigen::Dynamic, 1>;

/// True where an entry was observed.
using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

/// A table's categories: a column for each, with its levels numbered from 0, and -1 in the gaps.
using Categories = Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic>;

/// A view of a column-major block of vectors.
template <ScalarType S>
using Block = Eigen::Ref<Matrix<S>>;

/// The same, for reading only.
template <ScalarType S>
using ConstBlock = Eigen::Ref<const Matrix<S>>;

/// What a caller knows of the data. The command and Python set it from the file or the DataFrame;
/// set it alike to get their answer.
enum class DataKind {
  matrix,  ///< Nothing but its numbers.
  table,   ///< Its columns are different quantities, and may hold codes.
  ratings  ///< Its rows and columns are users and items, however dense it is.
};

namespace detail {

template <ScalarType S>
inline constexpr bool is_complex = Eigen::NumTraits<S>::IsComplex;

template <ScalarType S>
inline constexpr double epsilon = std::numeric_limits<Real<S>>::epsilon();

/// The double-precision counterpart of S. Statistics and small projected problems are kept in it.
template <ScalarType S>
using Wide = std::conditional_t<is_complex<S>, std::complex<double>, double>;

/// Picks the default that suits the precision of S.
template <ScalarType S>
constexpr double by_precision(double in_double, double in_float) {
  return std::same_as<Real<S>, double> ? in_double : in_float;
}

template <ScalarType S>
constexpr Real<S> to_real(double value) {
  return static_cast<Real<S>>(value);
}

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Eigen 3.4 sets the flag on indexed views too, which have no data().
template <class T>
concept DirectlyStored = (T::Flags & Eigen::DirectAccessBit) != 0 && requires(const T& A) {
  A.data();
};

/// A dense expression as columns in memory: its own if it has them, and otherwise a copy.
template <class T>
requires ScalarType<typename T::Scalar>
auto stored_columns(const Eigen::DenseBase<T>& A) {
  using S = typename T::Scalar;
  return std::conditional_t<DirectlyStored<T>, ConstBlock<S>, Matrix<S>>(A.derived());
}

/// Drops columns at the end, or adds uninitialised ones.
template <ScalarType S>
void resize_columns(Matrix<S>& A, Index cols) {
  if (cols == A.cols()) return;
  Matrix<S> resized(A.rows(), cols);
  std::copy_n(A.data(), std::min(A.size(), resized.size()), resized.data());
  A = std::move(resized);
}

template <ScalarType S>
void keep_head(Vector<S>& x, Index count) {
  Vector<S> head(count);
  std::copy_n(x.data(), count, head.data());
  x = std::move(head);
}

}  // namespace detail
}  // namespace blws
