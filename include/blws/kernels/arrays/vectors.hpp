#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "blws/kernels/arrays/lanes.hpp"

// Loops over contiguous values, on one thread. Each is compiled once for a scalar type, where an
// Eigen expression is compiled anew for each combination of blocks that it is written on.

namespace blws::detail {

/// y += a x.
template <ScalarType S>
[[gnu::noinline]] void add_scaled(S a, const S* x, S* y, Index size) {
  constexpr int step = 2 * packet_size<S>;
  Index i = 0;
  for (; i + step <= size; i += step) {
    Lanes<S, step> sum(y + i);
    sum.add(a, Lanes<S, step>(x + i));
    sum.store(y + i);
  }
  for (; i < size; ++i) y[i] += a * x[i];
}

/// y = a x; y may be x.
template <ScalarType S>
[[gnu::noinline]] void copy_scaled(double a, const S* x, S* y, Index size) {
  using R = Real<S>;
  constexpr int step = packet_size<R>;
  const auto* in = reinterpret_cast<const R*>(x);
  auto* out = reinterpret_cast<R*>(y);
  const Index count = is_complex<S> ? 2 * size : size;
  const R factor = to_real<S>(a);
  Index i = 0;
  for (; i + step <= count; i += step) {
    Lanes<R, step> product;
    product.add(factor, Lanes<R, step>(in + i));
    product.store(out + i);
  }
  for (; i < count; ++i) out[i] = factor * in[i];
}

/// x* y.
template <ScalarType S>
[[gnu::noinline]] S dot(const S* x, const S* y, Index size) {
  constexpr int packet = packet_size<S>;
  constexpr int step = 4 * packet;  // Four sums hide the latency of the additions.
  Lanes<S, step> sums;
  Lanes<S, packet> rest;
  Index i = 0;
  for (; i + step <= size; i += step) sums.add(Lanes<S, step>(x + i).conj(), Lanes<S, step>(y + i));
  for (; i + packet <= size; i += packet) {
    rest.add(Lanes<S, packet>(x + i).conj(), Lanes<S, packet>(y + i));
  }
  S total = (rest += sums.folded()).sum();
  for (; i < size; ++i) total += Eigen::numext::conj(x[i]) * y[i];
  return total;
}

/// Re(x* y).
template <ScalarType S>
double real_dot(const S* x, const S* y, Index size) {
  return dot(reinterpret_cast<const Real<S>*>(x), reinterpret_cast<const Real<S>*>(y),
             is_complex<S> ? 2 * size : size);
}

template <ScalarType S>
double sum_of_squares(const S* x, Index size) {
  return real_dot(x, x, size);
}

/// The largest magnitude; infinite if a value is a NaN.
template <ScalarType S>
double largest_magnitude(const S* x, Index size) {
  double largest = 0;
  for (Index i = 0; i < size; ++i) {
    const double magnitude = std::abs(x[i]);
    if (std::isnan(magnitude)) return infinity;
    largest = std::max(largest, magnitude);
  }
  return largest;
}

/// A *= a, for a whole matrix or vector.
template <class T>
requires std::derived_from<T, Eigen::PlainObjectBase<T>>
void rescale(T& A, double a) {
  if (a != 1) copy_scaled(a, A.data(), A.data(), A.size());
}

/// How many of the values, which are in decreasing order, are above the threshold.
template <std::floating_point R>
Index count_above(const Vector<R>& values, double threshold) {
  Index count = 0;
  while (count < values.size() && values[count] > static_cast<R>(threshold)) ++count;
  return count;
}

/// The positions of the values from the largest down, with ties in their given order.
inline std::vector<Index> decreasing_order(const std::vector<double>& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) {
    return values[a] > values[b] || (values[a] == values[b] && a < b);
  });
  return order;
}

template <std::floating_point R>
Vector<R> roots_of(Vector<R> values) {
  for (Index k = 0; k < values.size(); ++k) values[k] = std::sqrt(values[k]);
  return values;
}

/// In double precision, whatever that of the values.
template <std::floating_point R>
double sum_of(const Vector<R>& values) {
  double sum = 0;
  for (Index k = 0; k < values.size(); ++k) sum += values[k];
  return sum;
}

template <std::floating_point R>
double norm_of(const Vector<R>& values) {
  double squares = 0;
  for (Index k = 0; k < values.size(); ++k) squares += double{values[k]} * values[k];
  return std::sqrt(squares);
}

}  // namespace blws::detail
