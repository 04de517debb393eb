#pragma once

#include <algorithm>
#include <array>
#include <memory>

#include "blws/core/detail/interruption.hpp"
#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/arrays/view.hpp"

// The general matrix product on one thread, blocked as by Goto and van de Geijn (2008). A complex
// product is packed as a real one of twice the height and depth (Van Zee's 1m method), so one
// register kernel serves both.

namespace blws::detail {

/// A B, A* B or A B*.
enum class Form { plain, adjoint_left, adjoint_right };

/// Work that can be left out: entries above the result's diagonal, which are then undefined; the
/// zeros below the diagonal of B; or reading the result, which is then overwritten.
enum class Skip { nothing, upper_result, lower_right, old_result };

template <std::floating_point R>
struct ProductTile {
#if defined(EIGEN_VECTORIZE_AVX512) || defined(__aarch64__)
  static constexpr int height = 3 * packet_size<R>;  // 24 sums and their operands in 32 registers.
  static constexpr int width = 8;
  static constexpr int unrolling = 4;
#else
  static constexpr int height = 2 * packet_size<R>;  // 12 sums and their operands in 16.
  static constexpr int width = 6;
  /// With no register to spare, g++ would load the operands of unrolled steps again and again.
  static constexpr int unrolling = 1;
#endif
  /// A packed strip of B stays in the first cache, and a block of A in the second.
  static constexpr Index depth = 256;
  static constexpr Index block_rows = Index{192} * 1024 / (depth * sizeof(R)) / height * height;
  static constexpr Index block_cols = 1008;

  /// Adds alpha times the product of two packed strips to C, which is at most a tile, or puts it
  /// there. A last few rows take only the strip's first register.
  static void add(const R* a, const R* b, Index count, R alpha, Out<R> C, bool overwrite) {
    C.rows() > packet_size<R> ? add_rows<height>(a, b, count, alpha, C, overwrite)
                              : add_rows<packet_size<R>>(a, b, count, alpha, C, overwrite);
  }

