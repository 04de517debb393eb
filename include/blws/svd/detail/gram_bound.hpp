#pragma once

#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// Whether one trip through a stored tall matrix shows that |A - (A V) V*|_2 is below `level`.
/// Lanczos would take dozens of trips. False says nothing.
template <ScalarType S>
bool gram_shows_rest_below(const OperatorRef<S>& A, In<S> V, In<S> AV, double level) {
  constexpr Index widest = 400;     // Beyond this the Gram matrix costs more than those trips.
  constexpr Index band_rows = 512;  // A band stays in cache.
  const OperatorFacts<S>& facts = A.facts();
  const Index n = A.cols();
  if (!facts.dense || facts.dense->transposed || facts.rows.distributed() || n > widest ||
      !is_tall(static_cast<double>(A.rows()), static_cast<double>(n))) {
    return false;
  }
  const In<S> stored = facts.dense->entries;
  Matrix<S> gram = zeros<S>(n, n);
  add_over_depth<S>(A.rows(), gram, [&](Range mine, Out<S> sum) {
    Matrix<S> storage(band_rows, n);
    for_each_band(mine, band_rows, [&](Range band) {
      const Out<S> rest = out(storage).top(band.size);
      for (Index j = 0; j < n; ++j)
        copy_scaled(facts.scale, &stored(band.begin, j), rest.column(j), band.size);
      add_product<S>(Form::adjoint_right, AV.band(band), V, rest, -1);
      add_lower_gram<S>(rest, sum);
    });
  });
  if (facts.products != nullptr) *facts.products += n;
  // The large values are gone before anything is squared, so rounding is relative to the rest.
  const double squared_norm = hermitian_eigen<S>(gram, {})[0];
  return squared_norm > std::numeric_limits<Real<S>>::min() / epsilon<S> &&
         squared_norm * (1 + std::sqrt(epsilon<S>)) < level * level;
}

}  // namespace blws::detail
