#pragma once

#include <functional>
#include <set>

#include "blws/core/detail/table_model.hpp"
#include "blws/solvers/detail/model/table/table.hpp"

namespace blws::detail {

/// The skewed columns that have no negative value. If most that could be are skewed, the others are
/// taken too, since columns that multiply each other are linear only if all are logarithms.
template <std::floating_point S>
std::vector<Logarithm> skewed_columns(const Table<S>& table) {
  constexpr double least_skew = 1;
  constexpr std::size_t fewest_values = 10;  // Different ones; fewer are codes or a scale.
  const std::vector<ColumnSummary<S>>& columns = table.columns();
  const auto is_skewed = [&](const Logarithm& log) {
    return columns[log.column].skew > least_skew;
  };
  std::vector<Logarithm> found;
  for (Index j = 0; j < table.seen.cols(); ++j) {
    if (columns[j].low >= 0) found.push_back({j});
  }
  if (std::none_of(found.begin(), found.end(), is_skewed)) return {};
  const std::vector<std::vector<double>> values = values_by_column(table.seen);
  std::erase_if(found, [&](const Logarithm& log) {
    std::set<double> distinct;
    for (const double value : values[log.column]) {
      if (distinct.size() < fewest_values) distinct.insert(value);
    }
    return distinct.size() < fewest_values;
  });
  if (2 * std::count_if(found.begin(), found.end(), is_skewed) <= std::ssize(found))
    std::erase_if(found, std::not_fn(is_skewed));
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

  /// The mean and the standard deviation of a log-normal value. An exponential magnifies any
  /// mistake, so only a confident guess may pass the highest known value, and far beyond it the
  /// growth is linear.
  [[nodiscard]] std::pair<double, double> restored(Index col, double mean, double deviation) const {
    const Logarithm* log = of_column_[col];
    if (log == nullptr) return {mean, deviation};
    constexpr double widest = 4;
    const double variance = std::min(deviation * deviation, widest);
    const double power = std::min(mean + variance / 2, std::max(log->highest, mean - 2 * variance));
    const double bend = log->highest + 1;
    const double size = std::exp(std::min(power, bend)) * (1 + std::max(power - bend, 0.0));
    return {std::max(size - log->shift, log->least), size * std::sqrt(std::expm1(variance))};
  }

 private:
  std::vector<const Logarithm*> of_column_;
};

}  // namespace blws::detail
