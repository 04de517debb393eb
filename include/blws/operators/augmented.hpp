#pragma once

#include "blws/operators/operator.hpp"

namespace blws {

/// The Hermitian matrix [0 W; W* 0], whose eigenpairs are (+-s, (u; +-v) / sqrt(2)).
template <ScalarType S>
class AugmentedOperator {
 public:
  using Scalar = S;  ///< The number type.

  /// The operator behind W must outlive it.
  explicit AugmentedOperator(const OperatorRef<S>& W) : inner_(W) {}

  ///@{
  /// As the Operator concept asks.
  [[nodiscard]] Index rows() const { return inner_.rows() + inner_.cols(); }
  [[nodiscard]] Index cols() const { return rows(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    const detail::In<S> x = X;
    const detail::Out<S> y = Y;
    inner_.multiply(detail::Form::plain, x.below(inner_.rows()), y.top(inner_.rows()));
    inner_.multiply(detail::Form::adjoint_left, x.top(inner_.rows()), y.below(inner_.rows()));
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { apply(X, Y); }
  ///@}

 private:
  OperatorRef<S> inner_;
};

}  // namespace blws
