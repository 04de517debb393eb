#pragma once

#include "blws/core/detail/errors.hpp"

#include "blws/core/types.hpp"
#include "blws/kernels/dense/dense_products.hpp"

namespace blws {

/// The matrix U diag(s) V*, with orthonormal U and V. In a solver's result, the entry of largest
/// magnitude in each column of V is real and positive.
template <ScalarType S>
struct LowRank {
  Matrix<S> U{};        ///< The left singular vectors, as columns.
  Vector<Real<S>> s{};  ///< The singular values, in decreasing order.
  Matrix<S> V{};        ///< The right singular vectors, as columns.

  /// The matrix of rank 0.
  static LowRank zero(Index rows, Index cols) {
    return {Matrix<S>(rows, 0), Vector<Real<S>>(0), Matrix<S>(cols, 0)};
  }

  ///@{
  /// The matrix's shape, and its number of triplets.
  [[nodiscard]] Index rows() const { return U.rows(); }
  [[nodiscard]] Index cols() const { return V.rows(); }
  [[nodiscard]] Index rank() const { return s.size(); }
  ///@}

  /// Forms the matrix.
  [[nodiscard]] Matrix<S> dense() const {
    return detail::product<S>(U, detail::scaled_columns<S>(V, s), detail::Form::adjoint_right);
  }

  /// One entry, without forming the matrix.
  [[nodiscard]] S operator()(Index row, Index col) const {
    detail::require_between("row", row, 0, rows() - 1);
    detail::require_between("column", col, 0, cols() - 1);
    S sum = 0;
    for (Index k = 0; k < rank(); ++k) sum += U(row, k) * s[k] * Eigen::numext::conj(V(col, k));
    return sum;
  }

  /// Drops all but the leading `count` triplets.
  void truncate(Index count) {
    detail::require_at_least("count", static_cast<double>(count), 0);
    if (count >= rank()) return;
    detail::resize_columns(U, count);
    detail::keep_head(s, count);
    detail::resize_columns(V, count);
  }
};

namespace detail {

template <ScalarType S>
void require_factors(std::string_view name, const LowRank<S>& X, Index rows, Index cols) {
  require_shape(join(name, ".U"), X.U.rows(), X.U.cols(), rows, X.rank());
  require_shape(join(name, ".V"), X.V.rows(), X.V.cols(), cols, X.rank());
  if (!all_finite(X.U) || !all_finite(X.s) || !all_finite(X.V)) {
    reject(name, " holds a NaN or an infinity; its factors must be finite");
  }
}

/// The sign convention: the entry of largest magnitude in each column of V is real and positive.
template <ScalarType S>
void fix_signs(LowRank<S>& X) {
  for (Index k = 0; k < X.rank(); ++k) {
    Index largest = 0;
    Real<S> size = 0;
    for (Index j = 0; j < X.cols(); ++j) {
      const Real<S> square = Eigen::numext::abs2(X.V(j, k));
      if (square > size) [[unlikely]] {
        largest = j;
        size = square;
      }
    }
    const S entry = X.V(largest, k);
    if (entry == S(std::abs(entry))) continue;
    const S phase = Eigen::numext::conj(entry) / std::abs(entry);
    for (Index i = 0; i < X.rows(); ++i) X.U(i, k) *= phase;
    for (Index j = 0; j < X.cols(); ++j) X.V(j, k) *= phase;
    X.V(largest, k) = std::abs(entry);
  }
}

}  // namespace detail
}  // namespace blws
