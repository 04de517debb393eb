#pragma once

#include <vector>

#include "blws/solvers/detail/model/data/coverage.hpp"
#include "blws/solvers/detail/model/predict/contradicted_ranges.hpp"
#include "blws/solvers/detail/model/select/older_search.hpp"
#include "blws/solvers/detail/model/select/plan.hpp"
#include "blws/solvers/detail/model/select/search.hpp"

namespace blws::detail {

/// Carries out a plan by its route.
template <ScalarType S>
class CompletionDriver {
 public:
  CompletionDriver(CompletionRun<S>& run, const Observations<S>& seen, Plan<S>& plan)
      : run_(run), seen_(seen), plan_(plan), coverage_(coverage(seen, run.rows)) {
    if (plan.route != Route::program || plan.options.uncertainty)
      columns_ = summarise_columns(seen, run.rows);
  }

  Completion<S> solve() {
    Completion<S> model = plan_.route == Route::search  ? choose_model()
                          : plan_.route == Route::model ? fit_named_model()
                                                        : solve_named_program();
    if (model.model != CompletionModel::given && wants_ranges<S>(run_.options)) {
      drop_contradicted_ends(model, row_model_of(model), ranges_for(model, columns_, height()),
                             seen_, run_.rows);
    }
    Report& report = run_.progress.report;
    if (run_.progress.cancelled() && (!fitted_all_ || !report.converged()))
      report.status = Status::cancelled;
    report.rank = model.low_rank.rank();
    model.coverage = coverage_;
    model.report = run_.progress.finish();
    return model;
  }

  /// If entries were held out: how, and the model as it was fitted without them.
  std::optional<Folds<S>> held;
  std::vector<Completion<S>> on_folds;

 private:
  /// Fits a model like the one in hand to a fold's entries, which are this share of all.
  using FitToFold = FunctionRef<Completion<S>(CompletionRun<S>&, const Observations<S>&, double)>;

  [[nodiscard]] double height() const {
    return static_cast<double>(run_.rows.total_rows(seen_.rows()));
  }
  const Folds<S>& make_folds() {
    if (held) return *held;
    return held.emplace(seen_, run_.rows, run_.options.validation_share, run_.options.seed);
  }

  Completion<S> choose_model() {
    const Folds<S>& folds = make_folds();
    if (folds.parts.empty()) {
      if (run_.options.method == CompletionMethod::apg)
        reject("there are too few observations to choose lambda on; give lambda");
      plan_.program.lambda = 0;
      return solve_named_program();
    }
    if (run_.checkpointer.version() == 1) return resume_version1(folds);
    if (run_.checkpointer.version() == 2) return resume_version2(folds);
    return search(folds, {});
  }

  Completion<S> search(const Folds<S>& folds, Completion<S> inherited) {
    ModelSearch<S> search(run_, seen_, folds, columns_, std::move(inherited));
    Completion<S> model = search.solve(coverage_);
    fitted_all_ = search.fitted_all;
    if (fitted_all_) on_folds = search.on_folds();
    return model;
  }

  // An older search that had finished goes on with its final fit. Any other starts again, with its
  // best model as the first trial.

  Completion<S> resume_version1(const Folds<S>& folds) {
    ProgramState<S> state;
    run_.checkpointer.peek([&](Archive& archive) { state.fields(archive); });
    if (state.candidate >= 2) return solve_named_program();
    run_.checkpointer.start_anew();
    return search(folds, best_of_version1(state, seen_, run_));
  }

  Completion<S> resume_version2(const Folds<S>& folds) {
    Version2Search<S> older;
    const auto fields = [&](Archive& archive) { older.fields(archive, run_.progress); };
    run_.checkpointer.peek([&](Archive& archive) { older.count_folds(archive); });
    run_.checkpointer.peek(fields);
    const double sampled =
        older.sampled_share(height(), static_cast<double>(seen_.cols()), pooled(columns_).count);
    if (!older.finished()) {
      run_.checkpointer.start_anew();
      return search(folds, for_other_entries(older.best(), 1 / sampled));
    }
    const Checkpointer::Section section(run_.checkpointer, fields);
    const double share = folds.training_share / folds.sample.share * sampled;
    return fit_model(for_other_entries(older.best(), 1 / share), true);
  }

  Completion<S> fit_named_model() {
    Completion<S>& planned = plan_.model;
    Completion<S> origins =
        frame_of(columns_, plan_.program.center, run_.options.scale_columns).model(0);
    planned.column_offsets = std::move(origins.column_offsets);
    planned.column_scales = std::move(origins.column_scales);
    planned.lambda = plan_.program.lambda;
    planned.offset_ridge = plan_.program.ridge;
    return fit_model(planned, run_.options.uncertainty);
  }

  Completion<S> fit_model(const Completion<S>& planned, bool measured) {
    Completion<S> model = fit_as_planned(run_, seen_, columns_, planned);
    limit(model, run_.options, columns_, height());
    model.row_model.calibration = plan_.calibration;
    if (!measured) return model;
    measure(model, [&](CompletionRun<S>& run, const Observations<S>& training, double share) {
      const bool sampled =
          run.rows.total_rows(training.rows()) < run_.rows.total_rows(seen_.rows());
      return fit_as_planned(
          run, training, columns_,
          for_other_entries(sampled ? from_cold(planned, training.rows()) : planned, share));
    });
    return model;
  }

  Completion<S> solve_named_program() {
    ProgramState<S> state{plan_.program, std::move(plan_.model.low_rank)};
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { state.fields(archive); });
    Completion<S> model =
        solve_program<S>(run_, seen_, state.program, std::exchange(state.start, {}));
    if (state.rmse < infinity) model.validation_rmse = state.rmse;
    if (!run_.options.uncertainty) return model;
    measure(model, [&](CompletionRun<S>& run, const Observations<S>& training, double share) {
      Program smaller = state.program;
      smaller.lambda *= std::sqrt(share);
      return solve_program<S>(run, training, smaller,
                              LowRank<S>::zero(training.rows(), training.cols()));
    });
    return model;
  }

  /// Fits the same model again without some entries, to learn how large its errors are.
  void measure(Completion<S>& model, FitToFold fit) {
    if (run_.progress.cancelled()) return;
    const Folds<S>& folds = make_folds();
    if (folds.parts.empty()) reject("there are too few observations to measure the uncertainty on");
    CompletionOptions unsaved = run_.options;
    unsaved.checkpoints = nullptr;
    unsaved.duality_gap = false;
    CompletionRun<S> run(unsaved, run_.backend, folds.sample.rows, [](Fingerprint&) {});
    std::vector<Completion<S>> models;
    for (const Fold<S>& fold : folds.parts) {
      models.push_back(fit(run, fold.training, folds.training_share));
      if (!run.progress.cancelled()) continue;
      run_.progress.report.status = Status::cancelled;
      return;
    }
    Judge<S>(folds, columns_, model.column_scales.size() > 0).describe(models, model);
    on_folds = std::move(models);
  }

  CompletionRun<S>& run_;
  const Observations<S>& seen_;
  Plan<S>& plan_;
  Coverage coverage_;
  std::vector<ColumnSummary<S>> columns_;
  bool fitted_all_ = true;  ///< Whether the last solve was of all the entries.
};

}  // namespace blws::detail
