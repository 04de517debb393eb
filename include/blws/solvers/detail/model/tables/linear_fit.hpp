#pragma once

#include "blws/solvers/detail/model/select/driver.hpp"
#include "blws/solvers/detail/model/tables/fill.hpp"

namespace blws::detail {

inline Categories only_rows(const Categories& categories, const std::vector<Index>& rows) {
  Categories kept(std::ssize(rows), categories.cols());
  for (Index c = 0; c < kept.cols(); ++c) {
    for (Index i = 0; i < kept.rows(); ++i) kept(i, c) = categories(rows[i], c);
  }
  return kept;
}

/// A linear model, with the entries that were held out from it if any were.
template <ScalarType S>
struct LinearFit {
  Completion<S> model;
  std::optional<Folds<S>> folds;
  std::vector<Completion<S>> on_folds;
};

template <ScalarType S>
LinearFit<S> fit_linear(CompletionRun<S>& run, const Observations<S>& seen, Plan<S> plan) {
  CompletionDriver<S> driver(run, seen, plan);
  Completion<S> model = driver.solve();
  for (Completion<S>& on_fold : driver.on_folds) {
    on_fold.clip = model.clip;
    on_fold.column_lows = model.column_lows;
    on_fold.column_highs = model.column_highs;
    on_fold.row_model.calibration = model.row_model.calibration;
  }
  return {std::move(model), std::move(driver.held), std::move(driver.on_folds)};
}

/// The rows that a table's parts are chosen on, filled by the linear model with and without the
/// held-out entries. Of a long table they are a few stretches, so that rows keep their neighbours.
template <std::floating_point S>
struct Pilot {
  Pilot(const LinearFit<S>& linear, const Observations<S>& seen, const Categories& categories,
        const CompletionOptions& options) {
    if (linear.on_folds.empty() || linear.folds->sample.share == 1) {
      table = filled_by(linear.model, seen, categories);
      if (linear.folds) folds = linear.folds;
      for (std::size_t f = 0; f < linear.on_folds.size(); ++f)
        filled.push_back(filled_by(linear.on_folds[f], folds->parts[f].training, categories));
      return;
    }
    constexpr int stretches = 16;
    const double share = linear.folds->sample.share;
    std::vector<Index> rows;
    for (int k = 0; k < stretches; ++k) {
      const Range part = split(seen.rows(), k, stretches);
      const auto count = static_cast<Index>(std::ceil(share * static_cast<double>(part.size)));
      for (Index i = 0; i < count; ++i) rows.push_back(part.begin + i);
    }
    const Observations<S> some = only_rows(seen, rows);
    const Categories theirs = only_rows(categories, rows);
    table = filled_by(with_rows(linear.model, some), some, theirs);
    folds.emplace(some, Reduction(), options.validation_share, options.seed, false);
    for (const Fold<S>& fold : folds->parts)
      filled.push_back(filled_by(with_rows(linear.model, fold.training), fold.training, theirs));
  }

  FilledTable table;
  std::optional<Folds<S>> folds;
  std::vector<FilledTable> filled;  ///< One for each fold.
};

}  // namespace blws::detail
