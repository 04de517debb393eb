#pragma once

#include <vector>

#include "blws/solvers/detail/model/coverage.hpp"
#include "blws/solvers/detail/model/final_fit.hpp"
#include "blws/solvers/detail/model/ranges.hpp"
#include "blws/solvers/detail/model/search.hpp"
#include "blws/solvers/detail/model/version1_search.hpp"

// From the options to one of three routes: the convex program that they name, a model that they
// name, or a model that held-out entries choose.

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
void identify(Fingerprint& fingerprint, const Observations<S>& seen) {
  fingerprint.add_numbers(seen.cols());
  fingerprint.add(seen.row_starts().data(), seen.row_starts().size());
  fingerprint.add(seen.columns().data(), seen.columns().size());
  fingerprint.add(seen.values().data(), seen.values().size());
}

/// X with zero rows and columns added up to the given shape.
template <ScalarType S>
LowRank<S> enlarged(const LowRank<S>& X, Index rows, Index cols) {
  require_factors("previous.low_rank", X, X.rows(), X.cols());
  require_between("the earlier result's rows", X.rows(), 0, rows);
  require_between("the earlier result's columns", X.cols(), 0, cols);
  LowRank<S> larger{zeros<S>(rows, X.rank()), X.s, zeros<S>(cols, X.rank())};
  copy<S>(X.U, out(larger.U).top(X.rows()));
  copy<S>(X.V, out(larger.V).top(X.cols()));
  larger.truncate(count_above(X.s, 0));
  return larger;
}

template <ScalarType S>
class CompletionDriver {
 public:
  /// `previous`, if not null, is the start, and supplies what the options leave open.
  CompletionDriver(CompletionRun<S>& run, const Observations<S>& seen,
                   const Completion<S>* previous)
      : run_(run),
        options_(run.options),
        seen_(seen),
        previous_(previous),
        coverage_(coverage(seen, run.rows)) {}

  Completion<S> solve() {
    const bool open = !options_.lambda && !is_exact(options_.method) && !options_.covariance_ridge;
    const bool chosen_before =
        open && previous_ != nullptr && previous_->model >= CompletionModel::offsets;
    Completion<S> model;
    if (open && previous_ == nullptr && run_.checkpointer.version() > 1) {
      model = choose_and_fit();
    } else if (chosen_before || (names_a_model(options_) && (!open || previous_->lambda > 0))) {
      model = fit_named_model(chosen_before);
    } else {
      model = solve_named_program(open);
    }
    Report& report = run_.progress.report;
    if (run_.progress.cancelled() && (!finished_ || !report.converged()))
      report.status = Status::cancelled;
    report.rank = model.low_rank.rank();
    model.coverage = coverage_;
    model.report = run_.progress.finish();
    return model;
  }

 private:
  [[nodiscard]] double height() const {
    return static_cast<double>(run_.rows.total_rows(seen_.rows()));
  }
  [[nodiscard]] Folds<S> make_folds() const {
    return {seen_, run_.rows, options_.validation_share, options_.seed};
  }

  /// Noise's spectral norm, which lambda must match, grows with the root of the entries.
  static void move_lambda(Completion<S>& plan, double entries_factor) {
    plan.lambda *= std::sqrt(entries_factor);
  }

  Completion<S> choose_and_fit() {
    const Folds<S> folds = make_folds();
    if (folds.parts.empty()) {
      if (options_.method == CompletionMethod::apg)
        reject("there are too few observations to choose lambda on; give lambda");
      return solve_named_program(false);
    }
    const std::vector<ColumnSummary<S>> columns = summarise_columns(seen_, run_.rows);
    const bool centred = options_.center != Center::none;
    const FramesToTry wanted = options_.scale_columns        ? FramesToTry{true, false}
                               : options_.auto_scale_columns ? frames_to_try(columns, height())
                                                             : FramesToTry{false, true};
    std::vector<Frame<S>> frames;
    if (wanted.own_scales) frames.push_back(frame_of(columns, centred, true));
    if (wanted.common_scale) frames.push_back(frame_of(columns, centred, false));
    const Judge<S> judge(folds, columns, wanted.own_scales, run_.rows);
    ModelSearch<S> search(run_, folds, judge, frames, may_be_plain(columns));
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { search.fields(archive); });
    search.run();

