#pragma once

#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"

namespace blws::detail {

/// Two narrow products in one trip through T: each piece of it serves both while it is in cache.
/// Y is T T* X by groups of columns, or else T* T X by bands of rows. `factor` multiplies each T.
template <ScalarType S>
void normal_product(bool by_columns, In<S> T, Real<S> factor, In<S> X, Out<S> Y) {
  constexpr Index group = 24;                 // A whole number of both kernels' chunks.
  constexpr Index height = 4608 / sizeof(S);  // Shorter pieces of a column stream in slowly.
  const Index length = by_columns ? group : height;
  const Form first = by_columns ? Form::adjoint_left : Form::plain;
  const Form second = by_columns ? Form::plain : Form::adjoint_left;
  set_zero<S>(Y);
  add_over_depth<S>(by_columns ? T.cols() : T.rows(), Y, [&](Range mine, Out<S> sum) {
    Matrix<S> storage(length, X.cols());
    for_each_band(mine, length, [&](Range range) {
      const In<S> piece = by_columns ? T.columns(range) : T.band(range);
      const Out<S> middle = out(storage).top(range.size);
      set_zero<S>(middle);
      add_product<S>(first, piece, X, middle, factor);
      add_product<S>(second, piece, middle, sum, factor);
    });
  });
}

}  // namespace blws::detail
