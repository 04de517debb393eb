#pragma once

#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/model/table/offsets.hpp"

namespace blws::detail {

/// Takes a constant off each column of `factor`, and gives the offsets of the other side what the
/// fitted values thereby lose. Each constant minimises lambda |factor|^2 + ridge |offsets|^2.
/// `reached` is 1 for the rows of `factor` that the fit sees, and 0 for the rest.
template <ScalarType S>
void move_into_offsets(Matrix<S>& factor, const Vector<S>& reached, const Reduction& own,
                       const Matrix<S>& other, Vector<S>& offsets, const Reduction& others,
                       double lambda, double ridge) {
  const double count = squared_norm<S>(reached, own);
  const Matrix<S> sums = inner_products<S>(reached, factor, own);
  const Matrix<S> overlaps = inner_products<S>(other, offsets, others);
  const Vector<double> sizes = squared_column_norms<S>(other, others);
  for (Index k = 0; k < factor.cols() && count > 0; ++k) {
    const S shift((lambda * Wide<S>(sums(0, k)) - ridge * Wide<S>(overlaps(k, 0))) /
                  (lambda * count + ridge * sizes[k]));
    add_scaled<S>(-shift, reached.data(), out(factor).column(k), factor.rows());
    add_scaled<S>(shift, in(other).column(k), offsets.data(), offsets.size());
  }
}

/// Offsets and low-rank term can stand in for each other, and fitting them by turns moves between
/// the two only as fast as lambda is large. This makes that move at once, without changing the fit.
template <ScalarType S>
void trade_offsets(Completion<S>& model, const Observations<S>& seen, const Frame<S>& frame,
                   const Space& space) {
  LowRank<S>& X = model.low_rank;
  if (X.rank() == 0 || !(model.lambda > 0)) return;
  const double unit = frame.unit();
  Vector<S> rows = zero_vector<S>(X.rows());
  Vector<S> columns = zero_vector<S>(X.cols());
  seen.for_each([&](Index, Index j, S) { columns[j] = frame.scales[j] > 0 ? 1 : 0; });
  for (Index i = 0; i < X.rows(); ++i) rows[i] = entries_of(seen, i).size > 0 ? 1 : 0;
  space.rows.sum(columns.data(), columns.size());
  Vector<S> shifts(X.cols());
  for (Index j = 0; j < X.cols(); ++j) {
    columns[j] = columns[j] == S(0) ? 0 : 1;
    shifts[j] = S(frame.standard(j, model.column_offsets[j]));
  }
  rescale(X.s, 1 / unit);
  rescale(model.row_offsets, 1 / unit);
  Matrix<S> L = scaled_columns<S>(X.U, roots_of(X.s));
  Matrix<S> R = scaled_columns<S>(X.V, roots_of(X.s));
  conjugate<S>(R);
  const bool means_alone = model.offset_ridge == infinity;
  const double ridge = means_alone ? 0 : model.offset_ridge;
  const Reduction whole = space.rows.replicated();
  if (!means_alone)
    move_into_offsets<S>(R, columns, whole, L, model.row_offsets, space.rows, model.lambda / unit,
                         ridge);
  move_into_offsets<S>(L, rows, space.rows, R, shifts, whole, model.lambda / unit, ridge);
  conjugate<S>(R);
  X = svd_of_product<S>(std::move(L), std::move(R), space);
  X.truncate(count_above(X.s, 0));
  rescale(X.s, unit);
  rescale(model.row_offsets, unit);
  for (Index j = 0; j < X.cols(); ++j)
    model.column_offsets[j] = S(frame.origins[j] + Wide<S>(shifts[j]) * frame.scales[j]);
}

}  // namespace blws::detail
