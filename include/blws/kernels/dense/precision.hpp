#pragma once

#include <array>
#include <type_traits>

#include "blws/core/types.hpp"
#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// The single-precision counterpart of S, for steps whose own error is far above its rounding.
template <ScalarType S>
using Single = std::conditional_t<is_complex<S>, std::complex<float>, float>;

template <ScalarType S>
inline constexpr bool is_single = std::same_as<S, Single<S>>;

/// Whether a step of this size, relative to the iterate, is far above single-precision rounding.
template <ScalarType S>
constexpr bool single_suffices(double relative_step) {
  return !is_single<S> && relative_step > 30 * epsilon<float>;
}

template <ScalarType To, ScalarType From>
void convert(const From* from, To* to, Index count) {
  // Real loops of a fixed length vectorise at -O2; Eigen's casts between precisions do not.
  constexpr Index run = 16;
  const auto* in = reinterpret_cast<const Real<From>*>(from);
  auto* out = reinterpret_cast<Real<To>*>(to);
  const Index reals = is_complex<To> ? 2 * count : count;
  Index i = 0;
  for (; i + run <= reals; i += run) {
    for (Index k = 0; k < run; ++k) out[i + k] = static_cast<Real<To>>(in[i + k]);
  }
  for (; i < reals; ++i) out[i] = static_cast<Real<To>>(in[i]);
}

template <ScalarType To, ScalarType From>
void convert(In<From> from, Out<To> to) {
  for_each_range(from.rows(), from.cols(), [&](Range r) {
    for (Index j = 0; j < from.cols(); ++j) {
      convert(from.band(r).column(j), to.band(r).column(j), r.size);
    }
  });
}

/// to = scale x - y, rounded only at the end. `to` may be y. As much of `next` is fetched
/// meanwhile.
template <ScalarType To, ScalarType X, ScalarType Y>
void convert_difference(Real<X> scale, const X* x, const Y* y, To* to, Index count, const X* next) {
  constexpr Index run = 16;
  const auto* first = reinterpret_cast<const Real<X>*>(x);
  const auto* second = reinterpret_cast<const Real<Y>*>(y);
  const auto* ahead = reinterpret_cast<const Real<X>*>(next);
  auto* out = reinterpret_cast<Real<To>*>(to);
  const auto at = [=](Index i) { return static_cast<Real<To>>(scale * first[i] - second[i]); };
  const Index reals = is_complex<To> ? 2 * count : count;
  Index i = 0;
  for (; i + run <= reals; i += run) {
    prefetch(ahead + i);
    prefetch(ahead + i + run / 2);
    std::array<Real<To>, run> values;  // The compiler then need not fear an overlap.
    for (Index k = 0; k < run; ++k) values[k] = at(i + k);
    std::copy(values.begin(), values.end(), out + i);
  }
  for (; i < reals; ++i) out[i] = at(i);
}

/// to += from, for a more precise `to`.
template <ScalarType To, ScalarType From>
void add_converted(const Matrix<From>& from, Matrix<To>& to) {
  for_each_range(to.size(), 1, [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) to.data()[i] += To(from.data()[i]);
  });
}

template <ScalarType To, ScalarType From>
Matrix<To> converted(In<From> from) {
  Matrix<To> to(from.rows(), from.cols());
  convert<To, From>(from, to);
  return to;
}

}  // namespace blws::detail
