#pragma once

#include "blws/kernels/dense/precision.hpp"
#include "blws/kernels/sparse/sparse_products.hpp"

// Sparse products with blocks of hundreds of columns. Those are stored in strips a few cache lines
// wide, so that a strip of every row fits in cache at once.

namespace blws::detail {

template <ScalarType S>
class Strips {
 public:
  static constexpr int width = 4 * cache_line / static_cast<int>(sizeof(S));

  /// Makes `rows` rows of `length` zeros.
  void reset(Index rows, Index length) {
    rows_ = rows;
    count_ = (length + width - 1) / width;
    data_ = aligned_room(storage_, size());
    for_each_range(size(), 1, [&](Range r) { std::fill_n(data_ + r.begin, r.size, S(0)); });
  }

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index size() const { return rows_ * count_ * width; }
  [[nodiscard]] S* strip(Index number) const { return data_ + number * rows_ * width; }

  /// Copies the first `length` values of a row to or from consecutive ones in another precision.
  template <ScalarType T>
  void read(Index row, T* values, Index length) const {
    for (Index first = 0; first < length; first += width) {
      convert(strip(first / width) + row * width, values + first,
              std::min<Index>(width, length - first));
    }
  }

  template <ScalarType T>
  void write(Index row, const T* values, Index length) const {
    for (Index first = 0; first < length; first += width) {
      convert(values + first, strip(first / width) + row * width,
              std::min<Index>(width, length - first));
    }
  }

 private:
  Index rows_ = 0;
  Index count_ = 0;
  std::vector<S> storage_;
  S* data_ = nullptr;
};

/// Consecutive rows of a sparse matrix. Null values stand for ones.
template <ScalarType S>
struct SparseBand {
  const Pattern& pattern;
  Range rows;
  const S* values;  ///< Starts at the band's first entry.

  [[nodiscard]] S value(Index entry) const {
    return values == nullptr ? S(1) : values[entry - pattern.starts[rows.begin]];
  }
};

/// One strip of Y = T X, for some of the band's rows, counted from its first.
template <ScalarType S>
[[gnu::flatten, gnu::noinline]] void gather_strip(const SparseBand<S>& T, Range rows, const S* X,
                                                  S* Y) {
  constexpr int width = Strips<S>::width;
  for (Index i = rows.begin; i < rows.end(); ++i) {
    const PanelRows<const S, width> from(X, T.pattern, T.rows.begin + i);
    const Range entries = T.pattern.entries(T.rows.begin + i);
    Lanes<S, width> sum;
    for (Index k = entries.begin; k < entries.end(); ++k)
      sum.add(T.value(k), Lanes<S, width>(from[k]));
    sum.store(Y + i * width);
  }
}

/// One strip of Y += transpose(T) X.
template <ScalarType S>
[[gnu::flatten, gnu::noinline]] void scatter_strip(const SparseBand<S>& T, const S* X, S* Y) {
  constexpr int width = Strips<S>::width;
  for (Index i = 0; i < T.rows.size; ++i) {
    const PanelRows<S, width> to(Y, T.pattern, T.rows.begin + i);
    const Range entries = T.pattern.entries(T.rows.begin + i);
    const Lanes<S, width> x(X + i * width);
    for (Index k = entries.begin; k < entries.end(); ++k) {
      S* target = to[k];
      Lanes<S, width> sum(target);
      sum.add(T.value(k), x);
      sum.store(target);
    }
  }
}

}  // namespace blws::detail
