#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/clean/misfits.hpp"
#include "blws/solvers/detail/clean/start.hpp"

// The noise level of each line, which is a row or a column, from the sums of its misfits.

namespace blws::detail {

/// Misfits beyond so many deviations say nothing of the noise.
inline constexpr double noise_window = 4.5;

/// Multiplies each line's level by what its misfits say: their mean size within the window. If more
/// of them are beyond it than the usual share and chance explain, that excess adds to their sum. So
/// a line with heavy tails gets a higher level, and one that is mostly beyond catches up quickly.
template <ScalarType S>
void measure_levels(std::vector<double>& levels, const Matrix<float>& sums,
                    const Matrix<double>& known, double usual_share) {
  constexpr double mean_size = is_complex<S> ? 0.8862 : 0.7979;  // Of Gaussian noise.
  constexpr double least_factor = 1e-3;
  for_each_range(std::ssize(levels), 20, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      const double within = sums(k, WindowSums::count);
      const double usual = within == 0 ? 0 : usual_share * known(k, 0);
      const double excess = std::max(0.0, known(k, 0) - within - usual - std::sqrt(usual));
      const double mean = (sums(k, WindowSums::size) + excess * noise_window) /
                          std::max({within, known(k, 0) / 4, 1.0});
      levels[k] *= std::max(mean / mean_size, least_factor);
    }
  });
}

/// Draws the lines' levels toward their median, as far as chance explains the differences between
/// them (empirical Bayes, on the logarithms). Gives that median.
inline double pool_levels(std::vector<double>& levels, const Matrix<double>& known,
                          const Reduction& lines) {
  const Index size = std::ssize(levels);
  // Of a level's logarithm. It is generous, for real noise has heavy tails.
  const auto variance = [&](Index k) { return 2 / known(k, 0); };
  std::vector<double> logs;
  double chance = 0;
  const Index stride = lines.total_rows(size) / 2048 + 1;
  for (Index k = (stride - lines.first_row() % stride) % stride; k < size; k += stride) {
    if (known(k, 0) == 0) continue;
    logs.push_back(std::log(levels[k]));
    chance += variance(k);
  }
  chance = lines.sum(chance) / std::max(1.0, lines.sum(static_cast<double>(logs.size())));
  const double centre = quantile(logs, 0.5, lines);
  for (double& value : logs) value = std::abs(value - centre);
  const double spread = deviation_per_median<double> * quantile(logs, 0.5, lines);
  const double between = std::max(0.0, spread * spread - chance);
  for_each_range(size, 30, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      if (known(k, 0) == 0) {
        levels[k] = std::exp(centre);
        continue;
      }
      // The limit lets one noisy line stand out among many that are alike.
      const double limit = 2 * std::sqrt(variance(k));
      const double draw = variance(k) / (variance(k) + between) * (centre - std::log(levels[k]));
      levels[k] *= std::exp(std::clamp(draw, -limit, limit));
    }
  });
  return std::exp(centre);
}

}  // namespace blws::detail
