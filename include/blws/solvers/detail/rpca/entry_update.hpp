#pragma once

#include <array>

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/threads/parallel.hpp"

// The element-wise half of an ADM iteration. With A just thresholded from W, and y = Y / mu:
//   y  = (W - A) mu_old / mu         a subgradient of |A|_*, over mu
//   t  = D - A + y
//   y' = clip(t, lambda / mu)        a subgradient of lambda |E|_1, over mu
//   E  = t - y'
//   W  = A + y'
// So W and the factors of A are the whole state, and y' - y = D - A - E measures both feasibility
// and, times mu, stationarity. Dense noise scales t by 1 / (1 + mu nu) before it is clipped, and a
// missing entry has y' = 0.

namespace blws::detail {

struct PassSettings {
  double scale = 1;  ///< Of the data.
  double lambda = 0;
  double noise_weight = 0;  ///< nu, in |D - A - E|_F^2 / (2 nu).
  double old_mu = 1;
  double mu = 1;
  double relaxation = 1;
};

/// Sums over all entries.
struct PassSums {
  double residual = 0;    ///< |y' - y|^2.
  double free = 0;        ///< The same over entries that are clipped or missing.
  double multiplier = 0;  ///< |y|^2.
  double support = 0;     ///< The number of clipped or missing entries.
  double loss = 0;        ///< The least cost of E and the noise, given A.

  static PassSums over(const Reduction& rows, Sums<5> sums, const PassSettings& settings) {
    rows.sum(sums.data(), 5);
    return {sums[0], sums[1], sums[2], sums[3], sums[4] * settings.lambda};
  }
};

/// The longest run of entries for one call. Its buffers stay in the first cache.
inline constexpr Index longest_run = 512;

/// Where the next call's run lies. Runs are too short for the processor to fetch ahead by itself.
template <ScalarType S>
struct NextRun {
  const S* D = nullptr;
  const S* W = nullptr;

  /// The same rows of the next column.
  static NextRun after(In<S> D, In<S> W, Index row, Index column) {
    const Index next = std::min(column + 1, W.cols() - 1);
    return {&D(row, next), &W(row, next)};
  }
};

/// `count` is a whole number of registers.
template <ScalarType S>
[[gnu::flatten, gnu::noinline]] Sums<5> update_registers(const S* D, const S* A, S* W, S* E,
                                                         Index count, const PassSettings& settings,
                                                         NextRun<S> next) {
  using V = EntriesOf<S>;
  using R = typename V::Reals;
  const double huber_knee = settings.lambda * settings.noise_weight;
  const R scale = R::all(settings.scale);
  const R rescale = R::all(settings.old_mu / settings.mu);
  const R bound = R::all(settings.lambda / settings.mu);
  const R widen = R::all(1 + settings.mu * settings.noise_weight);
  const R narrow = R::all(1 / (1 + settings.mu * settings.noise_weight));
  const R relaxation = R::all(settings.relaxation);
  const R knee = R::all(huber_knee);
  const R curvature = R::all(to_real<S>(huber_knee) > 0 ? 0.5 / huber_knee : 0);
  const R zero = R::all(0);
  const R one = R::all(1);
  std::array<R, 5> sums{zero, zero, zero, zero, zero};
  for (Index i = 0; i < count; i += V::count) {
    prefetch(next.D + i);
    prefetch(next.W + i);
    const V d = V::load(D + i) * scale;
    const V a = V::load(A + i);
    const V y = (V::load(W + i) - a) * rescale;
    const V misfit = d.if_equal(d, d - a, V::all(0));
    const V t = d.if_equal(d, (misfit + y) * narrow, V::all(0));
    const V clipped = t.clipped(bound);
    const V step = clipped - y;
    (a + y + step * relaxation).store(W + i);
    if (E != nullptr) ((t - clipped) * widen).store(E + i);
    const R is_free = d.if_equal(d, t.if_equal(clipped, zero, one), one);
    const R size = misfit.magnitude();
    const R inner = size.min(knee);
    sums[0] = sums[0] + step.square();
    sums[1] = sums[1] + step.square() * is_free;
    sums[2] = sums[2] + y.square();
    sums[3] = sums[3] + is_free;
    sums[4] = sums[4] + (size - inner + inner.square() * curvature);  // Huber's function.
  }
  return {{sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum(), sums[4].sum()}};
}

/// Updates a run of W, and writes that of E unless it is null. Gives the fields of PassSums.
template <ScalarType S>
Sums<5> update_entries(const S* D, const S* A, S* W, S* E, Index count,
                       const PassSettings& settings, NextRun<S> next) {
  constexpr int width = EntriesOf<S>::count;
  const Index whole = count / width * width;
  Sums<5> sums = update_registers<S>(D, A, W, E, whole, settings, next);
  if (whole == count) return sums;
  // Zeros fill the last register, and add nothing to any sum.
  std::array<std::array<S, width>, 4> last{};
  auto& [d, a, w, e] = last;
  std::copy(D + whole, D + count, d.data());
  std::copy(A + whole, A + count, a.data());
  std::copy(W + whole, W + count, w.data());
  sums += update_registers<S>(d.data(), a.data(), w.data(), e.data(), width, settings,
                              {d.data(), w.data()});
  std::copy_n(w.data(), count - whole, W + whole);
  if (E != nullptr) std::copy_n(e.data(), count - whole, E + whole);
  return sums;
}

}  // namespace blws::detail