 private:
  template <int Rows>
  [[gnu::flatten, gnu::noinline]] static void add_rows(const R* a, const R* b, Index count, R alpha,
                                                       Out<R> C, bool overwrite) {
    using Column = Lanes<R, Rows>;
    std::array<Column, width> sums;
    const auto step = [&](int k) {
      const Column left(a + k * height);
      unrolled<width>([&](int c) { sums[c].add(b[k * width + c], left); });
    };
    for (Index c = 0; c < C.cols(); ++c) {
      prefetch(&C(0, c));
      prefetch(&C(C.rows() - 1, c));
    }
    for (; count >= unrolling; count -= unrolling, a += unrolling * height, b += unrolling * width)
      unrolled<unrolling>(step);
    for (; count > 0; --count, a += height, b += width) step(0);
    if (C.rows() == Rows && C.cols() == width) {
      unrolled<width>([&](int c) {
        Column total = overwrite ? Column() : Column(&C(0, c));
        total.add(alpha, sums[c]);
        total.store(&C(0, c));
      });
      return;
    }
    std::array<R, std::size_t{height} * width> edge;
    unrolled<width>([&](int c) { sums[c].store(&edge[c * height]); });
    for (Index c = 0; c < C.cols(); ++c) {
      for (Index i = 0; i < C.rows(); ++i)
        C(i, c) = (overwrite ? 0 : C(i, c)) + alpha * edge[c * height + i];
    }
  }
};

/// Packs the transpose of Side columns, by squares that are turned in registers.
template <int Side, std::floating_point R>
EIGEN_ALWAYS_INLINE void pack_transposed_strip(In<R> X, R* to) {
  using Packet = typename Eigen::internal::find_best_packet<R, Side>::type;
  constexpr int size = Eigen::internal::unpacket_traits<Packet>::size;
  const Index squares = Side % size == 0 ? X.rows() / size * size : 0;
  for (Index first = 0; first < Side && squares > 0; first += size) {
    for (Index k = 0; k < squares; k += size) {
      Eigen::internal::PacketBlock<Packet, size> square;
      unrolled<size>(
          [&](int i) { square.packet[i] = Eigen::internal::ploadu<Packet>(&X(k, first + i)); });
      Eigen::internal::ptranspose(square);
      unrolled<size>(
          [&](int i) { Eigen::internal::pstoreu(to + (k + i) * Side + first, square.packet[i]); });
    }
  }
  for (Index k = squares; k < X.rows(); ++k)
    unrolled<Side>([&](int i) { to[k * Side + i] = X(k, i); });
}

/// Packs X, or its transpose, in strips of Side rows: each holds Side values for each column.
template <int Side, std::floating_point R>
[[gnu::flatten, gnu::noinline]] void pack_strips(In<R> X, bool transposed, R* packed) {
  const Index rows = transposed ? X.cols() : X.rows();
  const Index depth = transposed ? X.rows() : X.cols();
  const Index whole = rows / Side * Side;
  if (transposed) {
    for (Index first = 0; first < whole; first += Side)
      pack_transposed_strip<Side, R>(X.columns({first, Side}), packed + first * depth);
  } else {
    for (Index k = 0; k < depth; ++k) {
      for (Index first = 0; first < whole; first += Side) {
        std::memcpy(packed + first * depth + k * Side, &X(first, k), Side * sizeof(R));
      }
    }
  }
  for (Index k = 0; k < depth && whole < rows; ++k) {
    R* to = packed + whole * depth + k * Side;
    std::fill_n(to, Side, R(0));
    for (Index i = whole; i < rows; ++i) to[i - whole] = transposed ? X(k, i) : X(i, k);
  }
}

/// An entry z of the left factor becomes [Re z, -Im z; Im z, Re z], and one of the right factor
/// [Re z; Im z].
template <int Side, bool Left, std::floating_point R>
void pack_complex_strips(In<std::complex<R>> X, bool transposed, bool conjugate, R* packed) {
  constexpr Index side = Left ? Side / 2 : Side;
  const Index rows = transposed ? X.cols() : X.rows();
  const Index depth = transposed ? X.rows() : X.cols();
  for (Index first = 0; first < rows; first += side) {
    for (Index k = 0; k < depth; ++k, packed += 2 * Side) {
      for (Index i = 0; i < side; ++i) {
        std::complex<R> z = 0;
        if (first + i < rows) z = transposed ? X(k, first + i) : X(first + i, k);
        const R imaginary = conjugate ? -z.imag() : z.imag();
        if constexpr (Left) {
          packed[2 * i] = packed[Side + 2 * i + 1] = z.real();
          packed[2 * i + 1] = imaginary;
          packed[Side + 2 * i] = -imaginary;
        } else {
          packed[i] = z.real();
          packed[Side + i] = imaginary;
        }
      }
    }
  }
}

/// C += alpha times the product.
template <ScalarType S>
[[gnu::noinline]] void add_packed_product(Form form, In<S> A, In<S> B, Out<S> C, Real<S> alpha,
                                          Skip skip = Skip::nothing) {
  using R = Real<S>;
  using Tile = ProductTile<R>;
  constexpr Index reals = is_complex<S> ? 2 : 1;
  constexpr Index tile_rows = Tile::height / reals;
  const bool left = form == Form::adjoint_left;
  const bool right = form == Form::adjoint_right;
  const Index depth = left ? A.rows() : A.cols();
  if (depth == 0 || C.size() == 0) return;
  // Even slices leave no thin last one.
  const Index slices = (depth * reals + Tile::depth - 1) / Tile::depth;
  const Index most_depth = reals * (depth / slices + 1);
  const Index a_size = (std::min(Tile::block_rows, reals * C.rows()) + Tile::height) * most_depth;
  const Index b_size = (std::min(Tile::block_cols, C.cols()) + Tile::width) * most_depth;
  const AlignedBuffer<R> buffer(a_size + b_size);
  R* const a = buffer.data();
  R* const b = a + a_size;

  for (Index j0 = 0; j0 < C.cols(); j0 += Tile::block_cols) {
    const Range cols{j0, std::min(Tile::block_cols, C.cols() - j0)};
    for (Index slice = 0; slice < slices; ++slice) {
      const Range inner = split(depth, slice, slices);
      const Index count = reals * inner.size;
      const In<S> right_block = right ? B.band(cols).columns(inner) : B.band(inner).columns(cols);
      if constexpr (is_complex<S>) {
        pack_complex_strips<Tile::width, false, R>(right_block, !right, right, b);
      } else {
        pack_strips<Tile::width, R>(right_block, !right, b);
      }
      for (Index i0 = 0; i0 < C.rows(); i0 += Tile::block_rows / reals) {
        const Range rows{i0, std::min(Tile::block_rows / reals, C.rows() - i0)};
        heed_interruption();
        const In<S> left_block = left ? A.band(inner).columns(rows) : A.band(rows).columns(inner);
        if constexpr (is_complex<S>) {
          pack_complex_strips<Tile::height, true, R>(left_block, left, left, a);
        } else {
          pack_strips<Tile::height, R>(left_block, left, a);
        }
        for (Index j = 0; j < cols.size; j += Tile::width) {
          const Index width = std::min<Index>(Tile::width, cols.size - j);
          const Index reach = reals * (j0 + j + width - inner.begin);
          const Index used = skip == Skip::lower_right ? std::min(count, reach) : count;
          for (Index i = 0; i < rows.size && used > 0; i += tile_rows) {
            const Index height = std::min(tile_rows, rows.size - i);
            if (skip == Skip::upper_result && i0 + i + height <= j0 + j) continue;
            Tile::add(a + reals * i * count, b + j * count, used, alpha,
                      {reinterpret_cast<R*>(&C(i0 + i, j0 + j)), reals * height, width,
                       reals * C.stride()},
                      skip == Skip::old_result && slice == 0);
          }
        }
      }
    }
  }
}

}  // namespace blws::detail
