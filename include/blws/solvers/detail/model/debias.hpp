#pragma once

#include <numeric>
#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/core/observations.hpp"
#include "blws/kernels/dense_products.hpp"
#include "blws/kernels/hermitian_eigen.hpp"

namespace blws::detail {

/// Refits X's singular values to `values` on the pattern of `seen` by least squares, keeping its
/// vectors. Combinations that the observations do not determine keep their present values.
template <ScalarType S>
void refit_singular_values(LowRank<S>& X, const Observations<S>& seen, const S* values,
                           const Reduction& rows) {
  using R = Real<S>;
  const Index rank = X.rank();
  if (rank == 0) return;
  // The normal equations of [design, values], a batch of entries at a time.
  const auto unit = to_real<S>(normalising_scale<S>(X.s[0]));
  Matrix<R> normal = Matrix<R>::Zero(rank + 1, rank + 1);
  Matrix<S> batch(1024, rank + 1);
  Index position = 0;
  seen.for_each([&](Index i, Index j, S /*value*/) {
    const Index row = position % batch.rows();
    batch.row(row).head(rank) = X.U.row(i).cwiseProduct(X.V.row(j).conjugate());
    batch(row, rank) = values[position++] * unit;
    if (row + 1 < batch.rows() && position < seen.size()) return;
    normal += inner_products<S>(batch.topRows(row + 1), batch.topRows(row + 1), {}).real();
  });
  rows.sum(normal.data(), normal.size());

  Matrix<R> basis = normal.topLeftCorner(rank, rank);
  Vector<R> s = X.s * unit;
  const Vector<R> gradient = normal.col(rank).head(rank) - product<R>(basis, s);
  const Vector<R> curvatures = hermitian_eigen<R>(basis, rows);
  for (Index k = 0; k < rank && curvatures[k] > 1000 * epsilon<S> * curvatures[0]; ++k) {
    s += basis.col(k) * (basis.col(k).dot(gradient) / curvatures[k]);
  }

  std::vector<Index> order(rank);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return std::abs(s[a]) > std::abs(s[b]); });
  const LowRank<S> old = X;
  for (Index k = 0; k < rank; ++k) {
    X.U.col(k) = old.U.col(order[k]) * std::copysign(R(1), s[order[k]]);
    X.s[k] = std::abs(s[order[k]]) / unit;
    X.V.col(k) = old.V.col(order[k]);
  }
}

}  // namespace blws::detail
