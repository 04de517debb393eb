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

/// A position in a matrix.
struct Cell {
  Index row = 0;  ///< From 0.
  Index col = 0;  ///< From 0.
};

/// A column that is proposed for a row.
struct Recommendation {
  Index row = 0;          ///< The user.
  Index col = 0;          ///< The item.
  double prediction = 0;  ///< The predicted value, or from recommend() the score.
};

/// Where the observations say nothing. Predictions there are finite but rest on the offsets alone.
struct Coverage {
  Index empty_rows = 0;     ///< How many have no known entry.
  Index empty_columns = 0;  ///< The same for the columns.
  /// Groups of non-empty rows and columns that no chain of observations links.
  Index components = 0;
};

/// The linear model of a completion.
enum class CompletionModel {
  given,  ///< The convex program that the options name.
  exact,  ///< Exact completion, because the held-out entries were recovered exactly.
  /// Offsets alone: no low-rank term did better. To name it, set `center` to joint, a large
  /// `lambda`, and `offset_ridge`.
  offsets,
  /// The penalised program, with the offsets fitted jointly. To name it, set `center` to joint and
  /// a `lambda`.
  convex,
  bayes,  ///< Its factors, refined by variational Bayes. To name it, also set `refine`.
  /// The covariance of the shorter side at full rank, by EM. To name it, set `covariance_ridge`. It
  /// is tried if a quarter of the cells is known, and there are four rows for each column. Its cost
  /// grows as the cube of a row's gaps, so 200 columns need about a third of their cells.
  covariance
};

/// The enumerator's name.
constexpr std::string_view to_string(CompletionModel model) {
  constexpr std::array names{"given", "exact", "offsets", "convex", "bayes", "covariance"};
  return names.at(static_cast<std::size_t>(model));
}

/// How a model did on entries that were held out from it.
struct HeldOut {
  Index entries = 0;  ///< How many were held out.
  /// Whether they copied the pattern of the real gaps, and were not drawn at random.
  bool like_the_gaps = false;
  /// The root mean square error of the column means, in the data's units.
  double means_rmse = 0;
  /// The model's error over that of the column means, with each column in its own scale if the
  /// columns were scaled. Near 1, the data is not low rank enough to learn from.
  double relative_error = 0;
};

/// What a table's fills draw on besides the linear model; see the options of the same names.
struct TableParts {
  std::vector<Index> logarithms{};  ///< The columns that were fitted as logarithms.
  bool mixture = false;             ///< Whether Gaussian mixtures were blended in.
  bool row_order = false;           ///< Whether neighbouring rows were.
  bool categories = false;          ///< Whether the categories informed the numbers.
  /// The column that groups the rows. Those of the categories count on after those of the numbers.
  std::optional<Index> row_groups{};
  /// The names of any further models, which have no field above.
  std::vector<std::string> others{};
  std::vector<Index> angles{};  ///< The columns that were fitted as angles.

  /// Whether there is any.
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

/// A known value that looks wrong, in a column of 20 or more.
/// - A mark such as -999 or 9999 stands at least twice beyond its column's range, and is left out
/// of the fit. It is no mark if it makes up a fifth of the column within ten times that range, or
/// among prices that all end in .99.
/// - Another value that stands at least three times beyond twice that range is kept, since it may
/// be a true state.
/// - A value that its row contradicts is left out, unless a twentieth of the column is such.
struct Suspect {
  Index row = 0;     ///< From 0.
  Index col = 0;     ///< From 0.
  double value = 0;  ///< As it was given.
  /// Whether the column holds it again and again, as it would a mark for a missing value.
  bool repeated = false;
  bool set_aside = false;  ///< Whether the fit left it out.
};

/// A fitted model: entry (i, j) is
/// column_offsets[j] + column_scales[j] * (row_offsets[i] + low_rank(i, j)), then clipped.
/// Each vector is empty if it was not fitted.
template <ScalarType S>
struct Completion {
  /// The factors. Use predict() or dense() for values in the data's units.
  LowRank<S> low_rank{};
  Vector<S> row_offsets{};          ///< One for each row.
  Vector<S> column_offsets{};       ///< One for each column.
  Vector<Real<S>> column_scales{};  ///< One for each column; 0 for a constant one.
  std::optional<Interval> clip{};   ///< The range of all predictions, if they have one.
  /// Of the convex program; for a refined model, of the fit that it started from.
  double lambda = 0;
  /// The offsets are shrunk as if each row and column had this many more entries at the mean.
  double offset_ridge = 0;
  /// On the held-out entries, in the data's units, if any were held out.
  std::optional<double> validation_rmse{};
  Coverage coverage{};                             ///< Where the data says nothing.
  Report report{};                                 ///< How the computation went.
  CompletionModel model = CompletionModel::given;  ///< The one that was chosen or named.
  std::optional<HeldOut> held_out{};               ///< Empty if no entries were held out.
  ///@{
  /// The range that each column's predictions are kept in, if the data showed one.
  Vector<Real<S>> column_lows{};
  Vector<Real<S>> column_highs{};
  ///@}
  ///@{
  /// As in CompletionOptions, for the covariance model.
  double covariance_ridge = 0;
  bool heavy_tails = false;
  ///@}
  /// @private What fold_in and uncertainty need.
  detail::RowModel<detail::Wide<S>> row_model{};
  /// The models that could not be tried in full, and why; empty if all could. Under MPI a model can
  /// lose so only by an error that reaches every process.
  std::string failures{};
  /// What was blended with the linear model. If anything was, `low_rank` holds the blended fills,
  /// at whatever rank that takes, and `model` with its settings describes the linear model.
  TableParts parts{};
  /// Those that were given, with their gaps filled; but -1 stays in a column of names.
  Categories categories{};
  std::vector<Suspect> suspects{};  ///< Known values that look wrong.
  /// Not 0 for a column of two codes, whose predictions are one end of its range or the other.
  Vector<Real<S>> column_codes{};
  /// The standard deviation at each cell, if `parts` lists anything.
  Matrix<Real<S>> deviations{};
  /// @private
  detail::TableModel table_model{};
  /// If values were set aside: a row for each column, with the limits beyond which fold_in() sets a
  /// new value aside too. They lie halfway to the far values that the fit left out.
  Matrix<double> column_fences{};
  /// With logarithms or angles, every cell's prediction. The factors would lose the digits of one
  /// that is small for its column.
  Matrix<S> fills{};
  /// Columns with gaps that look like angles in degrees, and were not named as such.
  std::vector<Index> wrapping_columns{};

  /// The prediction for one cell.
  [[nodiscard]] S predict(Index row, Index col) const {
    return in_range(unclipped(low_rank(row, col), row, col), col);
  }

  /// The predictions for those cells, in their order.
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
