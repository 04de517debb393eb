#pragma once

#include "blws/core/low_rank.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/kernels/dense/precision.hpp"
#include "blws/solvers/detail/rpca/entry_update.hpp"

namespace blws::detail {

/// Forms L R* a tile at a time, and calls body(row, column, its entries there, count) for each
/// column of a tile while that is in cache. Returns the sum of the results.
template <int Count, ScalarType T>
Sums<Count> sum_over_tiles(In<T> L, In<T> R,
                           FunctionRef<Sums<Count>(Index, Index, const T*, Index)> body) {
  // Large enough to be worth packing its factors for, and small enough for the last cache.
  constexpr Index tile_cols = 252;
  const Index bands = (L.rows() + longest_run - 1) / longest_run;
  const Index strips = (R.rows() + tile_cols - 1) / tile_cols;
  const Index tiles = bands * strips;
  if (tiles == 0) return {};
  const auto parts = static_cast<int>(std::min<Index>(tiles, pieces_for(8 * L.rows() * R.rows())));
  return sum_over_parts<Sums<Count>>(parts, [&](int part) {
    Matrix<T> storage(std::min(L.rows(), longest_run), std::min(R.rows(), tile_cols));
    const Range mine = split(tiles, part, parts);
    Sums<Count> sums{};
    for (Index k = mine.begin; k < mine.end(); ++k) {
      const Range rows = split(L.rows(), k % bands, bands);
      const Range cols = split(R.rows(), k / bands, strips);
      const Out<T> tile = out(storage).top(rows.size).left(cols.size);
      multiply<T>(Form::adjoint_right, L.band(rows), R.band(cols), tile);
      for (Index j = 0; j < cols.size; ++j) {
        sums += body(rows.begin, cols.begin + j, tile.column(j), rows.size);
      }
    }
    return sums;
  });
}

/// Updates W from A, and writes E if it has W's size.
template <ScalarType S>
Sums<5> exact_pass(In<S> D, const LowRank<S>& A, const PassSettings& settings, Matrix<S>& W,
                   Matrix<S>& E) {
  return sum_over_tiles<5, S>(
      A.U, scaled_columns<S>(A.V, A.s), [&](Index i, Index j, const S* a, Index count) {
        return update_entries<S>(&D(i, j), a, &W(i, j), E.size() > 0 ? &E(i, j) : nullptr, count,
                                 settings, NextRun<S>::after(D, W, i, j));
      });
}

/// Updates W from A formed in single precision, and writes a copy of W in that precision.
template <ScalarType S>
Sums<5> coarse_pass(In<S> D, const LowRank<S>& A, const PassSettings& settings, Matrix<S>& W,
                    Matrix<Single<S>>& copy) {
  using T = Single<S>;
  return sum_over_tiles<5, T>(
      converted<T, S>(A.U), converted<T, S>(scaled_columns<S>(A.V, A.s)),
      [&](Index i, Index j, const T* a, Index count) {
        std::array<Real<S>, 2 * longest_run> room;  // Not of S: std::complex would zero itself.
        S* const widened = reinterpret_cast<S*>(room.data());
        convert(a, widened, count);
        const Sums<5> sums = update_entries<S>(&D(i, j), widened, &W(i, j), nullptr, count,
                                               settings, NextRun<S>::after(D, W, i, j));
        convert(&W(i, j), &copy(i, j), count);
        return sums;
      });
}

}  // namespace blws::detail
