#pragma once

#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/model/candidates/list.hpp"
#include "blws/solvers/detail/model/data/coverage.hpp"
#include "blws/solvers/detail/model/predict/new_rows.hpp"

namespace blws {
namespace detail {

template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  const Stopwatch clock;
  const LowRank<S>& X = fit.low_rank;
  require_factors("fit.low_rank", X, X.rows(), X.cols());
  require_nonempty("new_rows", new_rows.rows(), new_rows.cols());
  require_shape("new_rows", new_rows.rows(), new_rows.cols(), new_rows.rows(), X.cols());

  Completion<S> model = fit;
  model.validation_rmse.reset();
  model.held_out.reset();
  model.coverage = coverage(new_rows, {});
  model.row_model = row_model_of(fit);
  replace_rows(model, new_rows, {});
  model.report = {.status = Status::converged,
                  .iterations = 1,
                  .rank = model.low_rank.rank(),
                  .seconds = clock.seconds()};
  return model;
}
BLWS_DETAIL_PRECOMPILED(fold_in)

}  // namespace detail

/// A model of new rows, such as new users, from a fitted one, without solving again. Each row is a
/// ridge regression on the columns' factors: the equation that the fitted rows themselves satisfy.
template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  return detail::fold_in<S>(fit, new_rows);
}

}  // namespace blws
