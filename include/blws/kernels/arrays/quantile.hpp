#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "blws/core/detail/reduction.hpp"

namespace blws::detail {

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