    Completion<S> model = search.best()[0];
    move_lambda(model, 1 / folds.training_share);
    finished_ = !run_.progress.cancelled();
    if (finished_) model = fit_as_planned(run_, seen_, columns, model);
    limit(model, columns);
    judge.describe(search.best(), model);
    return model;
  }

  /// Plain factors have no offsets for an empty row, and their tolerance would leave a small column
  /// few digits beside a large one.
  [[nodiscard]] bool may_be_plain(const std::vector<ColumnSummary<S>>& columns) const {
    constexpr double widest_ratio = 300;
    const double size = pooled(columns).size(false);
    const bool even =
        std::all_of(columns.begin(), columns.end(), [&](const ColumnSummary<S>& column) {
          return column.size(false) == 0 || column.size(false) * widest_ratio > size;
        });
    return even && coverage_.empty_rows + coverage_.empty_columns == 0 && !options_.scale_columns &&
           (options_.center == Center::automatic || options_.center == Center::none) &&
           options_.method == CompletionMethod::automatic && options_.refine != Refine::yes;
  }

  void limit(Completion<S>& model, const std::vector<ColumnSummary<S>>& columns) const {
    model.clip = options_.clip;
    if (options_.keep_in_range && !options_.clip) keep_in_range(model, columns, height());
  }

  Completion<S> fit_named_model(bool as_before) {
    const std::vector<ColumnSummary<S>> columns = summarise_columns(seen_, run_.rows);
    const bool had_offsets = previous_ == nullptr || previous_->column_offsets.size() > 0;
    const bool centred =
        options_.center == Center::automatic ? had_offsets : options_.center != Center::none;
    Completion<S> plan = frame_of(columns, centred, options_.scale_columns).model(seen_.rows());
    plan.model = options_.covariance_ridge        ? CompletionModel::covariance
                 : options_.refine == Refine::yes ? CompletionModel::bayes
                                                  : CompletionModel::convex;
    plan.lambda = options_.lambda.value_or(previous_ != nullptr ? previous_->lambda : 0);
    plan.offset_ridge = options_.offset_ridge.value_or(
        previous_ != nullptr ? previous_->offset_ridge : usual_offset_ridge);
    plan.covariance_ridge =
        options_.covariance_ridge.value_or(as_before ? previous_->covariance_ridge : 0);
    plan.heavy_tails = options_.heavy_tails || (as_before && previous_->heavy_tails);
    if (previous_ != nullptr)
      plan.low_rank = enlarged(previous_->low_rank, seen_.rows(), seen_.cols());
    if (as_before && may_refine(options_) && previous_->model >= CompletionModel::bayes) {
      plan.model = previous_->model;
      if (options_.scale_columns == (previous_->column_scales.size() > 0))
        plan.row_model = previous_->row_model;
    }
    if (plan.model == CompletionModel::convex && plan.lambda == 0)
      plan.model = CompletionModel::exact;

    Completion<S> model = fit_as_planned(run_, seen_, columns, plan);
    limit(model, columns);
    if (as_before && model.model == previous_->model)
      model.row_model.calibration = previous_->row_model.calibration;
    calibrate_if_asked(model,
                       [&](CompletionRun<S>& run, const Observations<S>& training, double share) {
                         Completion<S> smaller = plan;
                         move_lambda(smaller, share);
                         return fit_as_planned(run, training, columns, smaller);
                       });
    return model;
  }

  Completion<S> solve_named_program(bool open) {
    ProgramState<S> state{Program::of(options_), LowRank<S>::zero(seen_.rows(), seen_.cols())};
    if (previous_ != nullptr) {
      state.start = enlarged(previous_->low_rank, seen_.rows(), seen_.cols());
      if (open) state.program.lambda = previous_->lambda;
      if (options_.center == Center::automatic)
        state.program.center = previous_->column_offsets.size() > 0;
      if (previous_->column_offsets.size() > 0 && !options_.offset_ridge)
        state.program.ridge = previous_->offset_ridge;
    }
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { state.fields(archive); });
    if (open && previous_ == nullptr && state.candidate < 2)
      Version1Search<S>(run_, seen_).finish(state);
    finished_ = !run_.progress.cancelled();
    Completion<S> model =
        solve_program<S>(run_, seen_, state.program, std::exchange(state.start, {}));
    if (state.rmse < infinity) model.validation_rmse = state.rmse;
    calibrate_if_asked(model, [&](CompletionRun<S>& run, const Observations<S>& training,
                                  double share) {
      Program smaller = state.program;
      smaller.lambda *= std::sqrt(share);
      return solve_program<S>(run, training, smaller, LowRank<S>::zero(seen_.rows(), seen_.cols()));
    });
    return model;
  }

  /// Fits the same model again without some entries, to learn how large its errors are.
  void calibrate_if_asked(
      Completion<S>& model,
      FunctionRef<Completion<S>(CompletionRun<S>&, const Observations<S>&, double)> fit) {
    if (!options_.uncertainty || run_.progress.cancelled()) return;
    const Folds<S> folds = make_folds();
    if (folds.parts.empty()) reject("there are too few observations to measure the uncertainty on");
    CompletionOptions unsaved = options_;
    unsaved.checkpoints = nullptr;
    unsaved.duality_gap = false;
    CompletionRun<S> run(unsaved, run_.backend, run_.rows, [](Fingerprint&) {});
    std::vector<Completion<S>> models;
    for (const Fold<S>& fold : folds.parts) {
      models.push_back(fit(run, fold.training, folds.training_share));
      if (!run.progress.cancelled()) continue;
      run_.progress.report.status = Status::cancelled;
      return;
    }
    Judge<S>(folds, summarise_columns(seen_, run_.rows), model.column_scales.size() > 0, run_.rows)
        .describe(models, model);
  }

  CompletionRun<S>& run_;
  const CompletionOptions& options_;
  const Observations<S>& seen_;
  const Completion<S>* previous_;
  Coverage coverage_;
  bool finished_ = true;  ///< Whether the last solve was of all the entries.
};

