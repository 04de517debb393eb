#pragma once

#include <vector>

#include "blws/solvers/detail/model/coverage.hpp"
#include "blws/solvers/detail/model/debias.hpp"
#include "blws/solvers/detail/model/validation.hpp"

namespace blws::detail {

template <ScalarType S>
void validate(const Observations<S>& seen, const Reduction& rows,
              const CompletionOptions& options) {
  rows.together([&] { validate(options); });
  require_nonempty("observations", rows.total_rows(seen.rows()), seen.cols());
  if (!rows.any(seen.size() > 0)) reject("observations is empty; it must hold at least 1 entry");
  if (is_complex<S> && options.clip) reject("clip is set; it applies to real data only");
}

template <ScalarType S>
std::function<void(Fingerprint&)> identity_of(const Observations<S>& seen) {
  return [&seen](Fingerprint& fingerprint) {
    fingerprint.add_numbers(seen.cols());
    fingerprint.add(seen.row_starts().data(), seen.row_starts().size());
    fingerprint.add(seen.columns().data(), seen.columns().size());
    fingerprint.add(seen.values().data(), seen.values().size());
  };
}

/// The model that the options name, when nothing is left to held-out entries.
inline ModelChoice given_choice(const CompletionOptions& options) {
  return {.center = options.center == Center::both ||
                    (options.center == Center::automatic && options.scale_columns),
          .lambda = options.lambda.value_or(0)};
}

template <ScalarType S>
Completion<S> finished_model(Completion<S> model, const ModelFitter<S>& fitter,
                             CompletionRun<S>& run, const Observations<S>& seen) {
  if (run.options.refit_singular_values) {
    refit_singular_values(model.low_rank, seen, fitter.values(seen), run.rows);
  }
  model.coverage = coverage(seen, run.rows);
  model.report = run.progress.finish();
  return model;
}

/// X with zero rows and columns added up to the given shape.
template <ScalarType S>
LowRank<S> enlarged(LowRank<S> X, Index rows, Index cols) {
  require_factors("previous.low_rank", X, X.rows(), X.cols());
  require_between("the earlier result's rows", X.rows(), 0, rows);
  require_between("the earlier result's columns", X.cols(), 0, cols);
  X.U.conservativeResizeLike(Matrix<S>::Zero(rows, X.rank()));
  X.V.conservativeResizeLike(Matrix<S>::Zero(cols, X.rank()));
  X.truncate((X.s.array() > 0).count());
  return X;
}

/// `previous`, if not null, is the start, and supplies what the options leave open.
template <ScalarType S>
Completion<S> complete(const Observations<S>& seen, const Reduction& rows,
                       const CompletionOptions& options, const BackendRef<S>& backend,
                       const Completion<S>* previous) {
  validate(seen, rows, options);
  CompletionRun<S> run(options, backend, rows, [&](Fingerprint& fingerprint) {
    identity_of(seen)(fingerprint);
    if (previous == nullptr) return;
    fingerprint.add_numbers(previous->lambda, previous->offset_ridge,
                            previous->column_offsets.size());
  });
  typename Validation<S>::State best{.choice = given_choice(options),
                                     .low_rank = LowRank<S>::zero(seen.rows(), seen.cols())};
  const bool open = !options.lambda && !is_exact(options.method);
  if (previous != nullptr) {
    best.low_rank = enlarged(previous->low_rank, seen.rows(), seen.cols());
    if (open) best.choice.lambda = previous->lambda;
    if (options.center == Center::automatic)
      best.choice.center = previous->column_offsets.size() > 0;
    if (previous->column_offsets.size() > 0) best.choice.ridge = previous->offset_ridge;
  }
  const Checkpointer::Section section(run.checkpointer,
                                      [&](Archive& archive) { best.fields(archive); });

  if (open && previous == nullptr && best.candidate < 2) {
    Validation<S> validation(run, seen);
    if (validation.possible()) {
      validation.search(best);
    } else if (options.method == CompletionMethod::apg) {
      reject("there are too few observations to choose lambda on; give lambda");
    }
    // Noise's spectral norm, which lambda must match, grows with the root of the entries.
    best.choice.lambda /= std::sqrt(1 - options.validation_share);
  }

  ModelFitter<S> fitter(run, seen, best.choice);
  fitter.model.low_rank = std::exchange(best.low_rank, {});
  if (run.progress.cancelled()) {
    fitter.model.lambda = best.choice.lambda;
    run.progress.report.status = Status::cancelled;
    run.progress.report.rank = fitter.model.low_rank.rank();
  } else {
    fitter.solve({.lambda = best.choice.lambda, .tolerance = options.tolerance});
  }
  if (best.error.rmse < infinity) fitter.model.validation_rmse = best.error.rmse;
  return finished_model<S>(std::move(fitter.model), fitter, run, seen);
}
BLWS_DETAIL_PRECOMPILED(complete)

template <ScalarType S>
std::vector<Completion<S>> complete_path(const Observations<S>& seen,
                                         const std::vector<double>& lambdas,
                                         const CompletionOptions& options,
                                         const BackendRef<S>& backend) {
  validate(seen, {}, options);
  if (options.lambda) reject("options.lambda is set; a path takes its values from lambdas");
  if (options.checkpoints != nullptr) reject("checkpoints is set; a path cannot be resumed");
  for (const double lambda : lambdas) {
    CompletionOptions one = options;
    one.lambda = lambda;
    validate(one);
  }
  CompletionRun<S> run(options, backend, {}, identity_of(seen));
  ModelFitter<S> fitter(run, seen, given_choice(options));
  std::vector<Completion<S>> path;
  for (const double lambda : lambdas) {
    if (run.progress.cancelled()) break;
    fitter.solve({.lambda = lambda, .tolerance = options.tolerance});
    path.push_back(finished_model<S>(fitter.model, fitter, run, seen));
  }
  return path;
}
BLWS_DETAIL_PRECOMPILED(complete_path)

template <ScalarType S>
double max_lambda(const Observations<S>& seen, const CompletionOptions& options) {
  validate(seen, {}, options);
  CompletionOptions unsaved = options;
  unsaved.checkpoints = nullptr;
  AutoSvd<S> unused;
  CompletionRun<S> run(unsaved, BackendRef<S>(unused), {}, identity_of(seen));
  return ModelFitter<S>(run, seen, given_choice(options)).max_lambda(1e-10);
}
BLWS_DETAIL_PRECOMPILED(max_lambda)

}  // namespace blws::detail
