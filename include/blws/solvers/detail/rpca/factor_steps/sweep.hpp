#pragma once

#include <vector>

#include "blws/kernels/dense/tiles.hpp"

// One trip over an m x n matrix Z that is never stored: each tile is made, counted and multiplied
// by both factors while it is in cache.

namespace blws::detail {

/// The columns of a tally, which has a row for each row or each column of Z.
struct Tally {
  static constexpr Index count = 0;  ///< Of the entries that take part in a step.
  static constexpr Index size = 1;   ///< The sum of their magnitudes.
  static constexpr Index width = 2;
};

template <ScalarType T>
struct Tile {
  Range rows;
  Range cols;
  Out<T> entries;
  Out<float> row_tally;
  Out<float> column_tally;
};

template <ScalarType T>
struct Swept {
  Matrix<T> ZV;
  Matrix<T> ZU;  ///< Z* U.
  Matrix<float> row_tally;
  Matrix<float> column_tally;
  Sums<2> sums{};
  double count = 0;  ///< The tallies' total.
};

/// `make` writes a tile of Z, adds to its tallies, and gives two sums of its own choice.
template <ScalarType T>
Swept<T> sweep(In<T> U, In<T> V, const Reduction& rows, FunctionRef<Sums<2>(const Tile<T>&)> make) {
  const Index m = U.rows();
  const Index n = V.rows();
  const Blocks blocks(m, n);
  std::vector<Matrix<T>> ZV(blocks.across());
  for (Matrix<T>& part : ZV) part.resize(m, V.cols());
  std::vector<Matrix<T>> ZU(blocks.down());
  for (Matrix<T>& part : ZU) part.resize(n, U.cols());
  std::vector<Matrix<float>> row_tally(blocks.across(), zeros<float>(m, Tally::width));
  std::vector<Matrix<float>> column_tally(blocks.down(), zeros<float>(n, Tally::width));
  std::vector<Sums<2>> sums(ZV.size() * ZU.size());
  blocks.for_each([&](const Blocks::Block& block) {
    const Out<T> right = ZV[block.across];
    const Out<T> left = ZU[block.down];
    set_zero<T>(right.band(block.rows));
    set_zero<T>(left.band(block.cols));
    Matrix<T> room = block.room<T>();
    block.for_each_tile([&](Range band, Range cols) {
      const Out<T> Z = out(room).top(band.size).left(cols.size);
      sums[block.across * ZU.size() + block.down] +=
          make({band, cols, Z, out(row_tally[block.across]).band(band),
                out(column_tally[block.down]).band(cols)});
      add_product<T>(Form::plain, Z, V.band(cols), right.band(band), 1);
      add_product<T>(Form::adjoint_left, Z, U.band(band), left.band(cols), 1);
    });
  });
  Swept<T> swept{total_of(ZV), total_of(ZU), total_of(row_tally), total_of(column_tally)};
  for (const Sums<2>& part : sums) swept.sums += part;
  rows.sum(swept.ZU.data(), swept.ZU.size());
  rows.sum(swept.column_tally.data(), swept.column_tally.size());
  rows.sum(swept.sums.data(), 2);
  for (Index j = 0; j < n; ++j) swept.count += swept.column_tally(j, Tally::count);
  return swept;
}

}  // namespace blws::detail
