#pragma once

#include <memory>

#include "blws/operators/detail/stored.hpp"

namespace blws {

/// An Eigen dense matrix or expression of a ScalarType.
template <class T>
concept DenseMatrix = HasScalar<T> && std::derived_from<T, Eigen::EigenBase<T>> &&
    std::same_as<typename T::StorageKind, Eigen::Dense>;

/// A dense matrix as an operator. Matrices, maps and blocks of either storage order are used in
/// place and must outlive it; other expressions are evaluated into a copy that it owns.
template <ScalarType S>
class DenseOperator {
 public:
  using Scalar = S;  ///< The number type.

  /// Views A, or copies it.
  template <DenseMatrix T>
  requires std::same_as<typename T::Scalar, S>
  explicit DenseOperator(const T& A) {
    if constexpr (detail::DirectlyStored<T>) {
      if (A.innerStride() == 1 && A.outerStride() >= A.innerSize()) {
        stored_ =
            Stored({{A.data(), A.innerSize(), A.outerSize(), A.outerStride()}, T::IsRowMajor != 0});
        return;
      }
    }
    copy_ = std::make_shared<const Matrix<S>>(A);
    stored_ = Stored({*copy_, false});
  }

  ///@{
  /// As the Operator concept asks.
  [[nodiscard]] Index rows() const { return stored_.rows(); }
  [[nodiscard]] Index cols() const { return stored_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { stored_.apply(X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { stored_.apply_adjoint(X, Y); }
  ///@}

  /// @private
  [[nodiscard]] detail::OperatorFacts<S> facts() const { return stored_.facts(); }

 private:
  using Stored = detail::StoredOperator<S>;

  friend void require_finite_entries(std::string_view name, const DenseOperator& A,
                                     Index first_row) {
    detail::require_finite_entries<S>(name, *A.facts().dense, first_row);
  }

  Stored stored_;
  std::shared_ptr<const Matrix<S>> copy_;
};

/// Takes the scalar type from the matrix.
template <DenseMatrix T>
DenseOperator(const T&) -> DenseOperator<typename T::Scalar>;

}  // namespace blws
