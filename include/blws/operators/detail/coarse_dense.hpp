#pragma once

#include "blws/kernels/precision.hpp"
#include "blws/operators/dense.hpp"

namespace blws::detail {

/// A dense matrix whose products run on a single-precision copy, at twice the speed. A backend that
/// reads the storage still gets the exact entries.
template <ScalarType S>
class CoarseDense {
 public:
  using Scalar = S;

  CoarseDense(const Matrix<S>& exact, const Matrix<Single<S>>& copy) : exact_(exact), copy_(copy) {}

  [[nodiscard]] Index rows() const { return exact_.rows(); }
  [[nodiscard]] Index cols() const { return exact_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply(Form::plain, X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    multiply(Form::adjoint_left, X, Y);
  }

  void describe(OperatorFacts<S>& facts) const {
    OperatorAccess::describe(exact_, facts);
    facts.single = {copy_.data(), rows(), cols(), rows(), false};
    facts.rounding = epsilon<float>;
  }

 private:
  void multiply(Form form, const ConstBlock<S>& X, Block<S> Y) const {
    using T = Single<S>;
    convert<S, T>(product<T>(copy_, converted<T, S>(X), form), Y);
  }

  DenseOperator<S> exact_;
  const Matrix<Single<S>>& copy_;
};

}  // namespace blws::detail
