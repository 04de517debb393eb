#pragma once

#include "blws/kernels/dense_products.hpp"
#include "blws/operators/operator.hpp"

namespace blws {

/// weight * A + L R*, never formed. A is usually sparse. All three must outlive it.
template <ScalarType S>
class SparsePlusLowRank {
 public:
  using Scalar = S;

  SparsePlusLowRank(const OperatorRef<S>& A, const Matrix<S>& L, const Matrix<S>& R,
                    double weight = 1)
      : sparse_(A), left_(&L), right_(&R), rows_(detail::facts_of(A).rows) {
    detail::require_shape("L", L.rows(), L.cols(), A.rows(), R.cols());
    detail::require_shape("R", R.rows(), R.cols(), A.cols(), L.cols());
    detail::facts_of(sparse_).scale *= weight;
    detail::facts_of(sparse_).rows = {};  // The two terms are summed over processes together.
  }

  // A block or an expression would become a temporary matrix, and dangle.
  SparsePlusLowRank(const OperatorRef<S>&, const Matrix<S>&&, const Matrix<S>&,
                    double = 1) = delete;
  SparsePlusLowRank(const OperatorRef<S>&, const Matrix<S>&, const Matrix<S>&&,
                    double = 1) = delete;

  [[nodiscard]] Index rows() const { return sparse_.rows(); }
  [[nodiscard]] Index cols() const { return sparse_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    sparse_.apply(X, Y);
    add(*left_, *right_, X, Y);
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    sparse_.apply_adjoint(X, Y);
    add(*right_, *left_, X, Y);
  }

 private:
  friend detail::OperatorAccess;

  void describe(detail::OperatorFacts<S>& facts) const {
    facts.rows = rows_;
    facts.may_throw = detail::facts_of(sparse_).may_throw;
    facts.entries = detail::facts_of(sparse_).entries +
                    static_cast<double>((rows_.total_rows(rows()) + cols()) * left_->cols());
  }

  static void add(const Matrix<S>& outer, const Matrix<S>& inner, const ConstBlock<S>& X,
                  Block<S> Y) {
    using detail::Form;
    detail::multiply<S>(Form::plain, outer, detail::product<S>(inner, X, Form::adjoint_left), Y,
                        S(1), true);
  }

  OperatorRef<S> sparse_;
  const Matrix<S>* left_;
  const Matrix<S>* right_;
  detail::Reduction rows_;
};

}  // namespace blws
