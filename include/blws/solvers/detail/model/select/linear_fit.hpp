#pragma once

#include "blws/solvers/detail/model/older/searches.hpp"
#include "blws/solvers/detail/model/screen/contradicted_ranges.hpp"
#include "blws/solvers/detail/model/select/plan.hpp"
#include "blws/solvers/detail/model/select/search.hpp"
#include "blws/solvers/detail/model/table/coverage.hpp"

namespace blws::detail {

/// Carries out a plan by its route. `folds` may be null unless that is a search or the uncertainty
/// is wanted.
template <ScalarType S>
class LinearFit {
 public:
  LinearFit(CompletionRun<S>& run, const Table<S>& table, Plan<S> plan, const Folds<S>* folds)
      : run_(run), table_(table), folds_(folds) {
    const Coverage covered = coverage(table.seen, run.rows);
    if (plan.route == Route::search) choose_model(plan, covered);
    if (plan.route == Route::model) fit_named_model(plan);
    if (plan.route == Route::program) solve_named_program(plan);
    if (model.model != CompletionModel::given && wants_ranges<S>(run.options))
      drop_contradicted_ends(model, table);
    share_limits();
    Report& report = run.progress.report;
    if (run.progress.cancelled() && !report.converged()) report.status = Status::cancelled;
    report.rank = model.low_rank.rank();
    model.coverage = covered;
    model.report = run.progress.finish();
  }

  /// Fits the planned model to each fold, to learn how large its errors are.
  void measure_like(const Completion<S>& planned) {
    measure([&](CompletionRun<S>& run, const Observations<S>& training, double share) {
      const Completion<S> start =
          folds_->sample.share < 1 ? from_cold(planned, training.rows()) : planned;
      return fit_as_planned(run, training, table_, for_other_entries(start, share));
    });
  }

  Completion<S> model;
  /// If entries were held out: the model as it was fitted without them, and their judge.
  std::vector<Completion<S>> on_folds;
  std::optional<Judge<S>> judge;

 private:
  /// An older search that had finished goes on with its final fit. Any other starts again, with its
  /// best model as the first trial.
  void choose_model(Plan<S>& plan, const Coverage& covered) {
    Completion<S> inherited;
    if (folds_->parts.empty()) {
      if (run_.options.method == CompletionMethod::apg)
        reject("there are too few observations to choose lambda on; give lambda");
      plan.program.lambda = 0;
      return solve_named_program(plan);
    }
    if (run_.checkpointer.version() == 1) {
      ProgramState<S> state;
      run_.checkpointer.peek([&](Archive& archive) { state.fields(archive); });
      if (state.candidate >= 2) return solve_named_program(plan);
      inherited = best_of_version1(state, table_.seen, run_);
    } else if (run_.checkpointer.version() == 2) {
      Version2Search<S> older(run_, table_);
      inherited = older.best();
      if (older.finished()) {
        const Checkpointer::Section section(run_.checkpointer,
                                            [&](Archive& archive) { older.fields(archive); });
        return fit_model(
            for_other_entries(inherited, folds_->sample.share / folds_->training_share), {}, true);
      }
    }
    // Its columns are still in the table's order.
    if (run_.checkpointer.version() < 3) run_.checkpointer.start_anew(4);
    judge.emplace(*folds_, table_, frames_to_try(run_.options, table_)[0].scaled);
    model = ModelSearch<S>(run_, table_, *judge, std::move(inherited)).solve(covered, on_folds);
    limit(model, run_.options, table_);
    if (!on_folds.empty()) describe(*judge);
  }

  void fit_named_model(Plan<S>& plan) {
    Completion<S> planned =
        frame_of(table_.columns(), plan.program.center, run_.options.scale_columns).model(0);
    plan.model.column_offsets = std::move(planned.column_offsets);
    plan.model.column_scales = std::move(planned.column_scales);
    plan.model.lambda = plan.program.lambda;
    plan.model.offset_ridge = plan.program.ridge;
    fit_model(plan.model, plan.calibration, run_.options.uncertainty);
  }

  void fit_model(const Completion<S>& planned, std::optional<double> calibration, bool measured) {
    model = fit_as_planned(run_, table_.seen, table_, planned);
    limit(model, run_.options, table_);
    model.row_model.calibration = calibration;
    if (measured) measure_like(planned);
  }

  void solve_named_program(Plan<S>& plan) {
    ProgramState<S> state{plan.program, std::move(plan.model.low_rank)};
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { state.fields(archive); });
    model = solve_program<S>(run_, table_.seen, state.program, std::exchange(state.start, {}));
    if (state.rmse < infinity) model.validation_rmse = state.rmse;
    if (!run_.options.uncertainty) return;
    measure([&](CompletionRun<S>& run, const Observations<S>& training, double share) {
      Program smaller = state.program;
      smaller.lambda *= std::sqrt(share);
      return solve_program<S>(run, training, smaller,
                              LowRank<S>::zero(training.rows(), training.cols()));
    });
  }

  /// `fit` fits a model like the one in hand to a fold's entries, which are this share of all.
  void measure(FunctionRef<Completion<S>(CompletionRun<S>&, const Observations<S>&, double)> fit) {
    on_folds.clear();
    if (run_.progress.cancelled()) return;
    if (folds_->parts.empty())
      reject("there are too few observations to measure the uncertainty on");
    CompletionOptions unsaved = run_.options;
    unsaved.checkpoints = nullptr;
    unsaved.duality_gap = false;
    CompletionRun<S> run(unsaved, run_.backend, folds_->sample.rows, [](Fingerprint&) {});
    for (const Fold<S>& fold : folds_->parts) {
      on_folds.push_back(fit(run, fold.training, folds_->training_share));
      if (!run.progress.cancelled()) continue;
      run_.progress.report.status = Status::cancelled;
      return on_folds.clear();
    }
    describe(judge.emplace(*folds_, table_, model.column_scales.size() > 0));
    share_limits();
  }

  void describe(const Judge<S>& by) {
    constexpr double enough =
        20000;  // They fix the share within the intervals to a fifth of a percent.
    model.row_model.calibration.reset();
    share_limits();
    model.row_model.calibration = by.describe(by.guesses(on_folds, enough), model);
  }

  void share_limits() {
    for (Completion<S>& fit : on_folds) {
      fit.clip = model.clip;
      fit.column_lows = model.column_lows;
      fit.column_highs = model.column_highs;
      fit.row_model.calibration = model.row_model.calibration;
    }
  }

  CompletionRun<S>& run_;
  const Table<S>& table_;
  const Folds<S>* folds_;
};

}  // namespace blws::detail
