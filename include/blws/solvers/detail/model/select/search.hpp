#pragma once

#include "blws/core/detail/meanwhile.hpp"
#include "blws/solvers/detail/model/models/list.hpp"

namespace blws::detail {

/// Noise's spectral norm, which lambda must match, grows with the root of the entries.
template <ScalarType S>
Completion<S> for_other_entries(Completion<S> planned, double factor) {
  planned.lambda *= std::sqrt(factor);
  return planned;
}

/// The planned model with no factors or row model to start from, for data with so many rows.
template <ScalarType S>
Completion<S> from_cold(Completion<S> planned, Index rows) {
  planned.low_rank = LowRank<S>::zero(rows, planned.low_rank.cols());
  planned.row_model = {};
  return planned;
}

template <ScalarType S>
void archive_model(Archive& archive, Completion<S>& model) {
  for_each_fitted_field(model, model.row_model,
                        [&]<std::copyable T>(const FieldInfo& /*info*/, T& field) {
                          if constexpr (Number<T>) {
                            archive.numbers(field);
                          } else if constexpr (std::same_as<T, LowRank<S>>) {
                            archive.factors(field);
                          } else {
                            archive.matrix(field);
                          }
                        });
}

/// Lets each linear model make its trials in each frame, and fits the best to all the entries.
template <ScalarType S>
class ModelSearch {
 public:
  /// `inherited`, unless its kind is `given`, is the best of an older search, and is tried first.
  ModelSearch(CompletionRun<S>& run, const Table<S>& table, const Judge<S>& judge,
              Completion<S> inherited)
      : run_(run),
        table_(table),
        folds_(judge.folds),
        frames_(frames_to_try(run.options, table)),
        trials_(run, table, judge),
        inherited_(std::move(inherited)) {}

  /// `on_folds` gets the winner as it was fitted to each. If it is cancelled, it gives the best
  /// trial so far.
  Completion<S> solve(const Coverage& coverage, std::vector<Completion<S>>& on_folds) {
    trials_.may_be_bare = may_be_bare(coverage);
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { fields(archive); });
    for (;; frame_ = 0) {
      search();
      const bool cancelled = run_.progress.cancelled();
      if (cancelled) run_.progress.report.status = Status::cancelled;
      if (inherited_.model != CompletionModel::given) return inherited_;
      if (!trials_.has_best()) trials_.throw_failure();
      Completion<S> model = cancelled ? best_trial() : start_on_all_rows();
      if (cancelled || trials_.attempt(model.model, [&] {
            model = fit_as_planned(run_, table_.seen, table_, model);
          })) {
        model.failures = trials_.failures;
        on_folds = trials_.best();
        return model;
      }
      // The winner has failed on all the entries, so the others compete without it.
      trials_.forget_best();
    }
  }

 private:
  void search() {
    const Meanwhile sampled(run_.rows, folds_.sample.rows);
    try_inherited();
    while (frame_ < std::ssize(frames_) && !run_.progress.cancelled()) {
      trials_.frame = frames_[frame_];
      Index position = 0;
      for_each_model<S>(models_, [&](LinearModel<S> auto& model) {
        if (position++ < finished_models_ || run_.progress.cancelled()) return;
        const CompletionModel name = model.kind.name;
        const bool wanted = run_.checkpointer.resuming() ||
                            (model.allowed(run_.options, table_.height, table_.seen.cols()) &&
                             !trials_.failed(name) && model.applies(trials_));
        if (wanted) trials_.attempt(name, [&] { model.search(trials_); });
        ++finished_models_;
      });
      frame_ = trials_.solved() ? std::ssize(frames_) : frame_ + 1;
      finished_models_ = 0;
      models_ = {};
      trials_.end_frame();
    }
  }

  /// Its settings are fitted afresh, since it may have seen what these folds hold out.
  void try_inherited() {
    for_each_model<S>([&](LinearModel<S> auto& model) {
      if (model.kind.name != inherited_.model) return;
      trials_.enter(model.kind, [&](const Observations<S>& training, Index /*fold*/) {
        const Completion<S> planned = from_cold(inherited_, training.rows());
        return fit_as_planned(run_, training, table_,
                              for_other_entries(planned, folds_.sample.share));
      });
    });
    if (!run_.progress.cancelled()) inherited_ = {};
  }

  /// For all the rows: those that were not sampled are folded in.
  [[nodiscard]] Completion<S> best_trial() const {
    Completion<S> model = trials_.best()[0];
    if (folds_.sample.share < 1) replace_rows(model, table_.seen, run_.rows);
    return for_other_entries(std::move(model), 1 / folds_.training_share);
  }

  /// A model that has learnt what to expect of a row finds the new ones in its first step.
  [[nodiscard]] Completion<S> start_on_all_rows() const {
    if (trials_.best()[0].row_model.noise.size() == 0) return best_trial();
    Completion<S> model = for_other_entries(trials_.best()[0], 1 / folds_.training_share);
    folds_.sample.spread(model);
    return model;
  }

  /// Bare factors have no offsets for an empty row, and their tolerance would leave a small column
  /// few digits beside a large one.
  [[nodiscard]] bool may_be_bare(const Coverage& coverage) const {
    constexpr double widest_ratio = 300;
    const CompletionOptions& options = run_.options;
    const std::vector<ColumnSummary<S>>& columns = table_.columns();
    const double size = pooled(columns).size(false);
    const bool even =
        std::all_of(columns.begin(), columns.end(), [&](const ColumnSummary<S>& column) {
          return column.size(false) == 0 || column.size(false) * widest_ratio > size;
        });
    return even && coverage.empty_rows + coverage.empty_columns == 0 && !options.scale_columns &&
           (options.center == Center::automatic || options.center == Center::none);
  }

  void fields(Archive& archive) {
    archive.numbers(frame_, finished_models_);
    archive_model(archive, inherited_);
    trials_.fields(archive, [&](Completion<S>& model) { archive_model(archive, model); });
    for_each_model<S>(models_, [&](LinearModel<S> auto& model) { model.fields(archive); });
    run_.progress.fields(archive);
  }

  CompletionRun<S>& run_;
  const Table<S>& table_;
  const Folds<S>& folds_;
  std::vector<Frame<S>> frames_;
  Trials<S> trials_;
  Completion<S> inherited_;
  Models<S> models_;
  Index frame_ = 0;
  Index finished_models_ = 0;
};

}  // namespace blws::detail
