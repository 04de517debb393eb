#pragma once

#include <algorithm>

#include <vector>

#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

template <ScalarType S>
struct ColumnSummary {
  double count = 0;
  Wide<S> mean = 0;
  /// Of the real parts.
  double low = 0;
  double high = 0;
  /// The root mean square and the largest distance from the mean. Both are 0 for a constant.
  double spread = 0;
  double peak = 0;
  /// Whether all values are whole numbers or halves, as ratings are.
  bool stepped = false;
  /// How many values equal `low` and `high`, and their skewness.
  double at_low = 0;
  double at_high = 0;
  double skew = 0;

  /// The root mean square about the mean, or about zero.
  [[nodiscard]] double size(bool centred) const {
    return centred ? spread : std::hypot(spread, std::abs(mean));
  }
};

/// Each column's summary over all processes.
template <ScalarType S>
std::vector<ColumnSummary<S>> summarise_columns(const Observations<S>& seen,
                                                const Reduction& rows) {
  using W = Wide<S>;
  const Index n = seen.cols();
  enum { high, minus_low, high_imaginary, minus_low_imaginary, unstepped, kinds };
  std::vector<std::array<double, kinds>> most(n, {-infinity, -infinity, -infinity, -infinity, 0});
  std::vector<double> counts(n, 0);
  seen.for_each([&](Index, Index j, S value) {
    const double x = std::real(value);
    const double y = std::imag(value);
    const std::array<double, kinds> found{x, -x, y, -y, 2 * x == std::rint(2 * x) ? 0.0 : 1.0};
    for (int k = 0; k < kinds; ++k) most[j][k] = std::max(most[j][k], found[k]);
    ++counts[j];
  });
  rows.max(most.front().data(), kinds * n);
  rows.sum(counts.data(), n);

  // Sums are of the values moved and shrunk into [-1, 1], so they neither cancel nor overflow.
  std::vector<W> middles(n, 0);
  std::vector<double> radii(n, 0);
  for (Index j = 0; j < n; ++j) {
    if (counts[j] == 0) continue;
    const auto& m = most[j];
    middles[j] = m[high] / 2 - m[minus_low] / 2;
    if constexpr (is_complex<S>)
      middles[j].imag(m[high_imaginary] / 2 - m[minus_low_imaginary] / 2);
    radii[j] = std::hypot(m[high] / 2 + m[minus_low] / 2,
                          m[high_imaginary] / 2 + m[minus_low_imaginary] / 2);
  }
  enum { first, second, third, at_low, at_high, terms };
  std::vector<std::array<W, terms>> sums(n);
  seen.for_each([&](Index, Index j, S value) {
    const W x = radii[j] > 0 ? (W(value) - middles[j]) / radii[j] : 0;
    sums[j][first] += x;
    sums[j][second] += Eigen::numext::abs2(x);
    sums[j][third] += x * Eigen::numext::abs2(x);
    sums[j][at_low] += std::real(value) == -most[j][minus_low] ? 1 : 0;
    sums[j][at_high] += std::real(value) == most[j][high] ? 1 : 0;
  });
  rows.sum(sums.front().data(), terms * n);

  std::vector<ColumnSummary<S>> columns(n);
  for (Index j = 0; j < n; ++j) {
    if (counts[j] == 0) continue;
    const auto sum = [&](int term) { return std::real(sums[j][term]); };
    const W mean = sums[j][first] / counts[j];
    const double square = Eigen::numext::abs2(mean);
    const double variance = std::max(sum(second) / counts[j] - square, 0.0);
    const double cubes = sum(third) / counts[j] - std::real(mean) * (3 * variance + square);
    columns[j] = {counts[j],
                  middles[j] + mean * radii[j],
                  -most[j][minus_low],
                  most[j][high],
                  radii[j] * std::sqrt(variance),
                  radii[j] * (1 + std::abs(mean)),
                  most[j][unstepped] == 0,
                  sum(at_low),
                  sum(at_high),
                  variance > 0 ? cubes / std::pow(variance, 1.5) : 0};
  }
  return columns;
}

/// All the columns as one.
template <ScalarType S>
ColumnSummary<S> pooled(const std::vector<ColumnSummary<S>>& columns) {
  ColumnSummary<S> all{.low = infinity, .high = -infinity, .stepped = true};
  for (const ColumnSummary<S>& column : columns) {
    if (column.count == 0) continue;
    all.count += column.count;
    all.mean += (column.mean - all.mean) * (column.count / all.count);
    all.low = std::min(all.low, column.low);
    all.high = std::max(all.high, column.high);
    all.stepped = all.stepped && column.stepped;
  }
  for (const ColumnSummary<S>& column : columns) {
    if (column.count == 0) continue;
    const double apart = std::abs(column.mean - all.mean);
    all.spread = std::hypot(all.spread,
                            std::hypot(column.spread, apart) * std::sqrt(column.count / all.count));
    all.peak = std::max(all.peak, column.peak + apart);
  }
  return all;
}

/// The entries, and their columns' summary, which is taken once and only if it is needed.
template <ScalarType S>
class Table {
 public:
  Table(const Observations<S>& entries, const Reduction& bands)
      : seen(entries), rows(bands), height(bands.total_rows(entries.rows())) {}

  [[nodiscard]] const std::vector<ColumnSummary<S>>& columns() const {
    if (columns_.empty()) columns_ = summarise_columns(seen, rows);
    return columns_;
  }

  [[nodiscard]] double cells() const {
    return static_cast<double>(height) * static_cast<double>(seen.cols());
  }

  const Observations<S>& seen;
  Reduction rows;
  Index height;  ///< Over all processes.

 private:
  mutable std::vector<ColumnSummary<S>> columns_;
};

/// The median of the values above zero, or 1 if there is none.
inline double typical(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !(value > 0); });
  if (values.empty()) return 1;
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

}  // namespace blws::detail
