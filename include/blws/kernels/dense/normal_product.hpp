#pragma once

#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"

// Two narrow products in one trip through a matrix T: each piece of it serves both while it is in
// cache. `factor` multiplies each of the two.

namespace blws::detail {

/// Y = T T* X, by groups of columns.
template <ScalarType S>
void outer_normal_product(In<S> T, Real<S> factor, In<S> X, Out<S> Y) {
  constexpr Index group = 24;  // A whole number of both kernels' chunks.
  set_zero<S>(Y);
  add_over_depth<S>(T.cols(), Y, [&](Range mine, Out<S> sum) {
    Matrix<S> storage(group, X.cols());
    for_each_band(mine, group, [&](Range columns) {
      const Out<S> middle = out(storage).top(columns.size);
      set_zero<S>(middle);
      add_product<S>(Form::adjoint_left, T.columns(columns), X, middle, factor);
      add_product<S>(Form::plain, T.columns(columns), middle, sum, factor);
    });
  });
}

/// Y = T* T X, by bands of rows.
template <ScalarType S>
void inner_normal_product(In<S> T, Real<S> factor, In<S> X, Out<S> Y) {
  constexpr Index height = 4608 / sizeof(S);  // Shorter pieces of a column stream in slowly.
  set_zero<S>(Y);
  add_over_depth<S>(T.rows(), Y, [&](Range mine, Out<S> sum) {
    Matrix<S> storage(height, X.cols());
    for_each_band(mine, height, [&](Range rows) {
      const Out<S> middle = out(storage).top(rows.size);
      set_zero<S>(middle);
      add_product<S>(Form::plain, T.band(rows), X, middle, factor);
      add_product<S>(Form::adjoint_left, T.band(rows), middle, sum, factor);
    });
  });
}

}  // namespace blws::detail
