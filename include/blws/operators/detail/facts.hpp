#pragma once

#include <optional>

#include "blws/core/detail/reduction.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/dense/precision.hpp"

namespace blws::detail {

/// A stored dense matrix, or its transpose.
template <ScalarType S>
struct DenseStorage {
  In<S> entries{};
  bool transposed = false;
};

/// What the library knows of an operator besides its products. An OperatorRef is given these when
/// it is made, and they never change: other facts make another reference.
template <ScalarType S>
struct OperatorFacts {
  Reduction rows{};
  std::optional<DenseStorage<S>> dense{};
  /// A copy in single precision, if the products run on that.
  std::optional<In<Single<S>>> single{};
  double entries = 0;                    ///< Multiply-adds in a product with one vector.
  std::optional<double> magnitude{};     ///< The norm to within some powers of ten.
  double rounding = epsilon<S>;          ///< The precision of the products.
  bool may_throw = false;                ///< A user's code may, in one process alone.
  double scale = 1;                      ///< Multiplies every product.
  Index* products = nullptr;             ///< Counts the vectors multiplied.
  std::optional<In<S>> sparse_values{};  ///< In one column, if it is a stored sparse matrix.
  std::optional<double> norm{};          ///< Frobenius's, over all processes, if it is known.
};

}  // namespace blws::detail
