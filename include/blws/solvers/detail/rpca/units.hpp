#pragma once

#include "blws/solvers/detail/rpca/robust_scales.hpp"
#include "blws/solvers/detail/rpca/solve.hpp"

// Whether Robust PCA measures each column in its own scale.

namespace blws::detail {

/// Unscaled, the widest columns would take all of the sparse part. Chance gives a matrix of very
/// low rank some narrow columns too, so those count only in a table. A sample of the rows tells.
template <ScalarType S>
bool units_differ(const DenseStorage<S>& D, const Reduction& rows, DataKind kind) {
  constexpr double widely = 10;
  constexpr Index few = 20;  // Known cells. A couple of outliers could set the spread of fewer.
  const bool table = kind == DataKind::table;
  const Index own = D.transposed ? D.entries.cols() : D.entries.rows();
  const Index n = D.transposed ? D.entries.rows() : D.entries.cols();
  const Index m = rows.total_rows(own);
  if (n == 0 || (!table && m < 2 * n)) return false;
  Matrix<S> sample = zeros<S>(std::min(m, std::max<Index>(100, 20000 / n)), n);
  for (Index k = 0; k < sample.rows(); ++k) {
    const Index i = k * m / sample.rows() - rows.first_row();
    for (Index j = 0; j < n && i >= 0 && i < own; ++j)
      sample(k, j) = D.transposed ? D.entries(j, i) : D.entries(i, j);
  }
  rows.sum(sample.data(), sample.size());
  const RobustScales<S> scales(sample, {});
  std::vector<double> spreads;
  for (Index j = 0; j < n; ++j) {
    const Index known = std::count_if(&sample(0, j), &sample(0, j) + sample.rows(), is_finite<S>);
    if (scales.spreads[j] > 0 && (table || known >= few)) spreads.push_back(scales.spreads[j]);
  }
  return quantile(spreads, 1, {}) > widely * quantile(spreads, table ? 0 : 0.5, {});
}

template <ScalarType S>
Matrix<S> in_own_scales(const DenseStorage<S>& D, const Reduction& rows) {
  const Matrix<S> turned = D.transposed ? adjoint_of<S>(D.entries, false) : Matrix<S>();
  const In<S> columns = D.transposed ? in(turned) : D.entries;
  return RobustScales<S>(columns, rows).standardised(columns);
}

/// Whether the options leave `scale_columns` to the data.
inline bool leaves_units_open(const RobustPcaOptions& options) {
  return options.auto_scale_columns && !options.scale_columns && !options.lambda &&
         options.noise == 0 && options.schedule == PenaltySchedule::adaptive;
}

/// The options with `scale_columns` decided: as `wanted`, unless only the other way resumes their
/// checkpoint, which an earlier release may have written. `noise` gives the level for either way.
template <ScalarType S>
RobustPcaOptions with_units(const DenseStorage<S>& D, const Reduction& rows,
                            const RobustPcaOptions& given, bool wanted,
                            FunctionRef<double(bool scaled)> noise) {
  const auto options_for = [&](bool scaled) {
    RobustPcaOptions options = given;
    options.scale_columns = scaled;
    options.auto_scale_columns = false;
    options.noise = noise(scaled);
    return options;
  };
  const auto resumes = [&](const RobustPcaOptions& options) {
    const Matrix<S> scaled = options.scale_columns ? in_own_scales(D, rows) : Matrix<S>();
    const In<S> split = options.scale_columns ? in(scaled) : D.entries;
    try {
      checkpointer_for(split_problem<S>(split, rows, summarise<S>(split, rows), options), options);
      return true;
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  if (!leaves_units_open(given)) return options_for(given.scale_columns);
  RobustPcaOptions options = options_for(wanted);
  if (!rows.any(given.checkpoints != nullptr) || resumes(options)) return options;
  RobustPcaOptions other = options_for(!wanted);
  return resumes(other) ? other : options;
}

template <ScalarType S>
RobustPcaOptions settle_units(const DenseStorage<S>& D, const Reduction& rows,
                              const RobustPcaOptions& given) {
  const bool wanted = leaves_units_open(given) && units_differ(D, rows, given.kind);
  return with_units(D, rows, given, wanted, [&](bool) { return given.noise; });
}
BLWS_DETAIL_PRECOMPILED(settle_units)

}  // namespace blws::detail
