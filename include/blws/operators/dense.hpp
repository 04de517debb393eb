#pragma once

#include <memory>

#include "blws/kernels/dense_products.hpp"
#include "blws/operators/operator.hpp"

namespace blws {

template <class T>
concept DenseMatrix = HasScalar<T> && std::derived_from<T, Eigen::EigenBase<T>> &&
    std::same_as<typename T::StorageKind, Eigen::Dense>;

/// A dense matrix as an operator. Matrices, maps and blocks of either storage order are used in
/// place and must outlive it; other expressions are evaluated into a copy that it owns.
template <ScalarType S>
class DenseOperator {
 public:
  using Scalar = S;

  template <DenseMatrix T>
  requires std::same_as<typename T::Scalar, S>
  explicit DenseOperator(const T& A) {
    if constexpr ((T::Flags & Eigen::DirectAccessBit) != 0) {
      if (A.innerStride() == 1 && A.outerStride() >= A.innerSize()) {
        stored_ = {A.data(), A.innerSize(), A.outerSize(), A.outerStride(), T::IsRowMajor != 0};
        return;
      }
    }
    copy_ = std::make_shared<const Matrix<S>>(A);
    stored_ = {copy_->data(), A.rows(), A.cols(), A.rows(), false};
  }

  [[nodiscard]] Index rows() const { return stored_.transposed ? stored_.cols : stored_.rows; }
  [[nodiscard]] Index cols() const { return stored_.transposed ? stored_.rows : stored_.cols; }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply(false, X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { multiply(true, X, Y); }

 private:
  friend detail::OperatorAccess;

  void describe(detail::OperatorFacts<S>& facts) const { facts.dense = stored_; }

  /// Throws, naming the position, if an entry is a NaN or an infinity.
  void require_finite(std::string_view name, Index first_row = 0) const {
    const auto A = stored_.map();
    for (Index outer = 0; outer < A.cols(); ++outer) {
      if (detail::is_finite((A.col(outer) * Real<S>(0)).sum())) continue;
      for (Index inner = 0; inner < A.rows(); ++inner) {
        const auto [i, j] = stored_.transposed ? std::pair(outer, inner) : std::pair(inner, outer);
        detail::require_finite(name, first_row + i, j, A(inner, outer));
      }
    }
  }

  void multiply(bool adjoint, const ConstBlock<S>& X, Block<S> Y) const {
    using detail::Form;
    const Form form = adjoint == stored_.transposed ? Form::plain : Form::adjoint_left;
    if constexpr (detail::is_complex<S>) {
      if (stored_.transposed) {  // transpose(T) X = conj(T* conj(X))
        detail::multiply<S>(form, stored_.map(), Matrix<S>(X.conjugate()), Y);
        Y = Y.conjugate();
        return;
      }
    }
    detail::multiply<S>(form, stored_.map(), X, Y);
  }

  detail::DenseStorage<S> stored_;
  std::shared_ptr<const Matrix<S>> copy_;
};

template <DenseMatrix T>
DenseOperator(const T&) -> DenseOperator<typename T::Scalar>;

}  // namespace blws
