#pragma once

#include "blws/solvers/detail/model/blend/weights.hpp"
#include "blws/solvers/detail/model/data/column_summary.hpp"
#include "blws/solvers/detail/model/data/suspects.hpp"

namespace blws::detail {

/// The skewed columns that have no negative value. If most that could be are skewed, the others are
/// taken too, since columns that multiply each other are linear only if all are logarithms.
template <std::floating_point S>
std::vector<Logarithm> skewed_columns(const Observations<S>& seen,
                                      const std::vector<ColumnSummary<S>>& columns) {
  constexpr double least_skew = 1;
  constexpr std::size_t fewest_values = 10;  // Different ones; fewer are codes or a scale.
  std::vector<double> skews(seen.cols(), 0);
  std::vector<std::vector<double>> distinct(seen.cols());
  seen.for_each([&](Index, Index j, S value) {
    skews[j] += std::pow((value - columns[j].mean) / columns[j].spread, 3) / columns[j].count;
    std::vector<double>& own = distinct[j];
    if (own.size() < fewest_values && std::count(own.begin(), own.end(), value) == 0)
      own.push_back(value);
  });
  std::vector<Logarithm> found;
  std::size_t skewed = 0;
  for (Index j = 0; j < seen.cols(); ++j) {
    if (columns[j].low < 0 || distinct[j].size() < fewest_values) continue;
    found.push_back({j});
    skewed += skews[j] > least_skew ? 1 : 0;
  }
  if (2 * skewed <= found.size())
    std::erase_if(found, [&](const Logarithm& log) { return !(skews[log.column] > least_skew); });
  if (found.empty()) return found;
  const std::vector<std::vector<double>> values = values_by_column(seen);
  for (Logarithm& log : found) {
    const ColumnSummary<S>& column = columns[log.column];
    log.shift = column.low > 0 ? 0 : typical(values[log.column]);
    log.least = column.low / 1000;
    log.highest = std::log(column.high + log.shift);
  }
  return found;
}

/// Takes a table's values to the units that are fitted, and guesses back.
class Units {
 public:
  Units(const std::vector<Logarithm>& logarithms, Index cols) : of_column_(cols, nullptr) {
    for (const Logarithm& log : logarithms) of_column_[log.column] = &log;
  }

  /// A new row's value may lie below all that were fitted.
  [[nodiscard]] double fitted(Index col, double value) const {
    const Logarithm* log = of_column_[col];
    return log == nullptr ? value : std::log(std::max(value, log->least) + log->shift);
  }

  template <std::floating_point S>
  [[nodiscard]] Observations<S> fitted(const Observations<S>& seen) const {
    std::vector<S> values;
    values.reserve(seen.size());
    seen.for_each(
        [&](Index, Index j, S value) { values.push_back(static_cast<S>(fitted(j, value))); });
    return Observations<S>::from_compressed_rows(seen.cols(), seen.row_starts(), seen.columns(),
                                                 std::move(values));
  }

  [[nodiscard]] double original(Index col, double value) const {
    const Logarithm* log = of_column_[col];
    return log == nullptr ? value : std::exp(value) - log->shift;
  }

  /// The mean and the standard deviation of a log-normal value. An exponential magnifies any
  /// mistake, so only a confident guess may pass the highest known value, and far beyond it the
  /// growth is linear.
  [[nodiscard]] std::pair<double, double> restored(Index col, double mean, double variance) const {
    const Logarithm* log = of_column_[col];
    if (log == nullptr) return {mean, std::sqrt(variance)};
    constexpr double widest = 4;
    variance = std::min(variance, widest);
    const double power = std::min(mean + variance / 2, std::max(log->highest, mean - 2 * variance));
    const double bend = log->highest + 1;
    const double size = std::exp(std::min(power, bend)) * (1 + std::max(power - bend, 0.0));
    return {std::max(size - log->shift, log->least), size * std::sqrt(std::expm1(variance))};
  }

 private:
  std::vector<const Logarithm*> of_column_;
};

}  // namespace blws::detail
