#pragma once

#include "blws/operators/operator.hpp"

namespace blws {

/// The Hermitian matrix [0 W; W* 0], whose eigenpairs are (+-s, (u; +-v) / sqrt(2)).
template <ScalarType S>
class AugmentedOperator {
 public:
  using Scalar = S;

  explicit AugmentedOperator(const OperatorRef<S>& W) : inner_(W) {}

  [[nodiscard]] Index rows() const { return inner_.rows() + inner_.cols(); }
  [[nodiscard]] Index cols() const { return rows(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    inner_.apply(X.bottomRows(inner_.cols()), Y.topRows(inner_.rows()));
    inner_.apply_adjoint(X.topRows(inner_.rows()), Y.bottomRows(inner_.cols()));
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { apply(X, Y); }

 private:
  OperatorRef<S> inner_;
};

}  // namespace blws
