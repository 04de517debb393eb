#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "blws/core/detail/errors.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/kernels/dense/totals.hpp"

namespace blws::detail {

/// What one look at D tells. All but `scale` are in the units of scale * D.
struct DataSummary {
  double scale = 1;
  double observed = 0;
  double largest = 0;
  double median = 0;  ///< Of the non-zero magnitudes, to about 10%. Outliers do not move it.
  double norm = 0;
};

/// A power of two that keeps the squares of ordinary entries from underflow, however large an
/// outlier is, and sums of outliers from overflow.
template <ScalarType S>
double scale_for(double median, double largest) {
  const double scale = normalising_scale<S>(largest);
  const double least = by_precision<S>(1e-60, 1e-6);
  if (median == 0 || median * scale >= least) return scale;
  const double raised = std::ldexp(1.0, std::ilogb(least) - std::ilogb(median));
  if (!(largest * raised < std::numeric_limits<Real<S>>::max() / 4096)) {
    reject("D's largest entry is ", largest, " and its median ", median,
           "; that range is too wide for this precision");
  }
  return raised;
}

/// Checks D, in which NaN is missing, and summarises it.
template <ScalarType S>
DataSummary summarise(In<S> D, const Reduction& rows) {
  require_nonempty("D", rows.total_rows(D.rows()), D.cols());
  const int parts = parts_for(D.size());
  std::vector<double> largest(parts, 0);
  for_each_part(parts, [&](int part) {
    const Range mine = split(D.cols(), part, parts);
    Real<S> most = 0;
    for (Index j = mine.begin; j < mine.end(); ++j) {
      for (Index i = 0; i < D.rows(); ++i) most = std::max(most, std::abs(D(i, j)));
    }
    largest[part] = most;
  });
  const double most = rows.max(*std::max_element(largest.begin(), largest.end()));
  if (most == infinity) {
    rows.together([&] {
      for (Index j = 0; j < D.cols(); ++j) {
        for (Index i = 0; i < D.rows(); ++i) {
          if (std::abs(D(i, j)) < infinity || std::isnan(std::abs(D(i, j)))) continue;
          reject("D(", rows.first_row() + i, ", ", j, ") is ", D(i, j),
                 "; it must be finite, or NaN if it is missing");
        }
      }
    });
  }

  // A histogram of the magnitudes by their leading bits, then the count and the sum of squares.
  // Dividing by the largest one's mantissa makes the bins follow any scaling of D.
  constexpr unsigned dropped_bits = 49;
  constexpr auto bins = static_cast<Index>(std::bit_cast<std::uint64_t>(infinity) >> dropped_bits);
  int exponent = 0;
  const double mantissa = most > 0 ? 2 * std::frexp(most, &exponent) : 1;

  const double unit = 1 / std::max(most, std::numeric_limits<double>::min());
  auto total = sum_over_parts<Totals<double, 2>>(parts, [&](int part) {
    const Range mine = split(D.cols(), part, parts);
    Matrix<double> tally = zeros<double>(bins, 1);
    double count = 0;
    double squares = 0;
    for (Index j = mine.begin; j < mine.end(); ++j) {
      for (Index i = 0; i < D.rows(); ++i) {
        if (is_missing(D(i, j))) continue;
        const double size = std::abs(D(i, j));
        ++tally.data()[std::bit_cast<std::uint64_t>(size / mantissa) >> dropped_bits];
        ++count;
        squares += (size * unit) * (size * unit);
      }
    }
    return Totals<double, 2>{std::move(tally), {{count, squares}}};
  });
  total.add_other_processes(rows);
  const double* const tally = total.matrix.data();
  if (total.sums[0] == 0) reject("every entry of D is NaN; at least one must be observed");

  Index bin = 0;
  for (double left = (total.sums[0] - tally[0]) / 2; left > 0;) left -= tally[++bin];
  const double median = mantissa * std::bit_cast<double>(std::uint64_t(bin) << dropped_bits);
  const double scale = scale_for<S>(median, most);
  return {.scale = scale,
          .observed = total.sums[0],
          .largest = most * scale,
          .median = median * scale,
          .norm = most * scale * std::sqrt(total.sums[1])};
}

}  // namespace blws::detail
