#pragma once

#include "blws/solvers/detail/clean/cells.hpp"

// What the data says of its rows and columns before any fit.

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

/// 1 for each row or column that tells of the noise, and 0 for the others. A line that is empty,
/// constant or a repeat is fitted exactly, and would make the lines that cross it seem quiet.
struct TellingLines {
  std::vector<float> rows;
  std::vector<float> columns;
};

/// If no line tells, all that are not empty do.
inline void require_some(std::vector<float>& tells, const Matrix<double>& known,
                         const Reduction& lines) {
  if (lines.any(std::count(tells.begin(), tells.end(), 1.0F) > 0)) return;
  for (Index k = 0; k < known.rows(); ++k) tells[k] = known(k, 0) > 0 ? 1 : 0;
}

/// Judged on a sample of the columns.
template <ScalarType S>
std::vector<float> telling_rows(In<S> D, const KnownCells& known, const Random& random) {
  const std::vector<Index> picked = spread_sample(D.cols(), 31, random);
  std::vector<float> tells(D.rows());
  for_each_range(D.rows(), 4 * std::ssize(picked), [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      std::optional<S> first;
      Index seen = 0;
      bool varies = false;
      bool is_new = i == 0;
      for (auto j = picked.begin(); j != picked.end() && !(varies && is_new); ++j) {
        if (is_missing(D(i, *j))) continue;
        ++seen;
        first = first.value_or(D(i, *j));
        varies = varies || D(i, *j) != *first;
        is_new = is_new || D(i, *j) != D(i - 1, *j);
      }
      constexpr Index beyond_chance = 8;
      tells[i] = known.in_row(i, 0) > 0 && ((varies && is_new) || seen < beyond_chance) ? 1 : 0;
    }
  });
  require_some(tells, known.in_row, known.rows);
  return tells;
}

/// What a sample of each column's cells says of it.
template <ScalarType S>
struct ColumnProfiles {
  std::vector<S> median;
  /// A robust deviation about that. A constant column gets the median of the others'.
  std::vector<double> spread;
  /// The step between its values if they repeat, as rounded ones do; otherwise 0.
  std::vector<double> grain;
  TellingLines telling;

  ColumnProfiles(In<S> D, const KnownCells& known, const Random& random)
      : median(known.n),
        spread(known.n),
        grain(known.n),
        telling{telling_rows<S>(D, known, random.fork(0)), std::vector<float>(known.n)} {
    const Matrix<S> sample = sample_of(D, known, random.fork(1));
    for_each_range(known.n, 50 * sample.rows(), [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j)
        describe(j, {&sample(0, j), &sample(0, j) + sample.rows()});
    });
    require_some(telling.columns, known.in_column, {});
    std::vector<double> others = spread;
    std::erase(others, 0.0);
    const double typical = order_statistic(others);
    for (Index j = 0; j < known.n; ++j) {
      if (spread[j] > 0) continue;
      spread[j] = typical > 0 ? typical : median[j] != S(0) ? std::abs(median[j]) : 1;
    }
  }

  /// Of one value for each column, over those that tell.
  [[nodiscard]] double median_over(const std::vector<double>& values) const {
    std::vector<double> told;
    for (std::size_t j = 0; j < values.size(); ++j) {
      if (telling.columns[j] > 0) told.push_back(values[j]);
    }
    return order_statistic(told);
  }

 private:
  /// From each stretch of the rows, the first known cell of a telling row from a random one on; NaN
  /// if there is none. The process that holds the random row looks.
  [[nodiscard]] Matrix<S> sample_of(In<S> D, const KnownCells& known, const Random& random) const {
    const std::vector<Index> picked = spread_sample(known.m, 127, random);
    const Index offset = known.rows.first_row();
    Matrix<S> sample = zeros<S>(std::ssize(picked), known.n);
    for_each_range(known.n, 20 * sample.rows(), [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        for (Index k = 0; k < sample.rows(); ++k) {
          const Index start = picked[k] - offset;
          if (start < 0 || start >= D.rows()) continue;
          const Range stretch = split(known.m, k, sample.rows());
          const Index begin = std::max<Index>(stretch.begin - offset, 0);
          const Index end = std::min(stretch.end() - offset, D.rows());
          S found = std::numeric_limits<Real<S>>::quiet_NaN();
          for (Index at = start; at < start + end - begin && is_missing(found); ++at) {
            const Index i = at < end ? at : at - (end - begin);
            if (telling.rows[i] > 0) found = D(i, j);
          }
          sample(k, j) = found;
        }
      }
    });
    known.rows.sum(sample.data(), sample.size());
    return sample;
  }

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
    telling.columns[j] = 1;
    if (typical == 0) {  // Most values are one and the same, so the others set the scale.
      std::erase(sizes, 0.0);
      typical = order_statistic(sizes);
      // The rarer they are, the more they stand out, as they would from a standard deviation.
      const double share = static_cast<double>(sizes.size()) / static_cast<double>(values.size());
      grain[j] = typical * std::min(1.0, 3 * std::sqrt(share));
      if (share < 0.1) telling.columns[j] = 0;
    }
    spread[j] = deviation_per_median<S> * typical;
  }
};

}  // namespace blws::detail
