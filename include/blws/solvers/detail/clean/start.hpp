#pragma once

#include "blws/solvers/detail/clean/cells.hpp"
#include "blws/solvers/detail/clean/fit.hpp"

// The first fit, from medians, which outliers do not move.

namespace blws::detail {

/// The deviation of Gaussian noise over the median of its magnitudes.
template <ScalarType S>
inline constexpr double deviation_per_median = is_complex<S> ? 1.2011 : 1.4826;

/// Of the real and the imaginary parts apart; 0 if there is no value.
template <ScalarType S>
S median_of(const std::vector<S>& values, std::vector<double>& room) {
  room.resize(values.size());
  std::transform(values.begin(), values.end(), room.begin(), [](S x) { return std::real(x); });
  S median = to_real<S>(order_statistic(room));
  if constexpr (is_complex<S>) {
    std::transform(values.begin(), values.end(), room.begin(), [](S x) { return x.imag(); });
    median.imag(to_real<S>(order_statistic(room)));
  }
  return median;
}

/// The least step between sorted values if some are equal, and otherwise 0.
inline double step_between_repeats(const std::vector<double>& values) {
  bool repeats = false;
  double step = infinity;
  for (std::size_t k = 1; k < values.size(); ++k) {
    repeats = repeats || values[k] == values[k - 1];
    if (values[k] > values[k - 1]) step = std::min(step, values[k] - values[k - 1]);
  }
  return repeats && step < infinity ? step : 0;
}

/// What a sample of the rows says of each column.
template <ScalarType S>
struct ColumnProfiles {
  std::vector<S> median;
  /// A robust deviation about that. A constant column gets the median of the others'.
  std::vector<double> spread;
  /// The step between its values if they repeat, as rounded ones do; otherwise 0.
  std::vector<double> grain;

  ColumnProfiles(In<S> D, const KnownCells& known, const Random& random)
      : median(known.n), spread(known.n), grain(known.n) {
    // Enough for about so many known cells in a column.
    const auto wanted = static_cast<Index>(std::min(127 / known.share(), 2048.0));
    const std::vector<Index> picked = spread_sample(known.m, wanted, random);
    Matrix<S> sample(std::ssize(picked), known.n);
    for_each_range(known.n, 20 * sample.rows(), [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        for (Index k = 0; k < sample.rows(); ++k) {
          const Index i = picked[k] - known.rows.first_row();
          sample(k, j) = i >= 0 && i < D.rows() ? D(i, j) : S(0);
        }
      }
    });
    known.rows.sum(sample.data(), sample.size());
    for_each_range(known.n, 50 * sample.rows(), [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j)
        describe(j, {&sample(0, j), &sample(0, j) + sample.rows()});
    });
    std::vector<double> others = spread;
    std::erase(others, 0.0);
    const double typical = order_statistic(others);
    for (Index j = 0; j < known.n; ++j) {
      if (spread[j] > 0) continue;
      spread[j] = typical > 0 ? typical : median[j] != S(0) ? std::abs(median[j]) : 1;
    }
  }

 private:
  void describe(Index j, std::vector<S> values) {
    std::erase_if(values, [](S x) { return is_missing(x); });
    if (values.empty()) return;
    std::vector<double> sizes(values.size());
    std::transform(values.begin(), values.end(), sizes.begin(), [](S x) { return std::real(x); });
    std::sort(sizes.begin(), sizes.end());
    grain[j] = step_between_repeats(sizes);
    median[j] = is_complex<S> ? median_of(values, sizes) : to_real<S>(sizes[sizes.size() / 2]);
    for (std::size_t k = 0; k < values.size(); ++k) sizes[k] = std::abs(values[k] - median[j]);
    double typical = order_statistic(sizes);
    if (typical == 0) {  // Most values are one and the same, so the others set the scale.
      std::erase(sizes, 0.0);
      typical = order_statistic(sizes);
      // The rarer they are, the more they stand out, as they would from a standard deviation.
      const double share = static_cast<double>(sizes.size()) / static_cast<double>(values.size());
      grain[j] = typical * std::min(1.0, 3 * std::sqrt(share));
    }
    spread[j] = deviation_per_median<S> * typical;
  }
};

/// Each row's median departure from the columns' medians, in their spreads.
template <ScalarType S>
void write_row_medians(In<S> D, const ColumnProfiles<S>& columns, const Random& random,
                       S* medians) {
  const std::vector<Index> picked = spread_sample(D.cols(), 15, random);
  for_each_range(D.rows(), 20 * std::ssize(picked), [&](Range r) {
    std::vector<S> departures;
    std::vector<double> room;
    for (Index i = r.begin; i < r.end(); ++i) {
      departures.clear();
      for (const Index j : picked) {
        const S departure = (D(i, j) - columns.median[j]) / to_real<S>(columns.spread[j]);
        if (std::abs(departure) < 1 / epsilon<S>) departures.push_back(departure);
      }
      medians[i] = departures.size() < 3 ? S(0) : median_of(departures, room);
    }
  });
}

/// The columns' medians plus the rows', with the spreads as units.
template <ScalarType S>
ScaledFit<S> median_fit(In<S> D, const KnownCells& known, const ColumnProfiles<S>& columns,
                        const Space& space) {
  const Index rank = std::min({known.m, known.n, Index{2}});
  Matrix<S> left(D.rows(), rank);
  Matrix<S> right(known.n, rank);
  std::fill_n(left.data(), D.rows(), S(1));
  if (rank > 1) write_row_medians<S>(D, columns, space.random->fork(1), out(left).column(1));
  for (Index j = 0; j < known.n; ++j) {
    right(j, 0) = Eigen::numext::conj(columns.median[j]) / to_real<S>(columns.spread[j]);
    if (rank > 1) right(j, 1) = known.in_column(j, 0) > 0 ? 1 : 0;
  }
  return {svd_of_product<S>(std::move(left), std::move(right), space),
          {std::vector<double>(D.rows(), 1), columns.spread},
          Matrix<S>(known.n, 0)};
}

}  // namespace blws::detail
