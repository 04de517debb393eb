#pragma once

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"

namespace blws::detail {

/// data - fitted, cut off at `bound`; 0 where the data is missing.
template <ScalarType S>
void clipped_misses(const S* data, const S* fitted, double bound, S* misses, Index count) {
  const double limit = std::min<double>(bound, std::numeric_limits<Real<S>>::max());
  for_each_entry<S>(0, count, [=]<class V>(V zero, Index i) {
    const V d = V::load(data + i);
    d.if_equal(d, d - V::load(fitted + i), zero).clipped(V::Reals::all(limit)).store(misses + i);
  });
}

/// Fits the columns of `data` by U weights*, under Huber's loss with this knee.
template <ScalarType S>
struct BasisFit {
  In<S> U;
  In<S> data;
  double knee = 0;

  /// The nuclear norm acts on each weight as a ridge of nu / s.
  void improve(Matrix<S>& weights, const Vector<Real<S>>& s, double nu) const {
    // The first step is least squares, which follows any change of light. Later ones resist
    // outliers.
    for (const double width : {infinity, 4.0, 1.5}) {
      add_over_depth<S>(U.rows(), weights, [&, before = weights](Range rows, Out<S> sum) {
        for_each_fitted_band(rows, before, [&](Range band, Out<S> pull) {
          for (Index j = 0; j < data.cols(); ++j)
            clipped_misses<S>(&data(band.begin, j), pull.column(j), width * knee, pull.column(j),
                              band.size);
          add_product<S>(Form::adjoint_left, pull, U.band(band), sum, 1);
        });
      });
      for (Index k = 0; k < U.cols(); ++k)
        copy_scaled(s[k] / (s[k] + nu), &weights(0, k), &weights(0, k), weights.rows());
    }
  }

  /// W = the fit + share times its clipped misses.
  void write(In<S> weights, double share, Out<S> W) const {
    for_each_range(U.rows(), data.cols(), [&](Range rows) {
      for_each_fitted_band(rows, weights, [&](Range band, Out<S> fitted) {
        for (Index j = 0; j < data.cols(); ++j) {
          S* const w = &W(band.begin, j);
          clipped_misses<S>(&data(band.begin, j), fitted.column(j), knee, w, band.size);
          copy_scaled(share, w, w, band.size);
          add_scaled<S>(1, fitted.column(j), w, band.size);
        }
      });
    });
  }

 private:
  /// Calls `body` with the fit on each band of these rows, while that is in cache.
  void for_each_fitted_band(Range rows, In<S> weights,
                            FunctionRef<void(Range, Out<S>)> body) const {
    constexpr Index band_rows = 1536;
    Matrix<S> storage(std::min(band_rows, rows.size), data.cols());
    for_each_band(rows, band_rows, [&](Range band) {
      multiply<S>(Form::adjoint_right, U.band(band), weights, out(storage).top(band.size));
      body(band, out(storage).top(band.size));
    });
  }
};

}  // namespace blws::detail
