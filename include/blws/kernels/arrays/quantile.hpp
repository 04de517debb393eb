#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "blws/core/detail/reduction.hpp"

namespace blws::detail {

/// Sorts finite values. Dealing many into even bins first saves most of the comparisons.
inline void sort_numbers(std::vector<double>& values) {
  const std::size_t bins = values.size() / 8;
  if (bins < 100) return std::sort(values.begin(), values.end());
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double low = *least / 2;
  const double density = static_cast<double>(bins - 1) / (*most / 2 - low);
  if (!(density < infinity)) return std::sort(values.begin(), values.end());
  const auto bin_of = [&](double value) {
    return static_cast<std::size_t>((value / 2 - low) * density);
  };
  std::vector<std::size_t> ends(bins + 1, 0);
  for (const double value : values) ++ends[bin_of(value) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const double value : std::vector(values)) values[ends[bin_of(value)]++] = value;
  for (std::size_t bin = 0, begin = 0; bin < bins; begin = ends[bin++])
    std::sort(values.data() + begin, values.data() + ends[bin]);
}

/// The least value that the given share of all processes' values do not exceed; 0 if there is none.
inline double quantile(std::vector<double> values, double share, const Reduction& rows) {
  const double wanted =
      std::max(1.0, std::ceil(share * rows.sum(static_cast<double>(values.size()))));
  if (!rows.any(!values.empty())) return 0;
  if (!rows.distributed()) {
    const auto place = values.begin() + static_cast<Index>(wanted) - 1;
    std::nth_element(values.begin(), place, values.end());
    return *place;
  }
  // Bisection on the bits, turned so that they are in the order of the numbers.
  constexpr std::uint64_t sign = std::uint64_t{1} << 63U;
  const auto number = [](std::uint64_t key) {
    return std::bit_cast<double>((key & sign) != 0 ? key ^ sign : ~key);
  };
  std::uint64_t low = ~std::bit_cast<std::uint64_t>(-infinity);
  std::uint64_t high = std::bit_cast<std::uint64_t>(infinity) ^ sign;
  while (low < high) {
    const std::uint64_t middle = low + (high - low) / 2;
    const auto within =
        std::count_if(values.begin(), values.end(), [&](double x) { return x <= number(middle); });
    if (rows.sum(static_cast<double>(within)) >= wanted) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return number(low);
}

}  // namespace blws::detail
