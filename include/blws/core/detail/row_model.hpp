#pragma once

#include <optional>

#include "blws/core/types.hpp"

namespace blws::detail {

/// What a fitted model expects of a row. Less its column's offset, and over its column's scale,
/// entry j is unit * (row j of `features` times c, plus noise), where c is standard Gaussian.
template <ScalarType W>
struct RowModel {
  Matrix<W> features{};
  /// Each column's variance. It is empty for a convex program, whose own factors give the model.
  Vector<double> noise{};
  double unit = 1;
  /// Whether the features account for the row's offset.
  bool holds_offset = false;
  /// Rows differ in their variance, by a factor that is pulled toward 1 as if by this many entries.
  double row_freedom = infinity;
  /// Those factors, for the model's own rows; empty if all are 1.
  Vector<double> row_spreads{};
  /// Multiplies the model's standard deviations, so that they fit its errors on held-out entries.
  std::optional<double> calibration{};
  /// The mean posterior variances of the columns' factors and offset, for a later fit to start
  /// from.
  Vector<double> factor_variances{};
  /// The norm of what exact completion left of the entries, below which its factors say nothing.
  double misfit = 0;
  /// False for a model that was saved without its unit and its settings.
  bool takes_new_rows = true;
};

}  // namespace blws::detail
