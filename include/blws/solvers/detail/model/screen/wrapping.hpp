#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

/// Whether values look like degrees that wrap: they close a whole turn about as densely as they
/// fill it, and do not thin out toward its ends as other measurements do.
inline bool wraps_around(std::vector<double> values) {
  constexpr Index fewest = 20;
  constexpr double near = 45;       // Degrees from an end: one point of the coarsest compass.
  constexpr double dead_band = 10;  // A wind vane may be blind over a few degrees.
  if (std::ssize(values) < fewest) return false;
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double low = *least < 0 ? -180 : 0;
  if (*least < low || *most > low + 360) return false;
  const auto within = [&](double from, double to) {
    return std::count_if(values.begin(), values.end(),
                         [&](double x) { return x - low >= from && x - low <= to; });
  };
  const Index rarer_end = std::min(within(0, near), within(360 - near, 360));
  const Index beside = std::min(within(near, 2 * near), within(360 - 2 * near, 360 - near));
  if (3 * rarer_end < beside || 25 * rarer_end < std::ssize(values) || rarer_end < 3) return false;
  std::sort(values.begin(), values.end());
  double widest = 0;
  for (std::size_t k = 1; k < values.size(); ++k)
    widest = std::max(widest, values[k] - values[k - 1]);
  return 360 - (values.back() - values.front()) <= std::clamp(2 * widest, dead_band, near);
}

/// The columns that have gaps and look so, but for those that are `named` as angles.
template <std::floating_point S>
std::vector<Index> wrapping_columns(const Observations<S>& seen, const std::vector<Index>& named) {
  std::vector<std::vector<double>> columns = values_by_column(seen);
  std::vector<Index> found;
  for (Index j = 0; j < seen.cols(); ++j) {
    if (std::ssize(columns[j]) < seen.rows() && wraps_around(std::move(columns[j])) &&
        std::count(named.begin(), named.end(), j) == 0)
      found.push_back(j);
  }
  return found;
}

}  // namespace blws::detail
