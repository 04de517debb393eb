#pragma once

#include <algorithm>
#include <type_traits>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"

namespace blws::detail {

/// A column-major block of a matrix; T is const for one that is only read. It is what Eigen::Ref
/// is, less the expression machinery, which would be most of the kernels' compile time.
template <class T>
requires ScalarType<std::remove_const_t<T>>
class View {
 public:
  using Scalar = std::remove_const_t<T>;

  View() = default;
  View(T* data, Index rows, Index cols, Index stride)
      : data_(data), rows_(rows), cols_(cols), stride_(stride) {}

  /// Of a matrix, a vector, a Ref or a block. A temporary one lasts to the end of the expression.
  template <class M>
  requires requires(M& m) {
    { m.data() } -> std::convertible_to<T*>;
    requires !std::remove_cvref_t<M>::IsRowMajor;
    requires std::remove_cvref_t<M>::InnerStrideAtCompileTime == 1;
  }
  View(M&& m)  // NOLINT(google-explicit-constructor, bugprone-forwarding-reference-overload)
      : View(m.data(), m.rows(), m.cols(), m.outerStride()) {}

  // NOLINTNEXTLINE(google-explicit-constructor)
  operator View<const T>() const requires(!std::is_const_v<T>) {
    return {data_, rows_, cols_, stride_};
  }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index size() const { return rows_ * cols_; }
  [[nodiscard]] Index stride() const { return stride_; }

  T& operator()(Index row, Index col) const { return data_[row + col * stride_]; }
  [[nodiscard]] T* column(Index col) const { return at(col * stride_); }

  [[nodiscard]] View band(Range r) const { return {at(r.begin), r.size, cols_, stride_}; }
  [[nodiscard]] View columns(Range r) const { return {column(r.begin), rows_, r.size, stride_}; }
  [[nodiscard]] View top(Index count) const { return band({0, count}); }
  [[nodiscard]] View below(Index first) const { return band({first, rows_ - first}); }
  [[nodiscard]] View left(Index count) const { return columns({0, count}); }
  [[nodiscard]] View right_of(Index first) const { return columns({first, cols_ - first}); }

  [[nodiscard]] auto map() const {
    using Plain = std::conditional_t<std::is_const_v<T>, const Matrix<Scalar>, Matrix<Scalar>>;
    return Eigen::Map<Plain, 0, Eigen::OuterStride<>>(
        data_, rows_, cols_, Eigen::OuterStride<>(std::max(stride_, rows_)));
  }

 private:
  /// An empty matrix has no storage to point into.
  [[nodiscard]] T* at(Index offset) const { return data_ == nullptr ? nullptr : data_ + offset; }

  T* data_ = nullptr;
  Index rows_ = 0;
  Index cols_ = 0;
  Index stride_ = 0;
};

template <ScalarType S>
using In = View<const S>;

template <ScalarType S>
using Out = View<S>;

template <ScalarType S>
In<S> in(const Matrix<S>& A) {
  return A;
}

template <ScalarType S>
Out<S> out(Matrix<S>& A) {
  return A;
}

template <ScalarType S>
void set_zero(Out<S> A) {
  for (Index j = 0; j < A.cols(); ++j) std::fill_n(A.column(j), A.rows(), S(0));
}

template <ScalarType S>
void copy(In<S> from, Out<S> to) {
  for (Index j = 0; j < to.cols(); ++j) std::copy_n(from.column(j), to.rows(), to.column(j));
}

template <ScalarType S>
Matrix<S> copy_of(In<S> A) {
  Matrix<S> result(A.rows(), A.cols());
  copy<S>(A, result);
  return result;
}

template <ScalarType S>
Matrix<S> zeros(Index rows, Index cols) {
  Matrix<S> result(rows, cols);
  set_zero<S>(result);
  return result;
}

template <ScalarType S>
Matrix<S> identity(Index size) {
  Matrix<S> result = zeros<S>(size, size);
  for (Index k = 0; k < size; ++k) result(k, k) = 1;
  return result;
}

template <ScalarType S>
S conjugate_if(bool conjugate, S value) {
  return conjugate ? Eigen::numext::conj(value) : value;
}

/// A*, or the plain transpose.
template <ScalarType S>
Matrix<S> adjoint_of(In<S> A, bool conjugate = true) {
  constexpr Index strip = 32;  // So many rows of the result stay in cache while they fill.
  Matrix<S> result(A.cols(), A.rows());
  for (Index first = 0; first < A.cols(); first += strip) {
    for (Index i = 0; i < A.rows(); ++i) {
      for (Index j = first; j < std::min(A.cols(), first + strip); ++j) {
        result(j, i) = conjugate_if(conjugate, A(i, j));
      }
    }
  }
  return result;
}

template <ScalarType S>
void conjugate([[maybe_unused]] Out<S> A) {
  if constexpr (is_complex<S>) {
    for (Index j = 0; j < A.cols(); ++j) {
      for (Index i = 0; i < A.rows(); ++i) A(i, j) = std::conj(A(i, j));
    }
  }
}

}  // namespace blws::detail
