#pragma once

#include <vector>

#include "blws/core/detail/errors.hpp"
#include "blws/kernels/factorisations/cholesky.hpp"
#include "blws/kernels/factorisations/small_systems.hpp"

// One side of a Bayesian factorisation: the rows, or the columns. An entry is the product of a
// row's vector [factors, its offset, 1] and a column's [factors, 1, its offset], plus Gaussian
// noise. Each such vector has a Gaussian posterior, and all on one side share a Gaussian prior.

namespace blws::detail {

/// Noise variances of rows or columns are pulled toward a common one, as far as they agree.
struct NoisePool {
  /// Over the groups: their entries, those times the variance's logarithm and its square, and 1.
  Sums<4> sums{};

  void add(double entries, double misfit) {
    constexpr double least_entries = 5;  // The logarithm of a smaller sample is far from normal.
    if (entries < least_entries || !(misfit > 0)) return;
    const double level = std::log(misfit / entries);
    sums += {{entries, entries * level, entries * level * level, 1}};
  }

  [[nodiscard]] double variance(double otherwise) const {
    return sums[0] > 0 ? std::exp(sums[1] / sums[0]) : otherwise;
  }

  /// The common variance's weight, in entries: n of them scatter a variance's logarithm by 2 / n,
  /// and the scatter beyond that is real.
  [[nodiscard]] double freedom() const {
    constexpr double least = 2;    // Keeps a variance from collapsing to zero.
    constexpr double most = 1000;  // Lets real differences show in the next sweep.
    if (sums[0] == 0) return most;
    const double scatter =
        sums[2] / sums[0] - std::pow(sums[1] / sums[0], 2) - 2 * sums[3] / sums[0];
    return std::clamp(2 / std::max(scatter, 2 / most), least, most);
  }
};

/// The prior of one side's vectors. Their coordinate `fixed` is always 1.
template <ScalarType W>
struct SidePrior {
  Index fixed = 0;
  /// E[x x*]. Its column `fixed` is the mean.
  Matrix<W> moments{};

  [[nodiscard]] Index order() const { return moments.rows(); }
  [[nodiscard]] W mean(Index p) const { return moments(p, fixed); }

  /// The lower Cholesky factor of the covariance, with 1 for the variance of the fixed coordinate.
  [[nodiscard]] Matrix<W> root() const {
    // A direction that has been switched off leaves the covariance singular but for rounding.
    for (double ridge = 1e-12; ridge < 1e3; ridge *= 100) {
      Matrix<W> L = zeros<W>(order(), order());
      for (Index q = 0; q < order(); ++q) {
        for (Index p = q; p < order(); ++p)
          L(p, q) = moments(p, q) - mean(p) * Eigen::numext::conj(mean(q));
        L(q, q) += q == fixed ? 1 : ridge * std::real(moments(q, q)) + least_variance;
      }
      if (cholesky<W>(L)) return adjoint_of<W>(upper_adjoint<W>(L));
    }
    reject("a refinement met a NaN or an infinity");
  }

  /// What it adds to the normal equations, packed, with the right side in the place of `fixed`.
  [[nodiscard]] std::vector<W> equations() const {
    const Matrix<W> precision = inverse_by_cholesky<W>(root());
    const Matrix<W> pull = product<W>(precision, in(moments).columns({fixed, 1}));
    std::vector<W> packed;
    for (Index q = 0; q < order(); ++q) {
      for (Index p = q; p < order(); ++p) {
        packed.push_back(q == fixed   ? pull(p, 0)
                         : p == fixed ? Eigen::numext::conj(pull(q, 0))
                                      : precision(p, q));
      }
    }
    return packed;
  }

  /// Becomes the mean of second moments, from their packed sum.
  void learn(const std::vector<W>& sum) {
    const double count = std::real(sum[packed_index(order(), fixed, fixed)]);
    for (Index q = 0, k = 0; q < order() && count > 0; ++q) {
      for (Index p = q; p < order(); ++p, ++k) {
        moments(p, q) = sum[k] / count;
        moments(q, p) = Eigen::numext::conj(moments(p, q));
      }
    }
  }

