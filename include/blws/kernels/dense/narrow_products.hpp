#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <vector>

#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/dense/packed_product.hpp"

// Products of a large matrix with a few columns, on one thread. A general kernel first packs the
// large matrix, which here costs more than the arithmetic; these read it in place, once.

namespace blws::detail {

inline constexpr int narrow_group = 4;  ///< The columns that share each load of the large matrix.

/// Spelled out: a loop over them would keep the sums in memory.
template <std::default_initializable L, int Count>
EIGEN_ALWAYS_INLINE std::array<L, Count> zero_lanes() {
  return []<int... K>(std::integer_sequence<int, K...>) {
    return std::array<L, Count>{(void(K), L())...};
  }
  (std::make_integer_sequence<int, Count>());
}

/// C += alpha A B.
template <std::floating_point S>
[[gnu::flatten]] void add_narrow_product(In<S> A, In<S> B, Out<S> C, S alpha) {
  constexpr int tile = 3 * packet_size<S>;  // Twelve sums and their operands fit 16 registers.
  // So many columns of A stream in side by side, a strip of rows at a time. Memory prefers a few
  // long streams, and arithmetic a short strip of C that is seldom revisited.
  const bool bound_by_memory = B.cols() <= 2 * narrow_group;
  const Index chunk = bound_by_memory ? 8 : 16;
  const Index strip = Index{tile} * (bound_by_memory ? 128 : 32);
  constexpr int line = cache_line / sizeof(S);
  constexpr int lines = (tile + line - 1) / line;
  using Tile = Lanes<S, tile>;
  const Index padded = (B.cols() + narrow_group - 1) / narrow_group * narrow_group;
  std::vector<S> weights(B.rows() * padded);
  for (Index j = 0; j < B.cols(); ++j) {
    for (Index k = 0; k < B.rows(); ++k) weights[k * padded + j] = alpha * B(k, j);
  }
  // `corner` starts a tile's rows in the first column of A, and `out` the same rows of the sums.
  const auto add_tile = [&, width = B.cols(), depth = B.rows()](const S* corner, Index step,
                                                                Index first, S* out, Index stride,
                                                                Index ahead) {
    const Index count = std::min(chunk, depth - first);
    for (Index j = 0; j < padded; j += narrow_group) {
      auto sums = zero_lanes<Tile, narrow_group>();
      const S* factors = weights.data() + first * padded + j;
      const S* column = corner + first * step;
      for (Index k = 0; k < count; ++k, column += step, factors += padded) {
        // A later tile, so that memory is never idle.
        unrolled<lines>([&](int l) { prefetch(column + ahead + l * line); });
        Tile a(column);
        a.hold();
        unrolled<narrow_group>([&](int c) { sums[c].add(factors[c], a); });
      }
      unrolled<narrow_group>([&](int c) {
        if (j + c >= width) return;
        sums[c] += Tile(out + (j + c) * stride);
        sums[c].store(out + (j + c) * stride);
      });
    }
  };
  const Index whole = A.rows() / tile * tile;
  for (Index top = 0; top < whole; top += strip) {
    for (Index first = 0; first < A.cols(); first += chunk) {
      for (Index row = top; row < std::min(whole, top + strip); row += tile) {
        add_tile(A.data() + row, A.stride(), first, C.data() + row, C.stride(),
                 std::min(Index{4} * tile, whole - tile - row));
      }
    }
  }
  add_packed_product<S>(Form::plain, A.below(whole), B, C.below(whole), alpha);
}

/// C += alpha A* B.
template <std::floating_point S>
[[gnu::flatten]] void add_narrow_inner_products(In<S> A, In<S> B, Out<S> C, S alpha) {
  constexpr int packet = packet_size<S>;
  constexpr int height = 3;
  constexpr Index strip = 8192 / sizeof(S);  // Three such columns of A stay in the first cache.
  using Packet = Lanes<S, packet>;
  for (Index top = 0; top < A.rows(); top += strip) {
    const Index rows = std::min(strip, A.rows() - top);
    const Index whole = rows / packet * packet;
    // Groups at the edge repeat the last column.
    const auto column = [top](In<S> X, Index j) {
      return X.data() + top + std::min(j, X.cols() - 1) * X.stride();
    };
    for (Index i = 0; i < A.cols(); i += height) {
      for (Index j = 0; j < B.cols(); j += narrow_group) {
        std::array<const S*, height> a;
        std::array<const S*, narrow_group> b;
        unrolled<height>([&](int r) { a[r] = column(A, i + r); });
        unrolled<narrow_group>([&](int c) { b[c] = column(B, j + c); });
        auto sums = zero_lanes<Packet, height * narrow_group>();
        // Each group asks for one of the next columns.
        const S* later = column(A, i + height + j / narrow_group % height);
        for (Index k = 0; k < whole; k += packet) {
          prefetch(later + k);
          std::array<Packet, height> left{Packet(a[0] + k), Packet(a[1] + k), Packet(a[2] + k)};
          unrolled<height>([&](int r) { left[r].hold(); });
          unrolled<narrow_group>([&](int c) {
            Packet right(b[c] + k);
            right.hold();
            unrolled<height>([&](int r) { sums[c * height + r].add(left[r], right); });
          });
        }
        std::array<S, sums.size()> dots;
        unrolled<height * narrow_group>([&](int e) { dots[e] = sums[e].sum(); });
        for (Index c = 0; c < std::min<Index>(narrow_group, B.cols() - j); ++c) {
          for (Index r = 0; r < std::min<Index>(height, A.cols() - i); ++r) {
            S dot = dots[c * height + r];
            for (Index k = whole; k < rows; ++k) dot += a[r][k] * b[c][k];
            C(i + r, j + c) += alpha * dot;
          }
        }
      }
    }
  }
}

}  // namespace blws::detail