template <ScalarType S>
Completion<S> complete(const Observations<S>& seen, const Reduction& rows,
                       const CompletionOptions& options, const BackendRef<S>& backend,
                       const Completion<S>* previous) {
  validate(seen, rows, options);
  CompletionRun<S> run(options, backend, rows, [&](Fingerprint& fingerprint) {
    identify(fingerprint, seen);
    if (previous == nullptr) return;
    fingerprint.add_numbers(previous->lambda, previous->offset_ridge,
                            previous->column_offsets.size());
  });
  return CompletionDriver<S>(run, seen, previous).solve();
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
  if (names_a_model(options) || options.uncertainty) {
    reject(
        "a path solves the convex program alone; leave out refine, joint offsets and uncertainty");
  }
  for (const double lambda : lambdas) {
    CompletionOptions one = options;
    one.lambda = lambda;
    validate(one);
  }
  CompletionRun<S> run(options, backend, {}, [](Fingerprint&) {});
  Completion<S> model = start_of(Program::of(options), seen, run);
  model.coverage = coverage(seen, {});
  Remainder<S> remainder(run, seen, model);
  std::vector<Completion<S>> path;
  for (const double lambda : lambdas) {
    if (run.progress.cancelled()) break;
    remainder.solve(model, {.lambda = lambda, .tolerance = options.tolerance});
    model.report = run.progress.finish();
    path.push_back(model);
    refit_values_if_asked(path.back(), seen, run);
  }
  return path;
}
BLWS_DETAIL_PRECOMPILED(complete_path)

template <ScalarType S>
double max_lambda(const Observations<S>& seen, const CompletionOptions& options) {
  validate(seen, {}, options);
  CompletionOptions unsaved = options;
  unsaved.checkpoints = nullptr;
  FullSvd<S> unused;
  CompletionRun<S> run(unsaved, BackendRef<S>(unused), {}, [](Fingerprint&) {});
  return Remainder<S>(run, seen, start_of(Program::of(options), seen, run)).max_lambda(1e-10);
}
BLWS_DETAIL_PRECOMPILED(max_lambda)

}  // namespace blws::detail
