#pragma once

#include <memory>

#include "blws/operators/detail/column_moments.hpp"
#include "blws/operators/matrix_like.hpp"

namespace blws {

/// For CenteredOperator.
struct CenteringOptions {
  /// Takes each column's mean off.
  bool center = true;
  /// Divides each column by its standard deviation, or without `center` by its root mean square,
  /// both with rows - 1 in the denominator. A constant column is left as it is.
  bool scale_columns = false;
};

/// (A - 1 offsets^T) diag(1 / scales), never formed, so that a sparse A stays sparse. Its partial
/// SVD is the principal component analysis of A's rows. A must outlive it.
template <ScalarType S>
class CenteredOperator {
 public:
  using Scalar = S;  ///< The number type.

  /// With the offsets and scales of A's own columns.
  template <MatrixLike T>
  requires(!Operator<T> && std::same_as<typename T::Scalar, S>) explicit CenteredOperator(
      const T& A, const CenteringOptions& options = {})
      : CenteredOperator(std::make_shared<const decltype(detail::checked_operator("A", A))>(
                             detail::checked_operator("A", A)),
                         detail::column_moments<S>(A, options.center, options.scale_columns,
                                                   [](double*, Index) {})) {}

  /// For any operator, with given ones.
  CenteredOperator(const OperatorRef<S>& A, Vector<S> offsets, Vector<Real<S>> scales)
      : CenteredOperator(A, detail::ColumnMoments<S>{std::move(offsets), std::move(scales)}) {}

  /// @private
  CenteredOperator(const OperatorRef<S>& A, detail::ColumnMoments<S> moments)
      : inner_(A), moments_(std::move(moments)) {
    detail::require_shape("offsets", offsets().size(), 1, A.cols(), 1);
    detail::require_shape("scales", scales().size(), 1, A.cols(), 1);
    for (Index j = 0; j < A.cols(); ++j) {
      detail::require_finite("offsets", j, 0, offsets()[j]);
      detail::require_above("a scale", scales()[j], 0);
    }
  }

  ///@{
  /// The shape of A.
  [[nodiscard]] Index rows() const { return inner_.rows(); }
  [[nodiscard]] Index cols() const { return inner_.cols(); }
  ///@}
  /// What is taken off each column.
  [[nodiscard]] const Vector<S>& offsets() const { return moments_.offsets; }
  /// What each column is then divided by.
  [[nodiscard]] const Vector<Real<S>>& scales() const { return moments_.scales; }

  /// The Frobenius norm, if it was made from a stored matrix. A triplet explains the share
  /// (s / norm)^2 of the variance.
  [[nodiscard]] std::optional<double> norm() const { return moments_.norm; }

  ///@{
  /// As the Operator concept asks.
  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    Matrix<S> scaled = detail::copy_of<S>(X);
    divide_by_scales(scaled);
    inner_.multiply(detail::Form::plain, scaled, Y);
    for (Index k = 0; k < X.cols(); ++k) {
      S shift = 0;
      for (Index j = 0; j < cols(); ++j) shift += offsets()[j] * scaled(j, k);
      for (Index i = 0; i < rows(); ++i) Y(i, k) -= shift;
    }
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    inner_.apply_adjoint(X, Y);
    for (Index k = 0; k < X.cols(); ++k) {
      std::complex<double> sum = 0;
      for (Index i = 0; i < rows(); ++i) sum += X(i, k);
      for (Index j = 0; j < cols(); ++j)
        Y(j, k) -= Eigen::numext::conj(offsets()[j]) * detail::as_scalar<S>(sum);
    }
    divide_by_scales(Y);
  }
  ///@}

  /// @private
  [[nodiscard]] detail::OperatorFacts<S> facts() const {
    return {.entries = inner_.facts().entries + static_cast<double>(rows() + cols()),
            .rounding = inner_.facts().rounding * moments_.cancellation,
            .may_throw = inner_.facts().may_throw,
            .norm = moments_.norm};
  }

 private:
  template <Operator Op>
  CenteredOperator(const std::shared_ptr<const Op>& view, detail::ColumnMoments<S> moments)
      : CenteredOperator(OperatorRef<S>(*view), std::move(moments)) {
    view_ = view;
  }

  void divide_by_scales(detail::Out<S> X) const {
    for (Index k = 0; k < X.cols(); ++k) {
      for (Index j = 0; j < cols(); ++j) X(j, k) /= scales()[j];
    }
  }

  OperatorRef<S> inner_;
  detail::ColumnMoments<S> moments_;
  std::shared_ptr<const void> view_;
};

/// Takes the scalar type from the matrix.
template <HasScalar T>
CenteredOperator(const T&, const CenteringOptions& = {}) -> CenteredOperator<typename T::Scalar>;

}  // namespace blws
