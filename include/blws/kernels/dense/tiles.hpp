#pragma once

#include <vector>

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"

// Trips over a large matrix in tiles that stay in cache, with sums along both of its sides.

namespace blws::detail {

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

}  // namespace blws::detail
