#pragma once

#include <array>
#include <cmath>

#include "blws/core/low_rank.hpp"
#include "blws/kernels/dense_products.hpp"
#include "blws/kernels/precision.hpp"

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

inline constexpr Index longest_run = 1024;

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
};

/// |value|. For complex numbers std::abs is slow, and needed only where the square overflows.
template <ScalarType S>
Real<S> magnitude(S value) {
  if constexpr (is_complex<S>) {
    const Real<S> square = Eigen::numext::abs2(value);
    if (std::isfinite(square)) return std::sqrt(square);
  }
  return std::abs(value);
}

template <ScalarType S>
S clip(S value, Real<S> bound) {
  if constexpr (is_complex<S>) {
    const Real<S> size = magnitude(value);
    return size > bound ? value / size * bound : value;
  } else {
    return std::min(std::max(value, -bound), bound);
  }
}

/// A is given in the precision T. `out` gets E if that is S, and otherwise a copy of the new state.
/// The loop is limited by its instructions, so those for noise are left out where there is none.
template <bool Noisy, ScalarType S, ScalarType T>
Sums<5> update_entries(const S* data, const T* low_rank, S* state, T* out, Index count,
                       const PassSettings& settings) {
  using R = Real<S>;
  const R scale = to_real<S>(settings.scale);
  const R rescale = to_real<S>(settings.old_mu / settings.mu);
  const R bound = to_real<S>(settings.lambda / settings.mu);
  const R widen = !Noisy ? 1 : to_real<S>(1 + settings.mu * settings.noise_weight);
  const R narrow = 1 / widen;
  const R relaxation = to_real<S>(settings.relaxation);
  const R knee = to_real<S>(settings.lambda * settings.noise_weight);
  const R curvature = knee > 0 ? R(0.5) / knee : 0;
  R residual = 0;
  R free = 0;
  R multiplier = 0;
  R support = 0;
  R loss = 0;
  BLWS_SIMD_SUM(packet_size<Real<T>>, residual, free, multiplier, support, loss)
  for (Index i = 0; i < count; ++i) {
    const S d = data[i] * scale;
    const S a(low_rank[i]);
    const S y = (state[i] - a) * rescale;
    const bool seen = d == d;  // NOLINT(misc-redundant-expression): a NaN test that vectorises.
    const S misfit = seen ? d - a : S(0);
    const S t = seen ? (misfit + y) * narrow : S(0);
    const S clipped = clip<S>(t, bound);
    const S e = (t - clipped) * widen;
    const S step = clipped - y;
    const S w = a + y + step * relaxation;
    state[i] = w;
    out[i] = std::same_as<S, T> ? T(e) : T(w);
    const R is_free = (t != clipped ? R(1) : R(0)) + (seen ? R(0) : R(1));
    residual += Eigen::numext::abs2(step);
    free += is_free * Eigen::numext::abs2(step);
    multiplier += Eigen::numext::abs2(y);
    support += is_free;
    const R size = magnitude(misfit);
    const R inner = std::min(size, knee);
    loss += Noisy ? size - inner + inner * inner * curvature : size;  // Huber's function.
  }
  return {residual, free, multiplier, support, loss};
}

/// Forms L R* a tile at a time, and calls body(row, column, its entries there, count) for short
/// runs of a column while the tile is in cache. Returns the sum of the results.
template <int Count, ScalarType T, std::invocable<Index, Index, const T*, Index> Body>
Sums<Count> sum_over_tiles(const Matrix<T>& L, const Matrix<T>& R, Matrix<T>& tile,
                           const Body& body) {
  const Index tile_cols = std::min<Index>(R.rows(), 512);
  constexpr Index entries_per_thread = Index{1} << 18U;
  const Index entries = entries_per_thread * std::min(2, parts_for(L.rows() * R.rows()));
  const Index tile_rows = std::min<Index>(L.rows(), entries / tile_cols);
  tile.resize(tile_rows, tile_cols);
  Sums<Count> sums = Sums<Count>::Zero();
  for (Index j = 0; j < R.rows(); j += tile_cols) {
    const Index cols = std::min(tile_cols, R.rows() - j);
    for (Index i = 0; i < L.rows(); i += tile_rows) {
      const Index rows = std::min(tile_rows, L.rows() - i);
      multiply<T>(Form::adjoint_right, L.middleRows(i, rows), R.middleRows(j, cols),
                  tile.topLeftCorner(rows, cols));
      sums += sum_over_ranges<Count>(cols, rows, [&](Range r) {
        Sums<Count> part = Sums<Count>::Zero();
        for (Index c = r.begin; c < r.end(); ++c) {
          for (Index k = 0; k < rows; k += longest_run) {
            part += body(i + k, j + c, &tile(k, c), std::min(longest_run, rows - k));
          }
        }
        return part;
      });
    }
  }
  return sums;
}

/// The m x n arrays of a solve. E and the single-precision copy of W are filled only if they have
/// their size, and never both at once.
template <ScalarType S>
struct RobustPcaArrays {
  Matrix<S> W;
  Matrix<S> E;
  Matrix<Single<S>> coarse_W;
  Matrix<S> tile;
  Matrix<Single<S>> coarse_tile;
};

/// Updates the arrays from A, which is formed in single precision if `coarse`.
template <ScalarType S>
PassSums robust_pca_pass(const ConstBlock<S>& D, const LowRank<S>& A, const PassSettings& settings,
                         bool coarse, const Reduction& rows, RobustPcaArrays<S>& arrays) {
  using T = Single<S>;
  const auto update = [&]<ScalarType Given>(Index i, Index j, const Given* a, Index count,
                                            Given* out) {
    const auto entries = settings.noise_weight > 0 ? update_entries<true, S, Given>
                                                   : update_entries<false, S, Given>;
    return entries(D.data() + j * D.outerStride() + i, a, &arrays.W(i, j), out, count, settings);
  };
  const auto exactly = [&](Index i, Index j, const S* a, Index count) {
    std::array<Real<S>, 2 * longest_run> unused;  // Not of S: std::complex would zero itself.
    return update(i, j, a, count,
                  arrays.E.size() > 0 ? &arrays.E(i, j) : reinterpret_cast<S*>(unused.data()));
  };
  const auto coarsely = [&](Index i, Index j, const T* a, Index count) {
    return update(i, j, a, count, &arrays.coarse_W(i, j));
  };
  const Matrix<S> right = scaled_columns<S>(A.V, A.s);
  Sums<5> sums = coarse ? sum_over_tiles<5>(converted<T, S>(A.U), converted<T, S>(right),
                                            arrays.coarse_tile, coarsely)
                        : sum_over_tiles<5>(A.U, right, arrays.tile, exactly);
  rows.sum(sums.data(), sums.size());
  return {sums[0], sums[1], sums[2], sums[3], sums[4] * settings.lambda};
}

}  // namespace blws::detail
