#pragma once

#include <vector>

#include "blws/solvers/detail/model/gauss/row_posterior.hpp"

namespace blws {
namespace detail {

/// Whether the fit keeps its own, as a blend does. Throws if it has none and cannot find them.
template <ScalarType S>
bool has_deviations(const Completion<S>& fit, const Observations<S>& seen) {
  const bool kept = fit.deviations.size() > 0;
  require_shape("seen", seen.rows(), seen.cols(),
                kept ? fit.deviations.rows() : fit.low_rank.rows(),
                kept ? fit.deviations.cols() : fit.low_rank.cols());
  if (!kept && !fit.row_model.calibration) {
    reject(
        "this model was not checked on held-out entries, so its uncertainty is unknown; fit it "
        "with the option uncertainty");
  }
  return kept;
}

template <ScalarType S>
std::vector<Real<S>> uncertainty_of_cells(const Completion<S>& fit, const Observations<S>& seen,
                                          const std::vector<Cell>& cells) {
  std::vector<std::vector<Index>> by_row(seen.rows());
  for (Index k = 0; k < std::ssize(cells); ++k) {
    require_between("row", cells[k].row, 0, seen.rows() - 1);
    require_between("column", cells[k].col, 0, seen.cols() - 1);
    by_row[cells[k].row].push_back(k);
  }
  std::vector<Real<S>> deviations(cells.size());
  if (has_deviations(fit, seen)) {
    for (std::size_t k = 0; k < cells.size(); ++k)
      deviations[k] = fit.deviations(cells[k].row, cells[k].col);
    return deviations;
  }
  for_each_posterior<S>(
      fit, seen, [&](Index i) { return !by_row[i].empty(); },
      [&](Index i, const RowPosterior<S>& posterior) {
        for (const Index k : by_row[i])
          deviations[k] = to_real<S>(posterior.deviation(cells[k].col));
      });
  return deviations;
}
BLWS_DETAIL_PRECOMPILED(uncertainty_of_cells)

template <ScalarType S>
Matrix<Real<S>> uncertainty_of_gaps(const Completion<S>& fit, const Observations<S>& seen) {
  if (!has_deviations(fit, seen)) return deviations_in_gaps(fit, seen);
  Matrix<Real<S>> deviations = fit.deviations;
  seen.for_each([&](Index i, Index j, S) { deviations(i, j) = 0; });
  return deviations;
}
BLWS_DETAIL_PRECOMPILED(uncertainty_of_gaps)

}  // namespace detail

/// The standard deviation of the true value about each cell's prediction. `seen` is what the model
/// was fitted to, or folded in from. The deviations are scaled so that 95% of the held-out entries
/// lay within 1.96 of them.
template <ScalarType S>
std::vector<Real<S>> uncertainty(const Completion<S>& fit, const Observations<S>& seen,
                                 const std::vector<Cell>& cells) {
  return detail::uncertainty_of_cells<S>(fit, seen, cells);
}

/// The same for every gap, with 0 where an entry was observed.
template <ScalarType S>
Matrix<Real<S>> uncertainty(const Completion<S>& fit, const Observations<S>& seen) {
  return detail::uncertainty_of_gaps<S>(fit, seen);
}

}  // namespace blws
