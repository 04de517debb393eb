#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <vector>

#include "blws/kernels/dense/vector_sums.hpp"
#include "blws/kernels/sparse/sparse_products.hpp"
#include "blws/operators/operator.hpp"

namespace blws {

/// An Eigen sparse matrix or expression of a ScalarType.
template <class T>
concept SparseMatrix = HasScalar<T> && std::derived_from<T, Eigen::EigenBase<T>> &&
    std::same_as<typename T::StorageKind, Eigen::Sparse>;

/// A sparse matrix as an operator. A compressed matrix with 32-bit indices, in either storage
/// order, is used in place and must outlive it; anything else is copied. It keeps a workspace, so
/// give each thread its own.
template <ScalarType S>
class SparseOperator {
 public:
  using Scalar = S;  ///< The number type.

  /// Views A, or copies it.
  template <SparseMatrix T>
  requires std::same_as<typename T::Scalar, S>
  explicit SparseOperator(const T& A) {
    constexpr Index largest = std::numeric_limits<std::int32_t>::max();
    detail::require_between("the sparse matrix's longer side", std::max(A.rows(), A.cols()), 0,
                            largest);
    if constexpr (std::derived_from<T, Eigen::SparseCompressedBase<T>> &&
                  std::same_as<typename T::StorageIndex, std::int32_t>) {
      if (A.isCompressed() && A.outerIndexPtr() != nullptr && A.outerIndexPtr()[0] == 0) {
        view(A);
        return;
      }
    }
    auto copy = std::make_shared<Eigen::SparseMatrix<S, Eigen::RowMajor, std::int32_t>>(A);
    copy->makeCompressed();
    view(*copy);
    copy_ = std::move(copy);
  }

  ///@{
  /// As the Operator concept asks.
  [[nodiscard]] Index rows() const { return transposed_ ? inner_size_ : outer_size(); }
  [[nodiscard]] Index cols() const { return transposed_ ? outer_size() : inner_size_; }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply(false, X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { multiply(true, X, Y); }
  ///@}

  /// @private
  [[nodiscard]] detail::OperatorFacts<S> facts() const {
    const Index count = starts_.back();
    return {.entries = static_cast<double>(count),
            .sparse_values = detail::In<S>(values_, count, 1, count)};
  }

 private:
  /// Throws, naming the position, if an entry is a NaN or an infinity.
  friend void require_finite_entries(std::string_view name, const SparseOperator& A,
                                     Index first_row) {
    if (std::isfinite(detail::real_dot<S>(A.values_, A.values_, A.starts_.back(), {}))) return;
    for (Index outer = 0; outer < A.outer_size(); ++outer) {
      for (Index k = A.starts_[outer]; k < A.starts_[outer + 1]; ++k) {
        const Index inner = A.indices_[k];
        detail::require_finite(name, first_row + (A.transposed_ ? inner : outer),
                               A.transposed_ ? outer : inner, A.values_[k]);
      }
    }
  }

  template <SparseMatrix T>
  void view(const T& A) {
    starts_.assign(A.outerIndexPtr(), A.outerIndexPtr() + A.outerSize() + 1);
    indices_ = A.innerIndexPtr();
    values_ = A.valuePtr();
    inner_size_ = A.innerSize();
    transposed_ = !T::IsRowMajor;
  }

  [[nodiscard]] Index outer_size() const { return std::ssize(starts_) - 1; }

  void multiply(bool adjoint, const ConstBlock<S>& X, Block<S> Y) const {
    const detail::Pattern pattern{outer_size(), inner_size_, starts_.data(), indices_};
    if (adjoint == transposed_) {
      detail::gather_product<S>(pattern, values_, adjoint, X, Y, storage_);
    } else {
      detail::scatter_product<S>(pattern, values_, adjoint, X, Y, storage_);
    }
  }

  std::vector<Index> starts_;
  const std::int32_t* indices_ = nullptr;
  const S* values_ = nullptr;
  Index inner_size_ = 0;
  bool transposed_ = false;
  std::shared_ptr<const void> copy_;
  mutable detail::PanelStorage<S> storage_;
};

/// Takes the scalar type from the matrix.
template <SparseMatrix T>
SparseOperator(const T&) -> SparseOperator<typename T::Scalar>;

}  // namespace blws
