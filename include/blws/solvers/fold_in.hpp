#pragma once

#include "blws/kernels/tall_svd.hpp"
#include "blws/solvers/detail/model/coverage.hpp"
#include "blws/solvers/detail/model/offsets.hpp"
#include "blws/solvers/detail/model/row_posterior.hpp"

namespace blws {
namespace detail {

template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  using W = Wide<S>;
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
  // A fitted row model has the row's offset among its features.
  model.row_offsets = zero_vector<S>(fit.column_offsets.size() > 0 ? new_rows.rows() : 0);
  if (fit.column_offsets.size() > 0 && !model.row_model.holds_offset)
    fit_row_offsets(model, new_rows);

  RowModel<W>& law = model.row_model;
  Matrix<W> coefficients(new_rows.rows(), law.features.cols());
  law.row_spreads.resize(new_rows.rows());
  for_each_range(new_rows.rows(), law.features.size(), [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      const RowPosterior<S> posterior(model, law, new_rows, i);
      const auto [mean, spread] = posterior.mean_and_spread();
      for (Index k = 0; k < mean.size(); ++k) coefficients(i, k) = mean[k];
      law.row_spreads[i] = spread;
    }
  });
  model.low_rank = low_rank_of<S>(coefficients, law.features, law.unit, {});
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
