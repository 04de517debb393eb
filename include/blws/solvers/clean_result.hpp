#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"
#include "blws/kernels/dense/precision.hpp"
#include "blws/solvers/clean_options.hpp"

namespace blws {

/// What clean() found. `primal_residual` is how far the last pass moved the fit, in standard
/// deviations of the noise.
struct CleanReport : Report {
  CleanModel model = CleanModel::factors;  ///< The one that was chosen.
  Index known = 0;                         ///< The cells that are not missing.
  Index flagged = 0;                       ///< Those of them that are outliers.
  double noise = 0;                        ///< The median of the columns' noise levels.
  /// False if nothing but the columns' means stands above the noise. A cell is then judged only
  /// against the rest of its column.
  bool structured = false;
  /// Whether more directions stood above the noise than the limit on the rank let in.
  bool rank_limited = false;
  /// Whether the outliers came in patches, and were taken for objects as in footage.
  bool patchy = false;
  /// Those with no known cell. Nothing says what they hold, and their expected values are 0.
  Index empty_columns = 0;
  Index odd_rows = 0;  ///< How many rows have a score above the cut.
  /// Whether hardly more cells and rows are flagged than chance would flag in faultless data.
  bool looks_clean = false;
};

/// What clean() has learnt of normal rows, against which clean_rows() judges new ones. It is empty
/// for complex data. io::write_reference() saves it.
struct CleanReference {
  ///@{
  /// The library's own record, which may change.
  Index categories = 0;
  double share_wrong = 0;
  double doubt = 1;
  bool structured = false;
  Matrix<double> columns{};
  Matrix<double> indicators{};
  Matrix<double> mixtures{};
  Matrix<double> loadings{};
  Matrix<double> states{};
  Matrix<double> usual{};
  Matrix<double> unjudged{};
  ///@}

  /// The number of columns of numbers.
  [[nodiscard]] Index cols() const { return columns.rows() - indicators.rows(); }
  /// The model that judges new rows.
  [[nodiscard]] CleanModel model() const {
    return mixtures.size() > 0 ? CleanModel::rows : CleanModel::factors;
  }
};

namespace detail {

/// Calls visit(name, array) for each of a reference's arrays. Files and pickles use these names.
template <std::convertible_to<CleanReference> Reference>
void for_each_array(Reference& reference,
                    const std::invocable<const char*, decltype((reference.usual))> auto& visit) {
  visit("columns", reference.columns);
  visit("indicators", reference.indicators);
  visit("mixtures", reference.mixtures);
  visit("loadings", reference.loadings);
  visit("states", reference.states);
  visit("usual", reference.usual);
  visit("unjudged", reference.unjudged);
}

}  // namespace detail

/// D = low_rank + outliers + noise on the known cells.
template <ScalarType S>
struct Cleaning {
  /// The expected value of every cell, missing ones too. Its rank is low only under the model
  /// `factors`, where columns' means that are not zero usually add 1 to it.
  LowRank<S> low_rank{};
  Eigen::SparseMatrix<S> outliers{};  ///< D less its expected value in the flagged cells.
  /// The noise in cell (i, j) has the standard deviation row_noise[i] * column_noise[j]. The median
  /// row has 1.
  Vector<Real<S>> row_noise{};
  Vector<Real<S>> column_noise{};  ///< In the data's units.
  /// Each cell's signed misfit in standard deviations, corrected for its own pull on the fit. Under
  /// the models `rows` and `columns`, 3.5 stands for even odds that the cell is wrong. In single
  /// precision; NaN where D is missing.
  Matrix<detail::Single<S>> scores{};
  /// The flagged cells are those whose scores are larger than this in magnitude.
  double cut = 0;
  CleanReport report{};  ///< The counts, and the model that was chosen.
  /// How far each row stands out from the others. A typical row has about 0.
  Vector<double> row_scores{};
  /// For each row, the column that contributes most to that.
  std::vector<Index> row_columns{};
  CleanReference reference{};  ///< For clean_rows().
  /// @private What expected() gives, where it was found cell by cell; otherwise empty. `low_rank`
  /// loses the digits of a value that is small for its column.
  Matrix<S> predictions{};

  /// Whether a row's score is above the cut.
  [[nodiscard]] bool odd(Index row) const { return row_scores[row] > cut; }

  /// The expected value of every cell.
  [[nodiscard]] Matrix<S> expected() const {
    return predictions.size() > 0 ? predictions : low_rank.dense();
  }

  /// D with the expected values in its flagged and missing cells, and the others as they are.
  [[nodiscard]] Matrix<S> cleaned(const ConstBlock<S>& D) const {
    detail::require_shape("D", D.rows(), D.cols(), scores.rows(), scores.cols());
    Matrix<S> result = expected();
    for (Index j = 0; j < D.cols(); ++j) {
      typename Eigen::SparseMatrix<S>::InnerIterator outlier(outliers, j);
      for (Index i = 0; i < D.rows(); ++i) {
        if (outlier && outlier.row() == i) {
          ++outlier;
        } else if (!detail::is_missing(D(i, j))) {
          result(i, j) = D(i, j);
        }
      }
    }
    return result;
  }
};

}  // namespace blws
