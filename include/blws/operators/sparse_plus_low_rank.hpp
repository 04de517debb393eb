#pragma once

#include "blws/kernels/dense/dense_products.hpp"
#include "blws/operators/operator.hpp"

namespace blws {

/// weight * A + L R*, never formed. A is usually sparse. All three must outlive it.
template <ScalarType S>
class SparsePlusLowRank {
 public:
  using Scalar = S;  ///< The number type.

  /// Wrap a sparse matrix in a SparseOperator first.
  SparsePlusLowRank(const OperatorRef<S>& A, const Matrix<S>& L, const Matrix<S>& R,
                    double weight = 1)
      : sparse_(detail::scaled(detail::local_part(A), weight)),
        left_(&L),
        right_(&R),
        rows_(A.facts().rows) {
    detail::require_shape("L", L.rows(), L.cols(), A.rows(), R.cols());
    detail::require_shape("R", R.rows(), R.cols(), A.cols(), L.cols());
  }

  // A block or an expression would become a temporary matrix, and dangle.
  SparsePlusLowRank(const OperatorRef<S>&, const Matrix<S>&&, const Matrix<S>&,
                    double = 1) = delete;
  SparsePlusLowRank(const OperatorRef<S>&, const Matrix<S>&, const Matrix<S>&&,
                    double = 1) = delete;

  ///@{
  /// As the Operator concept asks.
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
  ///@}

  /// @private
  [[nodiscard]] detail::OperatorFacts<S> facts() const {
    const Index factors = (rows_.total_rows(rows()) + cols()) * left_->cols();
    return {.rows = rows_,
            .entries = sparse_.facts().entries + static_cast<double>(factors),
            .may_throw = sparse_.facts().may_throw};
  }

 private:
  static void add(const Matrix<S>& outer, const Matrix<S>& inner, detail::In<S> X,
                  detail::Out<S> Y) {
    using detail::Form;
    detail::multiply<S>(Form::plain, outer, detail::product<S>(inner, X, Form::adjoint_left), Y, 1,
                        true);
  }

  OperatorRef<S> sparse_;  ///< Local: the two terms are summed over processes together.
  const Matrix<S>* left_;
  const Matrix<S>* right_;
  detail::Reduction rows_;
};

}  // namespace blws
