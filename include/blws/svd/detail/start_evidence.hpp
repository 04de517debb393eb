#pragma once

#include <cmath>
#include <vector>

#include "blws/kernels/dense/dense_products.hpp"

// A random start is itself evidence against a missed value. Let M Y = Y diag(theta) + Q R be the
// Ritz pairs of block Lanczos from the start X, and M z = t z. Then z* y_i = (z* Q) R_i / (t -
// theta_i), so the recurrence bounds z* X without knowing z. Once that bound is below what a random
// X has along any fixed vector, no such z exists.

namespace blws::detail {

/// The sum of squares that `count` standard Gaussian numbers fall below with probability 1e-6.
inline double unlikely_squares(Index count) {
  constexpr double chance = 1e-6;
  const double half = static_cast<double>(count) / 2;
  double logarithm = std::log(chance);  // Times half!, whose factor for a half is below 1.
  for (Index k = count; k > 1; k -= 2) logarithm += std::log(static_cast<double>(k) / 2);
  if (count % 2 == 1) logarithm += std::log(0.88);
  return 2 * std::exp(logarithm / half);
}

/// The Ritz pairs of one cycle between restarts, in the coordinates of its basis.
template <ScalarType S>
struct RitzCycle {
  Vector<Real<S>> values{};
  Matrix<S> heads{};  ///< The vectors' entries along what the cycle began with.
  Matrix<S> tails{};  ///< R: their residuals along the next block.
};

/// Bounds |z* X|^2 for a unit eigenvector z, orthogonal to the first `found` Ritz vectors of the
/// last cycle, whose value is t or more. All other Ritz values must be below t.
template <ScalarType S>
double start_along_missed(const std::vector<RitzCycle<S>>& cycles, Index found, double t) {
  const Index block = cycles.back().tails.rows();
  Matrix<S> start = identity<S>(block);
  for (std::size_t c = 0;; ++c) {
    const RitzCycle<S>& cycle = cycles[c];
    const bool last = c + 1 == cycles.size();
    const Index kept = last ? found : cycles[c + 1].heads.rows() - block;
    Matrix<S> weights = product<S>(cycle.heads, start, Form::adjoint_left);
    for (Index i = kept; i < weights.rows(); ++i) {
      if (!(cycle.values[i] < t)) return infinity;
      for (Index j = 0; j < block; ++j) weights(i, j) /= to_real<S>(t - cycle.values[i]);
    }
    const Matrix<S> along_next =
        product<S>(in(cycle.tails).right_of(kept), in(weights).below(kept));
    if (last) return sum_of_squares(along_next.data(), along_next.size());
    start.resize(kept + block, block);
    copy<S>(in(weights).top(kept), out(start).top(kept));
    copy<S>(along_next, out(start).below(kept));
  }
}

/// How many columns of a random block still speak against a missed singular value at `level` or
/// above. Found values that their residuals do not tell from it have each used up one, so a block
/// says nothing about a cluster as large as itself.
inline Index columns_in_evidence(Index block, const std::vector<double>& values,
                                 const std::vector<double>& residuals, double level) {
  for (Index left = block; left > 0; --left) {
    const double least_share = std::sqrt(unlikely_squares(left) / static_cast<double>(block));
    bool crowded = false;
    for (std::size_t i = 0; i < values.size() && !crowded; ++i) {
      const double place = std::max(values[i], level);
      Index near = 0;
      for (std::size_t j = 0; j < values.size(); ++j)
        near += static_cast<Index>(std::abs(values[j] - place) * least_share <= residuals[j]);
      crowded = near > block - left;
    }
    if (!crowded) return left;
  }
  return 0;
}

}  // namespace blws::detail
