#pragma once

#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/table/table.hpp"

namespace blws::detail {

/// The origin and the unit that each column is measured in while a model is fitted: its own, or
/// those of all the entries.
template <ScalarType S>
struct Frame {
  bool centred = false;
  bool scaled = false;
  std::vector<Wide<S>> origins{};
  /// 0 for a scaled column that is constant: its origin is all there is to know.
  std::vector<double> scales{};

  /// The unit of a model's low-rank term, in standard values.
  [[nodiscard]] double unit() const { return scaled ? 1 : scales[0]; }

  [[nodiscard]] Wide<S> standard(Index col, S value) const {
    return scales[col] > 0 ? (Wide<S>(value) - origins[col]) / scales[col] : 0;
  }

  /// A model whose offsets are the origins, moved by `shifts` standard values if there are any.
  [[nodiscard]] Completion<S> model(Index rows, const Wide<S>* shifts = nullptr) const {
    const Index n = std::ssize(scales);
    Completion<S> result{.low_rank = LowRank<S>::zero(rows, n),
                         .row_offsets = zero_vector<S>(centred ? rows : 0),
                         .column_offsets = Vector<S>(centred ? n : 0),
                         .column_scales = Vector<Real<S>>(scaled ? n : 0)};
    for (Index j = 0; j < n; ++j) {
      if (centred)
        result.column_offsets[j] = S(origins[j] + (shifts == nullptr ? 0 : shifts[j] * scales[j]));
      if (scaled) result.column_scales[j] = to_real<S>(scales[j]);
    }
    return result;
  }
};

/// A column that is nearly always the same has a spread far below its rare values, which would then
/// outweigh all other entries. So a scale puts no value further than this from its origin.
inline constexpr double furthest_standard_value = 8;

/// With `floored`, scales keep to furthest_standard_value.
template <ScalarType S>
Frame<S> frame_of(const std::vector<ColumnSummary<S>>& columns, bool centred, bool scaled,
                  bool floored = true) {
  const ColumnSummary<S> all = pooled(columns);
  Frame<S> frame{centred, scaled};
  for (const ColumnSummary<S>& own : columns) {
    const ColumnSummary<S>& column = scaled && own.count > 0 ? own : all;
    const double floor = floored && scaled ? column.peak / furthest_standard_value : 0;
    frame.origins.push_back(centred ? column.mean : 0);
    frame.scales.push_back(scaled && own.count == 0 ? 0 : std::max(column.size(centred), floor));
  }
  const double usual = typical(frame.scales);
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (!scaled || columns[j].count == 0) frame.scales[j] = usual;
  }
  return frame;
}

/// From this observed share on, the data is a table with gaps, and not a sparse list of ratings.
inline constexpr double table_density = 0.25;
/// Fewer entries than this say little about a column's spread or sign.
inline constexpr double few_entries = 8;

/// The long columns of a table always get their own scales, so its answer cannot depend on their
/// units. Short columns would pay for that with noisy scales, so they share one while they look
/// alike; if they do not, held-out entries decide.
template <ScalarType S>
std::vector<Frame<S>> frames_to_try(const CompletionOptions& options, const Table<S>& table) {
  const std::vector<ColumnSummary<S>>& columns = table.columns();
  constexpr double long_column = 30;  // Its scale is known to about an eighth.
  constexpr double unlike = 5;        // Chance alone hardly moves a spread by this factor.
  const ColumnSummary<S> all = pooled(columns);
  const auto n = static_cast<double>(columns.size());
  const Frame<S> own = frame_of(columns, options.center != Center::none, true);
  const Frame<S> common = frame_of(columns, own.centred, false);
  if (options.scale_columns) return {own};
  if (!options.auto_scale_columns) return {common};
  if (all.count >= table_density * table.cells() && all.count >= long_column * n) return {own};
  std::vector<double> spreads;
  spreads.reserve(columns.size());
  for (const ColumnSummary<S>& column : columns) spreads.push_back(column.spread);
  const double usual = typical(spreads);
  const bool alike =
      all.spread < unlike * usual &&
      std::all_of(columns.begin(), columns.end(), [&](const ColumnSummary<S>& column) {
        return column.count < few_entries ||
               (column.spread < unlike * usual && (column.spread * unlike * unlike > usual ||
                                                   (all.stepped && column.count < long_column)));
      });
  if (alike) return {common};
  return {own, common};
}

}  // namespace blws::detail
