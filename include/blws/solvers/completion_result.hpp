#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "blws/core/detail/row_model.hpp"
#include "blws/core/detail/table_model.hpp"
#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"
#include "blws/solvers/completion_options.hpp"

namespace blws {

struct Cell {
  Index row = 0;
  Index col = 0;
};

struct Recommendation {
  Index row = 0;
  Index col = 0;
  double prediction = 0;
};

/// Where the observations say nothing. Predictions there are finite but rest on the offsets alone.
struct Coverage {
  Index empty_rows = 0;
  Index empty_columns = 0;
  /// Groups of non-empty rows and columns that no chain of observations links.
  Index components = 0;
};

enum class CompletionModel {
  given,      ///< The convex program that the options name.
  exact,      ///< Exact completion, because the held-out entries were recovered exactly.
  offsets,    ///< Offsets alone: no low-rank term did better.
  convex,     ///< The penalised program, with the offsets fitted jointly.
  bayes,      ///< Its factors, refined by variational Bayes.
  covariance  ///< The covariance of the shorter side at full rank, by EM.
};

constexpr std::string_view to_string(CompletionModel model) {
  constexpr std::array names{"given", "exact", "offsets", "convex", "bayes", "covariance"};
  return names.at(static_cast<std::size_t>(model));
}

/// How a model did on entries that were held out from it.
struct HeldOut {
  Index entries = 0;
  /// Whether they copied the pattern of the real gaps, and were not drawn at random.
  bool like_the_gaps = false;
  /// The root mean square error of the column means, in the data's units.
  double means_rmse = 0;
  /// The model's error over that of the column means, with each column in its own scale if the
  /// columns were scaled. Near 1, the data is not low rank enough to learn from.
  double relative_error = 0;
};

/// What a table's fills draw on besides the linear model.
struct TableParts {
  std::vector<Index> logarithms{};  ///< The columns that were fitted as logarithms.
  bool mixture = false;
  bool row_order = false;
  bool categories = false;
  /// The column that groups the rows. Those of the categories count on after those of the numbers.
  std::optional<Index> row_groups{};
  /// The names of any further models, which have no field above.
  std::vector<std::string> others{};
  std::vector<Index> angles{};  ///< The columns that were fitted as angles.

  [[nodiscard]] bool any() const {
    return !logarithms.empty() || mixture || row_order || categories || row_groups ||
           !others.empty() || !angles.empty();
  }
};

namespace detail {

/// Whether the entries can tell the model from the column means.
inline bool beats_the_means(const HeldOut& held) {
  return held.relative_error <= 0.98 && held.means_rmse > 0;
}

/// The parts that are in use, by the names of their options.
inline std::vector<std::string> names_of(const TableParts& parts) {
  std::vector<std::string> names;
  if (!parts.logarithms.empty()) names.emplace_back("logarithms");
  if (parts.mixture) names.emplace_back("mixture");
  if (parts.row_order) names.emplace_back("row_order");
  if (parts.row_groups) names.emplace_back("row_groups");
  if (parts.categories) names.emplace_back("use_categories");
  if (!parts.angles.empty()) names.emplace_back("angles");
  names.insert(names.end(), parts.others.begin(), parts.others.end());
  return names;
}

}  // namespace detail

/// A known value that looks wrong: a mark such as -999, or one that its row contradicts.
struct Suspect {
  Index row = 0;
  Index col = 0;
  double value = 0;
  /// Whether the column holds it again and again, as it would a mark for a missing value.
  bool repeated = false;
  bool set_aside = false;  ///< Whether the fit left it out.
};

/// A fitted model: entry (i, j) is
/// column_offsets[j] + column_scales[j] * (row_offsets[i] + low_rank(i, j)), then clipped.
/// Each vector is empty if it was not fitted.
template <ScalarType S>
struct Completion {
  LowRank<S> low_rank{};
  Vector<S> row_offsets{};
  Vector<S> column_offsets{};
  Vector<Real<S>> column_scales{};
  std::optional<Interval> clip{};
  /// Of the convex program; for a refined model, of the fit that it started from.
  double lambda = 0;
  /// The offsets are shrunk as if each row and column had this many more entries at the mean.
  double offset_ridge = 0;
  /// On the held-out entries, in the data's units, if any were held out.
  std::optional<double> validation_rmse{};
  Coverage coverage{};
  Report report{};
  CompletionModel model = CompletionModel::given;
  std::optional<HeldOut> held_out{};
  /// The range that each column's predictions are kept in, if the data showed one.
  Vector<Real<S>> column_lows{};
  Vector<Real<S>> column_highs{};
  /// As in CompletionOptions, for the covariance model.
  double covariance_ridge = 0;
  bool heavy_tails = false;
  /// What fold_in and uncertainty need.
  detail::RowModel<detail::Wide<S>> row_model{};
  /// The models that could not be tried in full, and why; empty if all could.
  std::string failures{};
  /// If there are any, `low_rank` holds the blended fills, at whatever rank that takes, and `model`
  /// with its settings is the linear model among them.
  TableParts parts{};
  /// Those that were given, with their gaps filled; but -1 stays in a column of names.
  Categories categories{};
  std::vector<Suspect> suspects{};
  /// Not 0 for a column of two codes, whose predictions are one end of its range or the other.
  Vector<Real<S>> column_codes{};
  /// The standard deviation at each cell, if there are parts.
  Matrix<Real<S>> deviations{};
  detail::TableModel table_model{};
  /// If values were set aside: a row for each column, with the two beyond which fold_in does so.
  Matrix<double> column_fences{};
  /// With logarithms or angles, every cell's prediction. The factors would lose the digits of one
  /// that is small for its column.
  Matrix<S> fills{};
  /// Columns with gaps that look like angles in degrees, and were not named as such.
  std::vector<Index> wrapping_columns{};

  [[nodiscard]] S predict(Index row, Index col) const {
    return in_range(unclipped(low_rank(row, col), row, col), col);
  }

  [[nodiscard]] std::vector<S> predict(const std::vector<Cell>& cells) const {
    std::vector<S> values;
    values.reserve(cells.size());
    for (const Cell& cell : cells) values.push_back(predict(cell.row, cell.col));
    return values;
  }

  /// The prediction for every cell, observed ones included.
  [[nodiscard]] Matrix<S> dense() const {
    Matrix<S> all = low_rank.dense();
    for (Index j = 0; j < all.cols(); ++j) {
      for (Index i = 0; i < all.rows(); ++i) all(i, j) = in_range(unclipped(all(i, j), i, j), j);
    }
    return all;
  }

  /// An entry of the low-rank term in the data's units.
  [[nodiscard]] S unclipped(S value, Index row, Index col) const {
    if (fills.size() > 0) return fills(row, col);
    if (row_offsets.size() > 0) value += row_offsets[row];
    if (column_scales.size() > 0) value *= column_scales[col];
    if (column_offsets.size() > 0) value += column_offsets[col];
    return value;
  }

  /// A value, clipped as predictions in that column are.
  [[nodiscard]] S in_range(S value, [[maybe_unused]] Index col) const {
    if constexpr (!detail::is_complex<S>) {
      if (column_lows.size() > 0) value = std::clamp(value, column_lows[col], column_highs[col]);
      if (column_codes.size() > 0 && column_codes[col] != 0)
        value =
            2 * value < column_lows[col] + column_highs[col] ? column_lows[col] : column_highs[col];
      if (clip) value = std::clamp(value, static_cast<S>(clip->low), static_cast<S>(clip->high));
    }
    return value;
  }
};

}  // namespace blws
