#pragma once

#include "blws/operators/dense.hpp"
#include "blws/operators/operator.hpp"
#include "blws/operators/sparse.hpp"

namespace blws {

/// What the free functions accept as a matrix.
template <class T>
concept MatrixLike = Operator<T> || DenseMatrix<T> || SparseMatrix<T>;

namespace detail {

/// A as an operator, with its entries checked where they can be seen.
template <MatrixLike T>
auto checked_operator(std::string_view name, const T& A, const Reduction& rows = {}) {
  const auto checked = [&](auto wrapped) {
    rows.together([&] { require_finite_entries(name, wrapped, rows.first_row()); });
    return wrapped;
  };
  if constexpr (Operator<T>) {
    return OperatorRef<typename T::Scalar>(A);
  } else if constexpr (DenseMatrix<T>) {
    return checked(DenseOperator(A));
  } else {
    return checked(SparseOperator(A));
  }
}

}  // namespace detail
}  // namespace blws
