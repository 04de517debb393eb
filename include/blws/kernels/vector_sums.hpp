#pragma once

#include "blws/core/detail/reduction.hpp"
#include "blws/kernels/parallel.hpp"

// Threaded passes over long vectors, such as one value for each observed entry.

namespace blws::detail {

template <ScalarType S>
using ConstVectorMap = Eigen::Map<const Vector<S>>;

/// Re<x, y> over all processes.
template <ScalarType S>
double real_dot(const S* x, const S* y, Index size, const Reduction& rows) {
  return rows.sum(sum_over_ranges<1>(size, 1, [&](Range r) {
    return Sums<1>(std::real(
        ConstVectorMap<S>(x + r.begin, r.size).dot(ConstVectorMap<S>(y + r.begin, r.size))));
  })[0]);
}

/// out = a x + b y; out may be x or y.
template <ScalarType S>
void combine(double a, const S* x, double b, const S* y, S* out, Index size) {
  for_each_range(size, 1, [&](Range r) {
    Eigen::Map<Vector<S>>(out + r.begin, r.size) =
        ConstVectorMap<S>(x + r.begin, r.size) * to_real<S>(a) +
        ConstVectorMap<S>(y + r.begin, r.size) * to_real<S>(b);
  });
}

}  // namespace blws::detail
