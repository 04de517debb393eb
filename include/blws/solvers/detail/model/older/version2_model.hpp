#pragma once

#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

template <ScalarType S>
void version2_fields_after_factors(Archive& archive, Completion<S>& model) {
  archive.matrix(model.row_offsets);
  archive.matrix(model.column_offsets);
  archive.matrix(model.column_scales);
  RowModel<Wide<S>>& rows = model.row_model;
  archive.numbers(model.model, model.lambda, model.offset_ridge, model.covariance_ridge,
                  model.heavy_tails, rows.unit, rows.holds_offset, rows.row_freedom);
  archive.matrix(rows.features);
  for (Vector<double>* values : {&rows.noise, &rows.row_spreads, &rows.factor_variances})
    archive.matrix(*values);
}

/// A model as checkpoints of state version 2 hold it.
template <ScalarType S>
void version2_fields(Archive& archive, Completion<S>& model) {
  archive.factors(model.low_rank);
  version2_fields_after_factors(archive, model);
}

}  // namespace blws::detail
