#pragma once

#include "blws/operators/dense.hpp"
#include "blws/operators/operator.hpp"
#include "blws/operators/sparse.hpp"

namespace blws {

/// What the free functions accept as a matrix.
template <class T>
concept MatrixLike = Operator<T> || DenseMatrix<T> || SparseMatrix<T>;

namespace detail {

/// A type that has products, whether or not it has all that an Operator needs.
template <class T>
concept MeantAsMatrix = MatrixLike<T> ||
    requires(T& A, const ConstBlock<typename T::Scalar>& X, Block<typename T::Scalar> Y) {
  A.apply(X, Y);
};

template <class T>
concept IncompleteOperator = MeantAsMatrix<T> && !MatrixLike<T>;

/// Says in one line what an operator lacks, where a failed concept would list every overload.
template <MeantAsMatrix T>
consteval bool explain_operator() {
  using S = typename T::Scalar;
  constexpr bool has_adjoint = requires(T & A, const ConstBlock<S>& X, Block<S> Y) {
    A.apply_adjoint(X, Y);
  };
  static_assert(MatrixLike<T> || has_adjoint,
                "blws: the operator needs apply_adjoint(X, Y) const, which sets Y = A* X");
  static_assert(MatrixLike<T> || !has_adjoint,
                "blws: the operator needs rows(), cols(), apply and apply_adjoint, all const");
  return MatrixLike<T>;
}

template <MatrixLike T>
auto as_operator(const T& A) {
  if constexpr (Operator<T>) {
    return OperatorRef<typename T::Scalar>(A);
  } else if constexpr (DenseMatrix<T>) {
    return DenseOperator(A);
  } else {
    return SparseOperator(A);
  }
}

/// The same, with its entries checked where they can be seen.
template <MatrixLike T>
auto checked_operator(std::string_view name, const T& A, const Reduction& rows = {}) {
  auto view = as_operator(A);
  if constexpr (!Operator<T>)
    rows.together([&] { require_finite_entries(name, view, rows.first_row()); });
  return view;
}

}  // namespace detail
}  // namespace blws
