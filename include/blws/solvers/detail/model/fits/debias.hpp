#pragma once

#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/core/observations.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"

namespace blws::detail {

/// Refits X's singular values to `values` on the pattern of `seen` by least squares, keeping its
/// vectors. Combinations that the observations do not determine keep their present values.
template <ScalarType S>
void debias(LowRank<S>& X, const Observations<S>& seen, const S* values, const Reduction& rows) {
  const Index rank = X.rank();
  if (rank == 0) return;
  // The normal equations of [design, residuals], a batch of entries at a time.
  const auto unit = to_real<S>(normalising_scale<S>(X.s[0]));
  Matrix<S> normal = zeros<S>(rank + 1, rank + 1);
  Matrix<S> batch(1024, rank + 1);
  Index position = 0;
  seen.for_each([&](Index i, Index j, S /*value*/) {
    const Index row = position % batch.rows();
    for (Index k = 0; k < rank; ++k) batch(row, k) = X.U(i, k) * Eigen::numext::conj(X.V(j, k));
    batch(row, rank) = (values[position++] - X(i, j)) * unit;
    if (row + 1 < batch.rows() && position < seen.size()) return;
    multiply<S>(Form::adjoint_left, in(batch).top(row + 1), in(batch).top(row + 1), normal, 1,
                true);
  });
  rows.sum(normal.data(), normal.size());
  for (Index k = 0; k < normal.size(); ++k) normal.data()[k] = std::real(normal.data()[k]);

  Matrix<S> basis = copy_of<S>(in(normal).top(rank).left(rank));
  const Vector<Real<S>> curvatures = hermitian_eigen<S>(basis, rows);
  Matrix<S> step = zeros<S>(rank, 1);
  for (Index k = 0; k < rank && curvatures[k] > 1000 * epsilon<S> * curvatures[0]; ++k) {
    add_scaled<S>(dot(&basis(0, k), &normal(0, rank), rank) / curvatures[k], &basis(0, k),
                  step.data(), rank);
  }
  for (Index k = 0; k < rank; ++k) {
    const Real<S> value = X.s[k] + std::real(step(k, 0)) / unit;
    copy_scaled(value < 0 ? -1 : 1, in(X.U).column(k), out(X.U).column(k), X.rows());
    X.s[k] = std::abs(value);
  }
  sort_triplets(X);
}

}  // namespace blws::detail
