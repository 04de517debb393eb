#pragma once

#include "blws/solvers/detail/model/predict/fill.hpp"
#include "blws/solvers/detail/model/predict/own_columns.hpp"
#include "blws/solvers/detail/model/screen/suspects.hpp"
#include "blws/solvers/detail/model/table/checks.hpp"
#include "blws/solvers/detail/model/table/coverage.hpp"

namespace blws {
namespace detail {

template <ScalarType S>
void take_new_rows(Completion<S>& model, const Observations<S>& new_rows,
                   const Categories& categories) {
  std::optional<Observations<S>> sound;
  if constexpr (!is_complex<S>) {
    if (model.column_fences.size() > 0)
      model.suspects = beyond_fences(new_rows, model.column_fences);
    if (!model.suspects.empty()) sound = without_suspects(new_rows, model.suspects);
  }
  const Observations<S>& entries = sound ? *sound : new_rows;
  if (!model.table_model.fitted()) {
    if (categories.cols() > 0) reject("categories are given, but the model was fitted without any");
    replace_rows(model, entries, {});
  } else if constexpr (!is_complex<S>) {
    replace_table_rows(model, entries, categories);
  }
}

template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows,
                      const Categories& categories) {
  const Stopwatch clock;
  const LowRank<S>& X = fit.low_rank;
  require_factors("fit.low_rank", X, X.rows(), X.cols());
  require_nonempty("new_rows", new_rows.rows(), new_rows.cols());
  require_shape("new_rows", new_rows.rows(), new_rows.cols(), new_rows.rows(), X.cols());
  if (!fit.row_model.takes_new_rows)
    reject("an earlier release saved this model without what new rows need; fit it again");

  require_categories(categories, new_rows.rows());
  Completion<S> model = without_rows(fit);
  if (const OwnColumns& own = fit.table_model.own; is_complex<S> || own.width() == 0) {
    take_new_rows(model, new_rows, categories);
  } else if constexpr (!is_complex<S>) {
    if (categories.cols() > 0)
      require_shape("categories", categories.rows(), categories.cols(), new_rows.rows(),
                    std::ssize(own.categories));
    const Observations<S> fitted = in_own_columns(own, new_rows);
    to_own_columns(model);
    take_new_rows(model, fitted, columns_from(categories, own.categories));
    to_given_columns(model, fitted, new_rows, own);
  }
  model.coverage = coverage(new_rows, {});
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
/// All that the fit's `parts` lists applies too. With row order, the new rows are a series of their
/// own; with row groups, each draws on what the fit learnt of its subject.
template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  return detail::fold_in<S>(fit, new_rows, {});
}

/// The same for a table with categories, whose levels are numbered as they were in the fit.
template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows,
                      const Categories& categories) {
  return detail::fold_in<S>(fit, new_rows, categories);
}

}  // namespace blws
