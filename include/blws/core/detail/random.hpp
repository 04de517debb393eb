#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "blws/core/types.hpp"

namespace blws::detail {

/// SplitMix64 (Steele, Lea and Flood, 2014). Unlike the distributions of <random>, it gives the
/// same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31U);
  }

  /// A generator that depends on this one's state and on `key` alone. Keyed by row, it gives a row
  /// the same numbers whichever process holds it.
  [[nodiscard]] Random fork(Index key) const {
    return Random(Random(state_ ^ Random(static_cast<std::uint64_t>(key)).bits()).bits());
  }

  /// Uniform in (0, 1).
  double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  template <ScalarType S>
  S gaussian() {
    const auto real = to_real<S>(normal());
    if constexpr (is_complex<S>) {
      return S(real, to_real<S>(normal())) / std::numbers::sqrt2_v<Real<S>>;
    } else {
      return real;
    }
  }

  /// Rows [first_row, first_row + rows) of a standard Gaussian matrix.
  template <ScalarType S>
  Matrix<S> gaussian(Index rows, Index cols, Index first_row = 0) {
    Matrix<S> block(rows, cols);
    fill_gaussian<S>(block, 0, rows, first_row);
    bits();
    return block;
  }

  /// Fills `count` of its rows from `begin`, and leaves the generator as it is.
  template <ScalarType S>
  void fill_gaussian(Matrix<S>& block, Index begin, Index count, Index first_row) const {
    for (Index i = begin; i < begin + count; ++i) {
      Random row = fork(first_row + i);
      for (Index j = 0; j < block.cols(); ++j) block(i, j) = row.gaussian<S>();
    }
  }

 private:
  std::uint64_t state_;
};

}  // namespace blws::detail
