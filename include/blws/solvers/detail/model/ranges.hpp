#pragma once

#include "blws/solvers/detail/model/frame.hpp"

namespace blws::detail {

/// Keeps a model's predictions in the range that the data shows: a column with no negative value
/// gets none, and ratings stay on their scale. Other values are not limited, since a trend may well
/// leave the range that was seen.
template <ScalarType S>
void keep_in_range(Completion<S>& model, const std::vector<ColumnSummary<S>>& columns,
                   double rows) {
  constexpr double most_steps = 20;   // The widest scale of whole and half steps.
  constexpr double whole_scale = 30;  // So many answers have used all of a scale that matters.
  constexpr double near_end = 0.05;   // Of the range.
  if (is_complex<S>) return;
  const ColumnSummary<S> all = pooled(columns);
  const Index n = std::ssize(columns);
  const auto is_scale = [&](const ColumnSummary<S>& c) {
    return c.stepped && c.high - c.low <= most_steps;
  };
  const double margin = near_end * (all.high - all.low);
  const auto spanning =
      std::count_if(columns.begin(), columns.end(), [&](const ColumnSummary<S>& c) {
        return c.count > 0 && c.low <= all.low + margin && c.high >= all.high - margin;
      });
  const bool own_units = model.column_scales.size() > 0;
  const bool sparse = all.count < table_density * rows * static_cast<double>(n);
  const bool one_scale =
      is_scale(all) || (sparse && !own_units) || (spanning > 2 && 2 * spanning > n);
  // An exact fit is right wherever it goes, but its rounding may not pass zero.
  const bool exact = model.model == CompletionModel::exact;

  constexpr double unlimited = std::numeric_limits<Real<S>>::max();
  Vector<Real<S>> lows(n);
  Vector<Real<S>> highs(n);
  bool limited = false;
  for (Index j = 0; j < n; ++j) {
    const ColumnSummary<S>& column = columns[j];
    Interval range{all.low >= 0 ? 0 : -unlimited, unlimited};
    if (!exact && one_scale) range = {all.low, all.high};
    if (!exact && is_scale(column) && column.count >= whole_scale && !is_scale(all))
      range = {column.low, column.high};
    if (!exact && column.low >= 0 && column.count >= (own_units ? 1 : few_entries))
      range.low = std::max(range.low, 0.0);
    lows[j] = to_real<S>(range.low);
    highs[j] = to_real<S>(range.high);
    limited = limited || range.low > -unlimited;
  }
  if (!limited) return;
  model.column_lows = std::move(lows);
  model.column_highs = std::move(highs);
}

}  // namespace blws::detail
