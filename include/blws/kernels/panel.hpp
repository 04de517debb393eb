#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "blws/core/types.hpp"
#include "blws/kernels/parallel.hpp"

namespace blws::detail {

inline constexpr int cache_line = 64;

/// Width numbers held in vector registers. It is written on Eigen's packet functions, because
/// Eigen's fixed-size arrays take several times as long to compile.
template <ScalarType S, int Width>
class Lanes {
  // Not std::conditional: GCC warns about vector types as template arguments.
  static auto packet() {
    if constexpr (Width == 1) {
      return S();
    } else {
      return typename Eigen::internal::packet_traits<S>::type();
    }
  }
  using Packet = decltype(packet());
  static constexpr int step = Width == 1 ? 1 : Eigen::internal::packet_traits<S>::size;
  static constexpr int count = Width / step;

  /// Calls body(0), ..., body(count - 1), unrolled at any optimisation level.
  template <std::invocable<int> Body>
  static EIGEN_ALWAYS_INLINE void each(const Body& body) {
    [&]<int... K>(std::integer_sequence<int, K...>) { (body(K), ...); }
    (std::make_integer_sequence<int, count>());
  }

 public:
  /// Zeros.
  EIGEN_ALWAYS_INLINE Lanes() {
    each([&](int k) { packets_[k] = Eigen::internal::pset1<Packet>(S(0)); });
  }

  EIGEN_ALWAYS_INLINE explicit Lanes(const S* values) {
    each([&](int k) { packets_[k] = Eigen::internal::ploadu<Packet>(values + k * step); });
  }

  EIGEN_ALWAYS_INLINE void store(S* values) const {
    each([&](int k) { Eigen::internal::pstoreu(values + k * step, packets_[k]); });
  }

  /// this += factor * other.
  EIGEN_ALWAYS_INLINE void add(S factor, const Lanes& other) {
    const Packet factors = Eigen::internal::pset1<Packet>(factor);
    each([&](int k) {
      packets_[k] = Eigen::internal::pmadd(factors, other.packets_[k], packets_[k]);
    });
  }

  /// The sum of the products, without conjugation.
  [[nodiscard]] EIGEN_ALWAYS_INLINE S dot(const Lanes& other) const {
    return Eigen::internal::predux(products(other));
  }

  /// dot(other) + second.dot(second_other), with one sum across the lanes.
  [[nodiscard]] EIGEN_ALWAYS_INLINE S dot(const Lanes& other, const Lanes& second,
                                          const Lanes& second_other) const {
    return Eigen::internal::predux(
        Eigen::internal::padd(products(other), second.products(second_other)));
  }

 private:
  [[nodiscard]] EIGEN_ALWAYS_INLINE Packet products(const Lanes& other) const {
    Packet sum = Eigen::internal::pmul(packets_[0], other.packets_[0]);
    each([&](int k) {
      if (k > 0) sum = Eigen::internal::pmadd(packets_[k], other.packets_[k], sum);
    });
    return sum;
  }

  Packet packets_[count];
};

/// A few columns of a column-major block.
template <class T>
requires ScalarType<std::remove_const_t<T>>
struct Columns {
  T* data;
  Index stride;
  Index count;

  T& operator()(Index row, Index col) const { return data[row + col * stride]; }
};

template <ScalarType S>
Columns<const S> columns_of(const ConstBlock<S>& X, Range range) {
  return {X.data() + range.begin * X.outerStride(), X.outerStride(), range.size};
}

template <ScalarType S>
Columns<S> columns_of(Block<S>& X, Range range) {
  return {X.data() + range.begin * X.outerStride(), X.outerStride(), range.size};
}

template <ScalarType S>
S conjugate_if(bool conjugate, S value) {
  return conjugate ? Eigen::numext::conj(value) : value;
}

/// Copies a row into `width` values, padded with zeros.
template <ScalarType S>
void read_row(const Columns<const S>& X, Index row, bool conjugate, S* values, Index width) {
  for (Index c = 0; c < X.count; ++c) values[c] = conjugate_if(conjugate, X(row, c));
  for (Index c = X.count; c < width; ++c) values[c] = 0;
}

/// Room for `size` values in `storage`, starting on a cache line.
template <ScalarType S>
S* aligned_room(std::vector<S>& storage, Index size) {
  if (std::ssize(storage) < size + cache_line) storage.resize(size + cache_line);
  void* start = storage.data();
  std::size_t room = storage.size() * sizeof(S);
  return static_cast<S*>(std::align(cache_line, size * sizeof(S), start, room));
}

/// Stores X by rows, `stride` apart and padded to `width`, so that a row is a few cache lines.
template <ScalarType S>
void fill_panel(const Columns<const S>& X, Index rows, bool conjugate, S* panel, Index width,
                Index stride) {
  for_each_range(rows, width, [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) read_row(X, i, conjugate, panel + i * stride, width);
  });
}

template <int Width>
using PanelWidth = std::integral_constant<int, Width>;

/// Cuts `count` columns into panels of at most MaxLines cache lines, and calls
/// body(the padded width as a constant, the columns) for each.
template <ScalarType S, int MaxLines, std::invocable<PanelWidth<1>, Range> Body>
void for_each_panel(Index count, const Body& body) {
  constexpr int line = cache_line / sizeof(S);
  for (Index first = 0; first < count;) {
    const Range columns{first, std::min<Index>(count - first, Index{MaxLines} * line)};
    first = columns.end();
    if (columns.size == 1) {
      body(PanelWidth<1>{}, columns);
    } else if (columns.size <= line) {
      body(PanelWidth<line>{}, columns);
    } else if (columns.size <= Index{2} * line) {
      body(PanelWidth<2 * line>{}, columns);
    } else {
      body(PanelWidth<MaxLines * line>{}, columns);
    }
  }
}

}  // namespace blws::detail
