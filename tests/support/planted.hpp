#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "blws/blws.hpp"

// Problems with a known solution, for the tests and the benchmarks. Each row depends on the seed
// and its own index alone, so a process can make just its band.

namespace planted {

using blws::Index;
using blws::Matrix;
using blws::ScalarType;
using blws::detail::Random;
using blws::detail::Range;

/// L R* with standard Gaussian factors.
template <ScalarType S>
struct Factors {
  Matrix<S> L;
  Matrix<S> R;

  Factors(Range band, Index cols, Index rank, std::uint64_t seed)
      : L(Random(seed).fork(1).gaussian<S>(band.size, rank, band.begin)),
        R(Random(seed).fork(2).gaussian<S>(cols, rank)) {}

  [[nodiscard]] Matrix<S> dense() const {
    return blws::detail::product<S>(L, R, blws::detail::Form::adjoint_right);
  }

  /// |X - L R*|_F / |L R*|_F, without forming either.
  [[nodiscard]] double error(const blws::LowRank<S>& X,
                             const blws::detail::Reduction& rows = {}) const {
    Random random;
    const auto truth = blws::detail::svd_of_product<S>(L, R, {rows, &random});
    return blws::detail::distance<S>(truth, X, rows) / truth.s.template cast<double>().norm();
  }
};

/// Table 1's model: a share of the entries gets an error uniform in [-500, 500].
template <ScalarType S = double>
struct Corrupted {
  Factors<S> truth;
  Matrix<S> D;

  Corrupted(Range band, Index cols, Index rank, double share, std::uint64_t seed = 1)
      : truth(band, cols, rank, seed), D(truth.dense()) {
    for (Index i = 0; i < band.size; ++i) {
      Random row = Random(seed).fork(3).fork(band.begin + i);
      for (Index j = 0; j < cols; ++j) {
        if (row.uniform() < share) D(i, j) += blws::detail::to_real<S>(1000 * row.uniform() - 500);
      }
    }
  }

  Corrupted(Index rows, Index cols, Index rank, double share, std::uint64_t seed = 1)
      : Corrupted(Range{0, rows}, cols, rank, share, seed) {}
};

struct NoiseModel {
  double noise = 0.3;
  double outliers = 0.05;  ///< Their share. They are 3 to 30 in size, of either sign.
  double holes = 0;
  double uneven = 0;  ///< The deviation of the logarithms of the rows' and columns' noise levels.
  std::uint64_t seed = 1;
};

/// A low-rank matrix whose entries have deviation 1, with noise, outliers and holes.
template <ScalarType S = double>
struct Noisy {
  Matrix<S> truth;
  Matrix<S> D;
  Matrix<double> level;  ///< Of each cell's noise.
  blws::Mask outlier;

  Noisy(Index rows, Index cols, Index rank, const NoiseModel& model = {})
      : truth(Factors<S>({0, rows}, cols, rank, model.seed).dense()),
        level(rows, cols),
        outlier(rows, cols) {
    using blws::detail::to_real;
    blws::detail::rescale(truth, 1 / std::sqrt(std::max<Index>(rank, 1)));
    D = truth;
    const Random lines = Random(model.seed).fork(4);
    for (Index i = 0; i < rows; ++i) {
      Random row = Random(model.seed).fork(3).fork(i);
      for (Index j = 0; j < cols; ++j) {
        level(i, j) =
            model.noise *
            std::exp(model.uneven * (lines.fork(i).normal() + lines.fork(-1 - j).normal()));
        D(i, j) += row.gaussian<S>() * to_real<S>(level(i, j));
        const double size = 3 + 27 * row.uniform();
        const bool negative = row.uniform() < 0.5;
        outlier(i, j) = row.uniform() < model.outliers;
        if (outlier(i, j)) D(i, j) += to_real<S>(negative ? -size : size);
        if (row.uniform() >= model.holes) continue;
        D(i, j) = std::numeric_limits<blws::Real<S>>::quiet_NaN();
        outlier(i, j) = false;
      }
    }
  }
};

/// Table 2's model: each entry is observed with the given probability.
template <ScalarType S = double>
struct Sampled {
  Factors<S> truth;
  blws::Observations<S> seen;

  Sampled(Range band, Index cols, Index rank, double share, std::uint64_t seed = 1,
          double noise = 0)
      : truth(band, cols, rank, seed), seen(sample(band, share, seed, noise)) {}

  Sampled(Index rows, Index cols, Index rank, double share, std::uint64_t seed = 1,
          double noise = 0)
      : Sampled(Range{0, rows}, cols, rank, share, seed, noise) {}

 private:
  [[nodiscard]] blws::Observations<S> sample(Range band, double share, std::uint64_t seed,
                                             double noise) const {
    const Index cols = truth.R.rows();
    const Matrix<S> right = truth.R.transpose();
    std::vector<Index> starts{0};
    std::vector<std::int32_t> columns;
    std::vector<S> values;
    for (Index i = 0; i < band.size; ++i) {
      Random row = Random(seed).fork(3).fork(band.begin + i);
      const blws::Vector<S> left = truth.L.row(i).transpose();
      // The gaps between observed columns are geometric.
      const auto gap = [&] {
        return static_cast<Index>(std::log(row.uniform()) / std::log1p(-share));
      };
      for (Index j = gap(); j < cols; j += 1 + gap()) {
        columns.push_back(static_cast<std::int32_t>(j));
        values.push_back(right.col(j).dot(left));
        if (noise > 0) values.back() += row.gaussian<S>() * blws::detail::to_real<S>(noise);
      }
      starts.push_back(std::ssize(values));
    }
    return blws::Observations<S>::from_compressed_rows(cols, std::move(starts), std::move(columns),
                                                       std::move(values));
  }
};

/// The share of an m x m matrix that is `ratio` times the degrees of freedom of rank r.
inline double oversampled(Index m, Index r, double ratio) {
  return ratio * static_cast<double>(r * (2 * m - r)) / static_cast<double>(m * m);
}

}  // namespace planted
