#pragma once

#include <string>
#include <vector>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"

namespace blws::detail {

/// One of a blend's models, fitted to some neighbouring columns of the sheet. The model itself says
/// what its setting and its parameters mean.
struct SheetFit {
  std::string model{};
  Range columns{};
  Index setting = 0;
  Matrix<double> parameters{};
};

/// The fits of one model at one setting, which cover different columns and share a row of weights.
using Member = std::vector<SheetFit>;

/// A column of 0 and 1 for one level of a category.
struct Indicator {
  Index category = 0;
  int level = 0;
};

/// How a table becomes a sheet: its numbers, then scores that sum up those of a wide table, then
/// indicators.
struct SheetLayout {
  Vector<double> origins{};  ///< For each column of the sheet.
  Vector<double> scales{};
  Matrix<double> score_basis{};  ///< A row for each column of numbers.
  std::vector<Indicator> indicators{};
  /// Each category's commonest level, which has no indicator; -1 if it has too many to be filled.
  std::vector<int> usual_levels{};

  [[nodiscard]] Index numbers() const { return score_basis.rows(); }
  [[nodiscard]] Index first_indicator() const { return numbers() + score_basis.cols(); }
  [[nodiscard]] Index width() const { return origins.size(); }
};

/// The models that held-out entries chose for a table besides its linear one, and their weights.
struct BlendModel {
  SheetLayout layout{};
  std::vector<Member> members{};
  /// For each column of the sheet: the logarithm of the linear model's weight and of each member's,
  /// and then the power of its variance that divides a weight.
  Matrix<double> weights{};
  /// For each column, what makes the blend's variances those of its held-out errors.
  Vector<double> variance_factors{};
};

/// The logarithm of a weight of 0; a stored model holds only finite numbers.
inline constexpr double left_out = -1e30;

/// A column that is fitted as log(x + shift).
struct Logarithm {
  Index column = 0;
  double shift = 0;
  double least = 0;    ///< Of its fills.
  double highest = 0;  ///< Of the known logarithms.
};

/// A column of degrees.
struct Angle {
  Index column = 0;
  double low = 0;  ///< Its fills lie within a turn from here.
};

/// How the columns that were fitted come from a table's. Empty if they are the same.
struct OwnColumns {
  /// The table's column for each. An angle's stands twice.
  std::vector<Index> sources{};
  std::vector<Index> categories{};
  std::vector<Angle> angles{};  ///< In the order of `sources`.
  /// If there are any: the fit's arrays that have a row for each column, which the table's have
  /// not.
  std::vector<Matrix<double>> arrays{};

  [[nodiscard]] Index width() const { return std::ssize(sources); }
  [[nodiscard]] bool is_sine(Index k) const {
    return k > 0 && k < width() && sources[k] == sources[k - 1];
  }
  /// Those of the categories count on after those of the numbers.
  [[nodiscard]] Index given(Index k) const {
    return sources.empty() ? k
           : k < width()   ? sources[k]
                           : width() - std::ssize(angles) + categories.at(k - width());
  }
};

/// What a table's model needs to fill new rows.
struct TableModel {
  std::vector<Logarithm> logarithms{};
  BlendModel blend{};
  /// The linear model's own columns. Each is empty if it had none.
  Vector<double> offsets{};
  Vector<double> scales{};
  Vector<double> lows{};
  Vector<double> highs{};
  /// Puts 95% of the held-out entries within 1.96 of the fills' standard deviations.
  double calibration = 1;
  /// Each column's held-out error, which stands for the deviation of a known cell.
  Vector<double> errors{};
  /// All of the above is in these columns.
  OwnColumns own{};

  [[nodiscard]] bool fitted() const { return blend.layout.width() > 0; }
};

}  // namespace blws::detail
