#pragma once

#include "blws/solvers/detail/model/predict/row_posterior.hpp"

namespace blws::detail {

/// Replaces a model's rows by others, each the posterior mean under the model's `row_model`.
template <ScalarType S>
void replace_rows(Completion<S>& model, const Observations<S>& new_rows, const Reduction& rows) {
  using W = Wide<S>;
  // A fitted row model has the row's offset among its features.
  model.row_offsets = zero_vector<S>(model.column_offsets.size() > 0 ? new_rows.rows() : 0);
  if (model.column_offsets.size() > 0 && !model.row_model.holds_offset)
    fit_row_offsets(model, new_rows);

  RowModel<W>& row_model = model.row_model;
  Matrix<W> coefficients(new_rows.rows(), row_model.features.cols());
  row_model.row_spreads.resize(new_rows.rows());
  for_each_range(new_rows.rows(), row_model.features.size(), [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      const RowPosterior<S> posterior(model, row_model, new_rows, i);
      const auto [mean, spread] = posterior.mean_and_spread();
      for (Index k = 0; k < mean.size(); ++k) coefficients(i, k) = mean[k];
      row_model.row_spreads[i] = spread;
    }
  });
  model.low_rank = low_rank_of<S>(coefficients, row_model.features, row_model.unit, rows);
}

}  // namespace blws::detail
