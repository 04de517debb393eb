#pragma once

#include "blws/core/detail/reduction.hpp"
#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/arrays/vectors.hpp"
#include "blws/kernels/threads/parallel.hpp"

// Threaded passes over long vectors, such as one value for each observed entry.

namespace blws::detail {

/// Re<x, y> over all processes.
template <ScalarType S>
double real_dot(const S* x, const S* y, Index size, const Reduction& rows) {
  return rows.sum(sum_over_ranges<1>(
      size, 1, [&](Range r) { return Sums<1>{{real_dot(x + r.begin, y + r.begin, r.size)}}; })[0]);
}

/// Runs body on pieces of [0, count) that are short enough to stay in the first cache.
inline void for_each_run(Index count, FunctionRef<void(Range)> body) {
  sum_over_ranges<1>(count, 1, [&](Range r) { return body(r), Sums<1>{}; });
}

/// z = x / (Re(y) + shift), entry by entry.
template <ScalarType S>
void divide_entries(const S* x, const S* y, Real<S> shift, S* z, Index count) {
  Index i = 0;
  if constexpr (!is_complex<S>) {
    using V = Entries<S>;
    for (; i + V::count <= count; i += V::count) {
      (V::load(x + i) / (V::load(y + i) + V::all(shift))).store(z + i);
    }
  }
  for (; i < count; ++i) z[i] = x[i] / (std::real(y[i]) + shift);
}

/// out = a x + b y; out may be x or y.
template <ScalarType S>
void combine(double a, const S* x, double b, const S* y, S* out, Index size) {
  if (out == y) {
    std::swap(a, b);
    std::swap(x, y);
  }
  for_each_run(size, [&](Range r) {
    if (a != 1 || out != x) copy_scaled(a, x + r.begin, out + r.begin, r.size);
    add_scaled<S>(to_real<S>(b), y + r.begin, out + r.begin, r.size);
  });
}

}  // namespace blws::detail
