#pragma once

#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

/// What a checkpoint holds of a model that is being tried.
template <ScalarType S>
void model_fields(Archive& archive, Completion<S>& model) {
  archive.factors(model.low_rank);
  archive.matrix(model.row_offsets);
  archive.matrix(model.column_offsets);
  archive.matrix(model.column_scales);
  RowModel<Wide<S>>& law = model.row_model;
  archive.numbers(model.model, model.lambda, model.offset_ridge, model.covariance_ridge,
                  model.heavy_tails, law.unit, law.holds_offset, law.row_freedom);
  archive.matrix(law.features);
  for (Vector<double>* values : {&law.noise, &law.row_spreads, &law.doubts})
    archive.matrix(*values);
}

}  // namespace blws::detail
