#pragma once

#include "blws/solvers/detail/model/gauss/row_posterior.hpp"
#include "blws/solvers/detail/model/table/ranges.hpp"

// A column's own range is only what was seen of it: a thermometer that is lost before the winter
// never went below zero. The rest of the data speaks of its gaps through the model's predictions.

namespace blws::detail {

/// What the data says of one end of one column's range.
struct EndEvidence {
  double beyond = 0;      ///< The gaps whose prediction passes it.
  double overshoots = 0;  ///< Their squared distances from it, in standard deviations.

  /// Were the end real, each overshoot would be part of its prediction's error, and their squares
  /// would average at most 1. The limit leaves room for errors that are not Gaussian, and more
  /// where entries pile up at the end, since a linear model does pass an end that cuts values off.
  [[nodiscard]] bool contradicts(double entries, double at_end) const {
    constexpr double by_chance = 9;
    const bool piled_up = at_end >= std::max(0.05 * entries, 10.0);
    return overshoots > (piled_up ? 16 : 2) * beyond + by_chance;
  }
};

/// The root mean square of a model's misfits, in its standard units.
template <ScalarType S>
double typical_misfit(const Completion<S>& model, const Observations<S>& seen,
                      const Reduction& rows) {
  const Sums<2> sums =
      sum_over_entries<2>(seen, rows, model.low_rank.rank() + 4, [&](Index i, Index j, S value) {
        const S miss = standardised(model, j, value) - standardised(model, j, model.predict(i, j));
        return Sums<2>{{Eigen::numext::abs2(Wide<S>(miss)), 1}};
      });
  return std::sqrt(sums[0] / sums[1]);
}

/// For each column, its low end and then its high end. Only those inside the shared range are
/// tested, and of many gaps only a sample.
template <ScalarType S>
std::vector<EndEvidence> evidence_on(const Ranges& ranges, const Completion<S>& model,
                                     const RowModel<Wide<S>>& row_model,
                                     const Observations<S>& seen, const Reduction& rows) {
  constexpr Index enough_cells = 4000000;
  const Index stride = rows.total_rows(seen.rows()) * seen.cols() / enough_cells + 1;
  std::vector<EndEvidence> ends(2 * seen.cols());
  rows.together([&] {
    for (Index i = 0; i < seen.rows(); ++i) {
      if ((rows.first_row() + i) % stride != 0) continue;
      std::optional<RowPosterior<S>> posterior;
      for_each_gap(seen, i, [&](Index j) {
        const Interval& own = ranges.own[j];
        const double value =
            std::clamp<double>(std::real(model.unclipped(model.low_rank(i, j), i, j)),
                               ranges.shared.low, ranges.shared.high);
        if (value >= own.low && value <= own.high) return;
        if (!posterior) posterior.emplace(model, row_model, seen, i);
        EndEvidence& end = ends[2 * j + (value < own.low ? 0 : 1)];
        ++end.beyond;
        const double overshoot = std::max(own.low - value, value - own.high);
        end.overshoots += std::pow(overshoot / posterior->deviation(j), 2);
      });
    }
  });
  rows.sum(&ends.front().beyond, 2 * std::ssize(ends));
  return ends;
}

/// Widens to the shared range each end of a column's own that the rest of the data contradicts.
template <ScalarType S>
void drop_contradicted_ends(Completion<S>& model, const Table<S>& table) {
  Ranges ranges = ranges_for(model, table);
  const Interval shared = ranges.shared;
  const auto narrower = [&](const Interval& own) {
    return own.low > shared.low || own.high < shared.high;
  };
  if (std::none_of(ranges.own.begin(), ranges.own.end(), narrower)) return;
  RowModel<Wide<S>> row_model = row_model_of(model);
  // A convex fit learns no noise, so without held-out entries its misfit stands for it.
  if (!row_model.calibration && model.row_model.noise.size() == 0)
    row_model.calibration = typical_misfit(model, table.seen, table.rows);
  const std::vector<EndEvidence> ends =
      evidence_on(ranges, model, row_model, table.seen, table.rows);
  for (Index j = 0; j < table.seen.cols(); ++j) {
    const ColumnSummary<S>& column = table.columns()[j];
    Interval& own = ranges.own[j];
    if (ends[2 * j].contradicts(column.count, own.low == column.low ? column.at_low : 0))
      own.low = shared.low;
    if (ends[2 * j + 1].contradicts(column.count, own.high == column.high ? column.at_high : 0))
      own.high = shared.high;
  }
  keep_within(model, ranges.own);
}

}  // namespace blws::detail
