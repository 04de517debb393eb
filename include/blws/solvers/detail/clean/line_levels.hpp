#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/clean/misfits.hpp"
#include "blws/solvers/detail/clean/profiles.hpp"

// The noise level of each line, which is a row or a column, from the sums of its misfits.

namespace blws::detail {

/// Misfits beyond so many deviations say nothing of the noise.
inline constexpr double noise_window = 4.5;
/// About a quarter of Gaussian noise is within so many.
inline constexpr double noise_core = 0.35;

/// For each line, over the telling lines that cross it: how many misfits are known, within reach,
/// within the window and within the core; and the sum of their sizes within the window.
struct LineSums {
  static constexpr Index known = 0;
  static constexpr Index near = 1;
  static constexpr Index within = 2;
  static constexpr Index core = 3;
  static constexpr Index size = 4;
  static constexpr int width = 5;
  Matrix<float> rows;
  Matrix<float> columns;
};

/// Of the misfits times column_factors.
template <ScalarType S>
LineSums line_sums(const Misfits<S>& misfits, const std::vector<double>& column_factors,
                   double reach, const TellingLines& telling, const Reduction& processes) {
  using T = Single<S>;
  constexpr int width = LineSums::width;
  const In<T> cells = misfits.cells();
  std::vector<Matrix<float>> rows(misfits.blocks().across(), zeros<float>(cells.rows(), width));
  std::vector<Matrix<float>> columns(misfits.blocks().down(), zeros<float>(cells.cols(), width));
  misfits.for_each_run([&](const Blocks::Block& block, Range band, Index j) {
    const T* const column = cells.column(j);
    const T* const later = misfits.next_column(j);
    const Out<float> of_rows = rows[block.across];
    const float* const row_tells = telling.rows.data();
    const Sums<width> sums = sum_over_registers<T>(band.size, [&]<class E>(E, Range run) {
      using R = typename E::Reals;
      const R zero = R::all(0);
      const R one = R::all(1);
      const R factor = R::all(column_factors[j]);
      const R column_tells = R::all(telling.columns[j]);
      std::array<R, width> totals{zero, zero, zero, zero, zero};
      for (Index i = band.begin + run.begin; i < band.begin + run.end(); i += E::count) {
        prefetch(later + i);
        const R size = E::load(column + i).magnitude() * factor;
        const std::array<R, width> terms{size.if_equal(size, one, zero),
                                         size.if_at_most(R::all(reach), one, zero),
                                         size.if_at_most(R::all(noise_window), one, zero),
                                         size.if_at_most(R::all(noise_core), one, zero),
                                         size.if_at_most(R::all(noise_window), size, zero)};
        const R tells = R::load(row_tells + i);
        unrolled<width>([&](int k) {
          (R::load(&of_rows(i, k)) + terms[k] * column_tells).store(&of_rows(i, k));
          totals[k] = totals[k] + terms[k] * tells;
        });
      }
      return Sums<width>{
          {totals[0].sum(), totals[1].sum(), totals[2].sum(), totals[3].sum(), totals[4].sum()}};
    });
    for (int k = 0; k < width; ++k) columns[block.down](j, k) += static_cast<float>(sums[k]);
  });
  LineSums sums{total_of(rows), total_of(columns)};
  processes.sum(sums.columns.data(), sums.columns.size());
  return sums;
}

/// Multiplies each line's level by what its misfits say: their mean size within the window. If more
/// of them are beyond it but within reach than the usual share and chance explain, that excess adds
/// to their sum, so a line with heavy tails gets a higher level. One that is mostly beyond catches
/// up quickly.
template <ScalarType S>
void measure_levels(std::vector<double>& levels, const Matrix<float>& sums, double usual_share) {
  constexpr double mean_size = is_complex<S> ? 0.8862 : 0.7979;  // Of Gaussian noise.
  constexpr double least_factor = 1e-3;
  for_each_range(std::ssize(levels), 20, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      const double known = sums(k, LineSums::known);
      const double within = sums(k, LineSums::within);
      const double usual = usual_share * known;
      const double counted = 2 * within < known ? known : sums(k, LineSums::near);
      const double excess =
          within == 0 ? known : std::max(0.0, counted - within - usual - std::sqrt(usual));
      const double mean =
          (sums(k, LineSums::size) + excess * noise_window) / std::max({within, known / 4, 1.0});
      // If most are in the core, the mean is that of outliers which the window has swallowed.
      const bool swallowed = 2 * sums(k, LineSums::core) > known + std::sqrt(known) / 2;
      const double most = swallowed ? noise_core * deviation_per_median<S> : infinity;
      levels[k] *= std::clamp(mean / mean_size, least_factor, most);
    }
  });
}

/// The lines that tell; of very many, a regular sample.
inline std::vector<Index> sampled_lines(const std::vector<float>& tells, const Reduction& lines) {
  std::vector<Index> sample;
  const auto take_every = [&](Index stride) {
    for (Index k = (stride - lines.first_row() % stride) % stride; k < std::ssize(tells);
         k += stride) {
      if (tells[k] > 0) sample.push_back(k);
    }
    return lines.sum(static_cast<double>(sample.size()));
  };
  constexpr double enough = 256;
  if (take_every(lines.total_rows(std::ssize(tells)) / 2048 + 1) < enough) {
    sample.clear();
    take_every(1);
  }
  return sample;
}

inline double median_of_lines(const std::vector<Index>& sample, const Reduction& lines,
                              FunctionRef<double(Index)> value) {
  std::vector<double> values(sample.size());
  std::transform(sample.begin(), sample.end(), values.begin(), value);
  return quantile(std::move(values), 0.5, lines);
}

/// Draws the lines' levels together, as far as chance explains the differences that their leverage
/// does not (empirical Bayes, on the logarithms). Gives their median.
inline double pool_levels(std::vector<double>& levels, const Matrix<float>& sums,
                          const std::vector<float>& tells, const std::vector<float>& freedom,
                          const Reduction& lines) {
  const std::vector<Index> sample = sampled_lines(tells, lines);
  const auto median = [&](FunctionRef<double(Index)> value) {
    return median_of_lines(sample, lines, value);
  };
  const auto logarithm = [&](Index k) { return std::log(levels[k] * std::sqrt(freedom[k])); };
  // Of that logarithm. It is generous, for real noise has heavy tails.
  const auto variance = [&](Index k) { return 2 / std::max<double>(sums(k, LineSums::known), 1); };
  const double centre = median(logarithm);
  const double spread = deviation_per_median<double> *
                        median([&](Index k) { return std::abs(logarithm(k) - centre); });
  const double between = std::max(0.0, spread * spread - median(variance));
  for_each_range(std::ssize(levels), 30, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      if (sums(k, LineSums::known) == 0) {
        levels[k] = std::exp(centre);
        continue;
      }
      // The limit lets one noisy line stand out among many that are alike.
      const double limit = 2 * std::sqrt(variance(k));
      const double draw = variance(k) / (variance(k) + between) * (centre - logarithm(k));
      levels[k] *= std::exp(std::clamp(draw, -limit, limit));
    }
  });
  return median([&](Index k) { return levels[k]; });
}

}  // namespace blws::detail
