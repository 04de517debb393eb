#pragma once

#include "blws/core/low_rank.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/svd/detail/start_evidence.hpp"

// A matrix times a few fixed Gaussian columns. That tells how far it has moved, in any direction,
// with no copy of it.

namespace blws::detail {

inline constexpr Index sketch_width = 8;

template <ScalarType S>
Matrix<S> sketch_of(const LowRank<S>& X, const Matrix<S>& columns) {
  const Matrix<S> weights = scaled_columns<S>(product<S>(columns, X.V, Form::adjoint_left), X.s);
  return product<S>(X.U, adjoint_of<S>(weights));
}

/// Estimates the matrix's Frobenius norm, typically to within a quarter or better.
template <ScalarType S>
double sketched_norm(Matrix<S> sketch) {
  const double unit = normalising_scale<S>(largest_magnitude(sketch.data(), sketch.size()));
  rescale(sketch, unit);
  return std::sqrt(sum_of_squares(sketch.data(), sketch.size()) / sketch_width) / unit;
}

template <ScalarType S>
Matrix<S> sketch_difference(Matrix<S> sketch, const Matrix<S>& other) {
  add_scaled<S>(-1, other.data(), sketch.data(), sketch.size());
  return sketch;
}

template <ScalarType S>
double sketched_distance(const Matrix<S>& sketch, const Matrix<S>& other) {
  return sketched_norm<S>(sketch_difference<S>(sketch, other));
}

/// With probability 1 - 1e-6, the spectral norm is at most this times the estimate.
inline double sketch_margin() { return std::sqrt(sketch_width / unlikely_squares(sketch_width)); }

}  // namespace blws::detail
