#pragma once

#include <concepts>
#include <optional>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/dense_products.hpp"
#include "blws/kernels/precision.hpp"

namespace blws {

template <class Op>
concept HasScalar = ScalarType<typename Op::Scalar>;

/// A matrix known by its products with blocks of vectors: apply sets Y = A X, and apply_adjoint
/// sets Y = A* X. Y arrives with the right size.
template <class Op>
concept Operator = HasScalar<Op> &&
    requires(const Op& A, const ConstBlock<typename Op::Scalar>& X, Block<typename Op::Scalar> Y) {
  { A.rows() } -> std::convertible_to<Index>;
  { A.cols() } -> std::convertible_to<Index>;
  A.apply(X, Y);
  A.apply_adjoint(X, Y);
};

namespace detail {

/// A stored dense matrix, or its transpose.
template <ScalarType S>
struct DenseStorage {
  const S* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;
  bool transposed = false;

  [[nodiscard]] auto map() const {
    return Eigen::Map<const Matrix<S>, 0, Eigen::OuterStride<>>(data, rows, cols,
                                                                Eigen::OuterStride<>(stride));
  }
};

/// What the library knows of an operator besides its products.
template <ScalarType S>
struct OperatorFacts {
  Reduction rows{};
  std::optional<DenseStorage<S>> dense{};
  /// A copy in single precision, by columns, if the products run on that.
  std::optional<DenseStorage<Single<S>>> single{};
  double entries = 0;                 ///< Multiply-adds in a product with one vector.
  std::optional<double> magnitude{};  ///< The norm to within some powers of ten.
  double rounding = epsilon<S>;       ///< The precision of the products.
  bool may_throw = true;              ///< A user's code may, in one process alone.
  double scale = 1;                   ///< Multiplies every product.
  Index* products = nullptr;          ///< Counts the vectors multiplied.
};

/// The way to the private side of the library's own operators.
struct OperatorAccess {
  template <Operator Op>
  static void describe(const Op& A, OperatorFacts<typename Op::Scalar>& facts) {
    if constexpr (requires { A.describe(facts); }) {
      facts.may_throw = false;
      A.describe(facts);
    }
  }

  template <Operator Op>
  static void require_finite(const Op& A, std::string_view name, Index first_row = 0) {
    A.require_finite(name, first_row);
  }

  template <HasScalar Op>
  static auto& facts(Op& A) {
    return A.facts_;
  }
};

}  // namespace detail

/// A reference to any operator, as backends receive it. An indirect call for each block product
/// costs nothing, and each backend is then compiled once for each scalar type.
template <ScalarType S>
class OperatorRef {
 public:
  using Scalar = S;

  template <Operator Op>
  requires(std::same_as<typename Op::Scalar, S> && !std::same_as<Op, OperatorRef>)
      OperatorRef(const Op& A)  // NOLINT(google-explicit-constructor): a view, like std::span.
      : target_(&A), rows_(A.rows()), cols_(A.cols()), multiply_(&multiply_by<Op>) {
    facts_.entries = static_cast<double>(rows_) * static_cast<double>(cols_);
    detail::OperatorAccess::describe(A, facts_);
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply(false, X, Y); }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    multiply(true, X, Y);
    if (Y.outerStride() == Y.rows()) return facts_.rows.sum(Y.data(), Y.size());
    for (Index j = 0; j < Y.cols(); ++j) facts_.rows.sum(Y.col(j).data(), Y.rows());
  }

  /// Forms the matrix, by products with the identity on its shorter side.
  [[nodiscard]] Matrix<S> dense() const {
    const bool tall = rows_ >= cols_ || facts_.rows.distributed();
    const Index width = tall ? cols_ : rows_;
    Matrix<S> formed(tall ? rows_ : cols_, width);
    multiply(!tall, Matrix<S>(Matrix<S>::Identity(width, width)), formed);
    if (!tall) formed.adjointInPlace();
    return formed;
  }

 private:
  friend detail::OperatorAccess;

  template <Operator Op>
  static void multiply_by(const void* target, bool adjoint, const ConstBlock<S>& X, Block<S> Y) {
    const Op& A = *static_cast<const Op*>(target);
    if (adjoint) {
      A.apply_adjoint(X, Y);
    } else {
      A.apply(X, Y);
    }
  }

  void multiply(bool adjoint, const ConstBlock<S>& X, Block<S> Y) const {
    detail::require_shape("X", X.rows(), X.cols(), adjoint ? rows_ : cols_, X.cols());
    detail::require_shape("Y", Y.rows(), Y.cols(), adjoint ? cols_ : rows_, X.cols());
    if (X.cols() == 0) return;
    if (facts_.may_throw && facts_.rows.distributed()) {
      facts_.rows.together([&] { multiply_(target_, adjoint, X, Y); });
    } else {
      multiply_(target_, adjoint, X, Y);
    }
    if (facts_.scale != 1) Y *= detail::to_real<S>(facts_.scale);
    if (facts_.products != nullptr) *facts_.products += X.cols();
  }

  const void* target_;
  Index rows_;
  Index cols_;
  void (*multiply_)(const void*, bool, const ConstBlock<S>&, Block<S>);
  detail::OperatorFacts<S> facts_;
};

namespace detail {

template <ScalarType S>
OperatorFacts<S>& facts_of(OperatorRef<S>& A) {
  return OperatorAccess::facts(A);
}

template <ScalarType S>
const OperatorFacts<S>& facts_of(const OperatorRef<S>& A) {
  return OperatorAccess::facts(A);
}

template <ScalarType S>
Index total_rows(const OperatorRef<S>& A) {
  return facts_of(A).rows.total_rows(A.rows());
}

/// min(m, n): the number of singular values.
template <ScalarType S>
Index shorter_side(const OperatorRef<S>& A) {
  return std::min(total_rows(A), A.cols());
}

}  // namespace detail
}  // namespace blws