  /// The variance of an offset that the model does not have.
  static constexpr double least_variance = 1e-30;
};

/// trace(A B) for packed Hermitian matrices.
template <ScalarType W>
double packed_trace(const W* A, const W* B, Index order) {
  double trace = 2 * real_dot(A, B, packed_size(order));
  for (Index p = 0; p < order; ++p) {
    trace -= std::real(A[packed_index(order, p, p)]) * std::real(B[packed_index(order, p, p)]);
  }
  return trace;
}

/// Adds x x* to a packed matrix.
template <ScalarType W>
void add_packed_square(const W* x, W* packed, Index order) {
  for (Index q = 0; q < order; ++q) {
    add_scaled<W>(Eigen::numext::conj(x[q]), x + q, packed + packed_index(order, q, q), order - q);
  }
}

/// One row's or column's sums over its entries z, with b the other side's vector at each.
template <ScalarType W>
struct Evidence {
  std::vector<W> curvature;  ///< Of conj(E[b b*]), packed.
  std::vector<W> pull;       ///< Of z conj(b).
  double squares = 0;        ///< Of |z|^2.
  double weight = 1;         ///< Multiplies all three.
};

template <ScalarType W>
struct Posterior {
  std::vector<W> mean;
  std::vector<W> moments;  ///< E[x x*], packed.
  double misfit = 0;       ///< The expected sum of squared errors, without the weight.
};

/// For each of the items: reads its evidence, finds its posterior, and writes that.
template <ScalarType W>
void update_posteriors(Range items, const std::vector<W>& prior, Index order, Index fixed,
                       FunctionRef<void(Index, Evidence<W>&)> read,
                       FunctionRef<void(Index, const Evidence<W>&, Posterior<W>&)> write) {
  constexpr int lanes = SmallSystems<W>::lanes;
  const Index size = packed_size(order);
  SmallSystems<W> systems;
  systems.reset(order);
  std::vector<Evidence<W>> evidence(lanes, {std::vector<W>(size), std::vector<W>(order)});
  Posterior<W> posterior{std::vector<W>(order), std::vector<W>(size)};
  for (Index first = items.begin; first < items.end(); first += lanes) {
    const auto count = static_cast<int>(std::min<Index>(lanes, items.end() - first));
    if (count < lanes) systems.reset(order);
    for (int lane = 0; lane < count; ++lane) {
      Evidence<W>& e = evidence[lane];
      read(first + lane, e);
      for (Index k = 0; k < size; ++k)
        systems.packed(lane, k) = prior[k] + e.curvature[k] * e.weight;
      // The right side is pull less the curvature's column, which has just been added there.
      for (Index p = 0; p < order; ++p) {
        const W known = p >= fixed
                            ? e.curvature[packed_index(order, p, fixed)]
                            : Eigen::numext::conj(e.curvature[packed_index(order, fixed, p)]);
        systems.set(lane, p, fixed,
                    systems.get(lane, p, fixed) + (e.pull[p] - 2.0 * known) * e.weight);
      }
    }
    systems.solve(fixed);
    for (int lane = 0; lane < count; ++lane) {
      for (Index p = 0; p < order; ++p) {
        posterior.mean[p] = p == fixed ? W(1) : systems.get(lane, p, fixed);
        systems.set(lane, p, fixed, 0);
      }
      for (Index k = 0; k < size; ++k) posterior.moments[k] = -systems.packed(lane, k);
      add_packed_square(posterior.mean.data(), posterior.moments.data(), order);
      const Evidence<W>& e = evidence[lane];
      posterior.misfit =
          std::max(0.0, e.squares - 2 * real_dot(posterior.mean.data(), e.pull.data(), order) +
                            packed_trace(e.curvature.data(), posterior.moments.data(), order));
      write(first + lane, e, posterior);
    }
  }
}

}  // namespace blws::detail
