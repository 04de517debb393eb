#pragma once

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/solvers/detail/model/table/frame.hpp"

namespace blws::detail {

/// The ranges that the data shows: a column with no negative value has none, and ratings have a
/// scale. Other values are not limited, since a trend may well leave the range that was seen.
struct Ranges {
  Interval shared;            ///< What all the entries together show.
  std::vector<Interval> own;  ///< What each column shows; it lies within the shared one.
};

template <ScalarType S>
inline constexpr double unlimited = std::numeric_limits<Real<S>>::max();

/// Those that suit the model.
template <ScalarType S>
Ranges ranges_for(const Completion<S>& model, const Table<S>& table) {
  constexpr double most_steps = 20;   // The widest scale of whole and half steps.
  constexpr double whole_scale = 30;  // So many answers have used all of a scale that matters.
  constexpr double near_end = 0.05;   // Of the range.
  const std::vector<ColumnSummary<S>>& columns = table.columns();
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
  const bool sparse = all.count < table_density * table.cells();
  const bool one_scale =
      is_scale(all) || (sparse && !own_units) || (spanning > 2 && 2 * spanning > n);
  // An exact fit is right wherever it goes, but its rounding may not pass zero.
  const bool exact = model.model == CompletionModel::exact;

  Ranges ranges{{all.low >= 0 ? 0 : -unlimited<S>, unlimited<S>}, {}};
  if (!exact && one_scale) ranges.shared = {all.low, all.high};
  for (const ColumnSummary<S>& column : columns) {
    Interval& range = ranges.own.emplace_back(ranges.shared);
    if (!exact && is_scale(column) && column.count >= whole_scale && !is_scale(all))
      range = {column.low, column.high};
    if (!exact && column.low >= 0 && column.count >= (own_units ? 1 : few_entries))
      range.low = std::max(range.low, 0.0);
  }
  return ranges;
}

/// Keeps each column's predictions in its range. The model stores none if none limits anything.
template <ScalarType S>
void keep_within(Completion<S>& model, const std::vector<Interval>& ranges) {
  const bool limited = std::any_of(ranges.begin(), ranges.end(), [](const Interval& range) {
    return range.low > -unlimited<S> || range.high < unlimited<S>;
  });
  model.column_lows.resize(limited ? std::ssize(ranges) : 0);
  model.column_highs.resize(model.column_lows.size());
  for (Index j = 0; j < model.column_lows.size(); ++j) {
    model.column_lows[j] = to_real<S>(ranges[j].low);
    model.column_highs[j] = to_real<S>(ranges[j].high);
  }
}

template <ScalarType S>
bool wants_ranges(const CompletionOptions& options) {
  return !is_complex<S> && options.keep_in_range && !options.clip;
}

/// Clips the model's predictions as the options ask.
template <ScalarType S>
void limit(Completion<S>& model, const CompletionOptions& options, const Table<S>& table) {
  model.clip = options.clip;
  if (wants_ranges<S>(options)) keep_within(model, ranges_for(model, table).own);
}

/// Makes each column that holds just two whole numbers predict one of them.
template <std::floating_point S>
void keep_to_two_codes(Completion<S>& model, const Table<S>& table) {
  std::vector<Interval> ranges(table.seen.cols(), {-unlimited<S>, unlimited<S>});
  Vector<S> codes = zero_vector<S>(table.seen.cols());
  for (Index j = 0; j < codes.size(); ++j) {
    const ColumnSummary<S>& column = table.columns()[j];
    if (model.column_lows.size() > 0) ranges[j] = {model.column_lows[j], model.column_highs[j]};
    if (column.count < few_entries || column.at_low + column.at_high != column.count ||
        std::min(column.at_low, column.at_high) < 2 || column.low != std::floor(column.low) ||
        column.high != std::floor(column.high))
      continue;
    ranges[j] = {column.low, column.high};
    codes[j] = 2;
  }
  if (sum_of(codes) == 0) return;
  keep_within(model, ranges);
  model.column_codes = std::move(codes);
}

}  // namespace blws::detail
