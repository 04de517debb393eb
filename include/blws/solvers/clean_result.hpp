#pragma once

#include <Eigen/SparseCore>
#include <string_view>

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"
#include "blws/kernels/dense/precision.hpp"

namespace blws {

/// Where a cell's expected value comes from.
enum class CleanModel {
  /// A low-rank fit of the whole matrix.
  factors
};

constexpr std::string_view to_string(CleanModel model) {
  return model == CleanModel::factors ? "factors" : "unknown";
}

/// `primal_residual` is how far the last pass moved the fit, in deviations of the noise.
struct CleanReport : Report {
  CleanModel model = CleanModel::factors;
  Index known = 0;    ///< The cells that are not missing.
  Index flagged = 0;  ///< Those of them that are outliers.
  double noise = 0;   ///< The median of the columns' noise levels.
  /// False if nothing but the columns' means stands above the noise. A cell is then judged only
  /// against the rest of its column.
  bool structured = false;
  /// Whether more directions stood above the noise than the limit on the rank let in.
  bool rank_limited = false;
  /// Whether the outliers came in patches, and were taken for objects as in footage.
  bool patchy = false;
  /// Those with no known cell. Nothing says what they hold, and their expected values are 0.
  Index empty_columns = 0;
};

/// D = low_rank + outliers + noise on the known cells.
template <ScalarType S>
struct Cleaning {
  /// The expected value of every cell, missing ones too.
  LowRank<S> low_rank{};
  /// D - low_rank in the flagged cells.
  Eigen::SparseMatrix<S> outliers{};
  /// The noise in cell (i, j) has the deviation row_noise[i] * column_noise[j]. The first is
  /// 1 for the median row, and the second is in the data's units.
  Vector<Real<S>> row_noise{};
  Vector<Real<S>> column_noise{};
  /// Each cell's signed misfit in deviations, corrected for its own pull on the fit. In single
  /// precision; NaN where D is missing.
  Matrix<detail::Single<S>> scores{};
  /// The flagged cells are those whose scores are larger than this in magnitude.
  double cut = 0;
  CleanReport report{};

  /// D with the expected values in its flagged and missing cells, and the others as they are.
  [[nodiscard]] Matrix<S> cleaned(const ConstBlock<S>& D) const {
    detail::require_shape("D", D.rows(), D.cols(), scores.rows(), scores.cols());
    Matrix<S> result = low_rank.dense();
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
