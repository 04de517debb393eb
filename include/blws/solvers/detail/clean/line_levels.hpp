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

/// The lines that have a known cell; of very many, a regular sample.
inline std::vector<Index> sampled_lines(const Matrix<double>& known, const Reduction& lines) {
  std::vector<Index> sample;
  const auto take_every = [&](Index stride) {
    for (Index k = (stride - lines.first_row() % stride) % stride; k < known.rows(); k += stride) {
      if (known(k, 0) > 0) sample.push_back(k);
    }
    return lines.sum(static_cast<double>(sample.size()));
  };
  constexpr double enough = 256;
  if (take_every(lines.total_rows(known.rows()) / 2048 + 1) < enough) {
    sample.clear();
    take_every(1);
  }
  return sample;
}

/// Draws the lines' levels together, as far as chance explains the differences that their leverage
/// does not (empirical Bayes, on the logarithms). Gives their median.
inline double pool_levels(std::vector<double>& levels, const Matrix<double>& known,
                          const std::vector<float>& freedom, const Reduction& lines) {
  const std::vector<Index> sample = sampled_lines(known, lines);
  const auto median = [&](FunctionRef<double(Index)> value) {
    std::vector<double> values(sample.size());
    std::transform(sample.begin(), sample.end(), values.begin(), value);
    return quantile(std::move(values), 0.5, lines);
  };
  const auto logarithm = [&](Index k) { return std::log(levels[k] * std::sqrt(freedom[k])); };
  // Of that logarithm. It is generous, for real noise has heavy tails.
  const auto variance = [&](Index k) { return 2 / known(k, 0); };
  const double centre = median(logarithm);
  const double spread = deviation_per_median<double> *
                        median([&](Index k) { return std::abs(logarithm(k) - centre); });
  const double between = std::max(0.0, spread * spread - median(variance));
  for_each_range(std::ssize(levels), 30, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      if (known(k, 0) == 0) {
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
