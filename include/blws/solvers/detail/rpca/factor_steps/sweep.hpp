#pragma once

#include <vector>

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"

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

/// Calls body(zero, range) for the whole registers of a run and then for the entries that are left,
/// and adds the two results. The type of `zero` says which it is.
template <ScalarType T, std::invocable<Entry<T>, Range> Body>
[[gnu::flatten]] auto sum_over_registers(Index count, const Body& body) {
  const Index whole = count / EntriesOf<T>::count * EntriesOf<T>::count;
  return body(EntriesOf<T>::all(0), Range{0, whole}) +
         body(Entry<T>::all(0), Range{whole, count - whole});
}

/// The leading corner of `to` gets L R*, on one thread.
template <ScalarType S>
void write_tile(In<S> L, In<S> R, Out<S> to) {
  add_packed_product<S>(Form::adjoint_right, L, R, to.top(L.rows()).left(R.rows()), 1,
                        Skip::old_result);
}

/// Cuts a matrix into a block for each thread. Each block has sums of its own along both sides, so
/// they are as near to squares as can be.
class Blocks {
 public:
  struct Block {
    /// A whole number of the products' own tiles, and enough for their narrow kernels.
    static constexpr Index tile_rows = 528;
    /// With those rows, half of the second cache.
    static constexpr Index tile_cols = 240;

    int down = 0;
    int across = 0;
    Range rows;
    Range cols;

    /// For any one tile.
    template <ScalarType S>
    [[nodiscard]] Matrix<S> room() const {
      return Matrix<S>(std::min(rows.size, tile_rows), std::min(cols.size, tile_cols));
    }

    void for_each_tile(FunctionRef<void(Range, Range)> body) const {
      for_each_band(rows, tile_rows, [&](Range band) {
        for_each_band(cols, tile_cols, [&](Range strip) { body(band, strip); });
      });
    }
  };

  Blocks(Index m, Index n) : m_(m), n_(n), across_(parts_for(2 * m * n)) {
    const int parts = across_;
    for (int k = 2; k <= parts; ++k) {
      if (parts % k != 0 || m * (parts / k) + n * k > m * across_ + n * down_) continue;
      down_ = k;
      across_ = parts / k;
    }
  }

  [[nodiscard]] int down() const { return down_; }
  [[nodiscard]] int across() const { return across_; }

  void for_each(FunctionRef<void(const Block&)> body) const {
    for_each_part(down_ * across_, [&](int part) {
      const int d = part % down_;
      const int a = part / down_;
      body({d, a, split(m_, d, down_), split(n_, a, across_)});
    });
  }

 private:
  Index m_;
  Index n_;
  int down_ = 1;
  int across_;
};

/// The first of the matrices, with the others added.
template <ScalarType T>
Matrix<T> total_of(std::vector<Matrix<T>>& parts) {
  for (std::size_t k = 1; k < parts.size(); ++k)
    add_scaled<T>(1, parts[k].data(), parts[0].data(), parts[0].size());
  return std::move(parts[0]);
}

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
