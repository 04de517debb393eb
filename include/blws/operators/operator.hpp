#pragma once

#include <concepts>

#include "blws/core/detail/errors.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/operators/detail/facts.hpp"

namespace blws {

/// A type whose member `Scalar` is a ScalarType.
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

/// The library's own operators state their facts; of a user's, only the shape is known.
template <Operator Op>
OperatorFacts<typename Op::Scalar> stated_facts(const Op& A) {
  if constexpr (requires { OperatorFacts<typename Op::Scalar>(A.facts()); }) {
    return A.facts();
  } else {
    return {.entries = static_cast<double>(A.rows()) * static_cast<double>(A.cols()),
            .may_throw = true};
  }
}

}  // namespace detail

/// A reference to any operator, as backends receive it. An indirect call for each block product
/// costs nothing, and each backend is then compiled once for each scalar type.
template <ScalarType S>
class OperatorRef {
 public:
  using Scalar = S;  ///< The number type.

  /// A must outlive it.
  template <Operator Op>
  requires(std::same_as<typename Op::Scalar, S> && !std::same_as<Op, OperatorRef>)
      OperatorRef(const Op& A)  // NOLINT(google-explicit-constructor): a view, like std::span.
      : target_(&A),
        rows_(A.rows()),
        cols_(A.cols()),
        multiply_(&multiply_by<Op>),
        facts_(detail::stated_facts(A)) {}

  /// @private The same operator under other facts.
  OperatorRef(const OperatorRef& A, const detail::OperatorFacts<S>& facts) : OperatorRef(A) {
    facts_ = facts;
  }

  ///@{
  /// The operator's shape.
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  ///@}
  /// @private
  [[nodiscard]] const detail::OperatorFacts<S>& facts() const { return facts_; }

  /// Sets Y = A X.
  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply(detail::Form::plain, X, Y); }

  /// Sets Y = A* X.
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    multiply(detail::Form::adjoint_left, X, Y);
  }

  /// Forms the matrix, by products with the identity on its shorter side.
  [[nodiscard]] Matrix<S> dense() const {
    using detail::Form;
    const bool tall = rows_ >= cols_ || facts_.rows.distributed();
    Matrix<S> formed(tall ? rows_ : cols_, tall ? cols_ : rows_);
    multiply(tall ? Form::plain : Form::adjoint_left, detail::identity<S>(formed.cols()), formed);
    if (tall) return formed;
    return detail::adjoint_of<S>(formed);
  }

  /// @private Y = A X, or A* X summed over the processes.
  [[gnu::noinline]] void multiply(detail::Form form, detail::In<S> X, detail::Out<S> Y) const {
    const bool adjoint = form != detail::Form::plain;
    detail::require_shape("X", X.rows(), X.cols(), adjoint ? rows_ : cols_, X.cols());
    detail::require_shape("Y", Y.rows(), Y.cols(), adjoint ? cols_ : rows_, X.cols());
    if (X.cols() == 0) return;
    (facts_.may_throw ? facts_.rows : detail::Reduction()).together([&] {
      auto result = Y.map();
      multiply_(target_, adjoint, X.map(), result);
    });
    for (Index j = 0; j < Y.cols() && facts_.scale != 1; ++j) {
      detail::copy_scaled(facts_.scale, Y.column(j), Y.column(j), Y.rows());
    }
    if (facts_.products != nullptr) *facts_.products += X.cols();
    if (!adjoint) return;
    if (Y.stride() == Y.rows()) return facts_.rows.sum(Y.data(), Y.size());
    for (Index j = 0; j < Y.cols(); ++j) facts_.rows.sum(Y.column(j), Y.rows());
  }

 private:
  template <Operator Op>
  static void multiply_by(const void* target, bool adjoint, const ConstBlock<S>& X, Block<S> Y) {
    const Op& A = *static_cast<const Op*>(target);
    if (adjoint) {
      A.apply_adjoint(X, Y);
    } else {
      A.apply(X, Y);
    }
  }

  const void* target_;
  Index rows_;
  Index cols_;
  void (*multiply_)(const void*, bool, const ConstBlock<S>&, Block<S>);
  detail::OperatorFacts<S> facts_;
};

namespace detail {

/// A X.
template <ScalarType S>
Matrix<S> image(const OperatorRef<S>& A, std::type_identity_t<In<S>> X) {
  Matrix<S> Y(A.rows(), X.cols());
  A.multiply(Form::plain, X, Y);
  return Y;
}

/// A* X.
template <ScalarType S>
Matrix<S> adjoint_image(const OperatorRef<S>& A, std::type_identity_t<In<S>> X) {
  Matrix<S> Y(A.cols(), X.cols());
  A.multiply(Form::adjoint_left, X, Y);
  return Y;
}

template <ScalarType S>
OperatorRef<S> scaled(const OperatorRef<S>& A, double factor) {
  OperatorFacts<S> facts = A.facts();
  facts.scale *= factor;
  return {A, facts};
}

/// A, adding the vectors that it multiplies to `products`, or to nothing if that is null.
template <ScalarType S>
OperatorRef<S> counted(const OperatorRef<S>& A, Index* products) {
  OperatorFacts<S> facts = A.facts();
  facts.products = products;
  return {A, facts};
}

template <ScalarType S>
OperatorRef<S> with_magnitude(const OperatorRef<S>& A, double magnitude) {
  OperatorFacts<S> facts = A.facts();
  facts.magnitude = magnitude;
  return {A, facts};
}

/// This process's rows alone, for an operator that is built on A and sums over processes itself.
template <ScalarType S>
OperatorRef<S> local_part(const OperatorRef<S>& A) {
  OperatorFacts<S> facts = A.facts();
  facts.rows = {};
  return {A, facts};
}

/// The matrix of which `band` holds this process's rows.
template <ScalarType S>
OperatorRef<S> spread_over(const OperatorRef<S>& band, const Reduction& rows) {
  OperatorFacts<S> facts = band.facts();
  facts.rows = rows;
  facts.entries = rows.sum(facts.entries);
  // All processes must take the same route.
  if (rows.distributed() && rows.any(!facts.dense || facts.dense->transposed)) facts.dense.reset();
  return {band, facts};
}

template <ScalarType S>
Index total_rows(const OperatorRef<S>& A) {
  return A.facts().rows.total_rows(A.rows());
}

/// min(m, n): the number of singular values.
template <ScalarType S>
Index shorter_side(const OperatorRef<S>& A) {
  return std::min(total_rows(A), A.cols());
}

}  // namespace detail
}  // namespace blws
