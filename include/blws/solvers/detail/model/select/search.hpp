#pragma once

#include "blws/solvers/detail/model/data/ranges.hpp"
#include "blws/solvers/detail/model/predict/new_rows.hpp"
#include "blws/solvers/detail/model/select/judge.hpp"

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

/// Chooses a model on held-out entries, and fits it to all.
template <ScalarType S>
class ModelSearch {
 public:
  /// `inherited`, unless its kind is `given`, is the best of an older search, and is tried first.
  ModelSearch(CompletionRun<S>& run, const Observations<S>& seen, const Folds<S>& folds,
              const std::vector<ColumnSummary<S>>& columns, Completion<S> inherited)
      : run_(run),
        seen_(seen),
        folds_(folds),
        columns_(columns),
        height_(run.rows.total_rows(seen.rows())),
        frames_(frames_to_try(run.options, columns, static_cast<double>(height_))),
        judge_(folds, columns, frames_[0].scaled),
        trials_(
            run, folds.parts, [this](Models& models) { return score(models); },
            judge_.score_of_means(), folds.resolution()),
        inherited_(std::move(inherited)) {}

  /// If it is cancelled, it gives the best trial so far.
  Completion<S> solve(const Coverage& coverage) {
    trials_.may_be_bare = may_be_bare(coverage);
    trials_.share_of_rows = folds_.sample.share;
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { fields(archive); });
    for (;;) {
      search();
      if (inherited_.model != CompletionModel::given) {
        clip(inherited_);
        return inherited_;
      }
      if (!trials_.has_best()) trials_.throw_failure();
      if (run_.progress.cancelled()) return described(best_trial());
      Completion<S> model = start_on_all_rows();
      fitted_all = trials_.attempt(model.model,
                                   [&] { model = fit_as_planned(run_, seen_, columns_, model); });
      if (fitted_all) return described(std::move(model));
      // The winner has failed on all the entries, so the others compete without it.
      trials_.forget_best();
      frame_ = 0;
    }
  }

  /// The winner as it was fitted to each fold.
  [[nodiscard]] const std::vector<Completion<S>>& on_folds() const { return trials_.best(); }

  bool fitted_all = false;

 private:
  using Models = typename Trials<S>::Models;

  /// While it lives, the run's solves are over the rows of the folds.
  class OnSampledRows {
   public:
    OnSampledRows(Reduction& rows, const Reduction& sampled)
        : rows_(rows), all_(std::exchange(rows, sampled)) {}
    OnSampledRows(const OnSampledRows&) = delete;
    OnSampledRows& operator=(const OnSampledRows&) = delete;
    ~OnSampledRows() { rows_ = all_; }

   private:
    Reduction& rows_;
    Reduction all_;
  };

  void search() {
    const OnSampledRows sampled(run_.rows, folds_.sample.rows);
    try_inherited();
    while (frame_ < std::ssize(frames_) && !run_.progress.cancelled()) {
      trials_.frame = frames_[frame_];
      Index position = 0;
      for_each_candidate<S>(candidates_, [&](auto& candidate) {
        if (position++ < finished_candidates_ || run_.progress.cancelled()) return;
        const CompletionModel name = candidate.kind.name;
        const bool wanted = run_.checkpointer.resuming() ||
                            (candidate.allowed(run_.options, height_, seen_.cols()) &&
                             !trials_.failed(name) && candidate.applies(trials_));
        if (wanted) trials_.attempt(name, [&] { candidate.search(trials_); });
        ++finished_candidates_;
      });
      frame_ = trials_.solved() ? std::ssize(frames_) : frame_ + 1;
      finished_candidates_ = 0;
      candidates_ = {};
      trials_.end_frame();
    }
  }

  /// Its settings are fitted afresh, since it may have seen what these folds hold out.
  void try_inherited() {
    with_candidate<S>(inherited_.model, [&](auto& candidate) {
      trials_.enter(candidate.kind, [&](const Observations<S>& training, Index /*fold*/) {
        const Completion<S> planned = from_cold(inherited_, training.rows());
        return fit_as_planned(run_, training, columns_,
                              for_other_entries(planned, folds_.sample.share));
      });
    });
    if (!run_.progress.cancelled()) inherited_ = {};
  }

  /// For all the rows: those that were not sampled are folded in.
  [[nodiscard]] Completion<S> best_trial() const {
    Completion<S> model = trials_.best()[0];
    if (folds_.sample.share < 1) {
      model.row_model = row_model_of(model);
      replace_rows(model, seen_, run_.rows);
    }
    return for_other_entries(std::move(model), 1 / folds_.training_share);
  }

  /// A model that has learnt what to expect of a row finds the new ones in its first step.
  [[nodiscard]] Completion<S> start_on_all_rows() const {
    if (trials_.best()[0].row_model.noise.size() == 0) return best_trial();
    Completion<S> model = for_other_entries(trials_.best()[0], 1 / folds_.training_share);
    folds_.sample.spread(model);
    return model;
  }

  double score(Models& models) const {
    for (Completion<S>& model : models) clip(model);
    return judge_.score(models);
  }

  void clip(Completion<S>& model) const {
    limit(model, run_.options, columns_, static_cast<double>(height_));
  }

  [[nodiscard]] Completion<S> described(Completion<S> model) const {
    clip(model);
    judge_.describe(trials_.best(), model);
    model.failures = trials_.failures;
    return model;
  }

  /// Bare factors have no offsets for an empty row, and their tolerance would leave a small column
  /// few digits beside a large one.
  [[nodiscard]] bool may_be_bare(const Coverage& coverage) const {
    constexpr double widest_ratio = 300;
    const CompletionOptions& options = run_.options;
    const double size = pooled(columns_).size(false);
    const bool even =
        std::all_of(columns_.begin(), columns_.end(), [&](const ColumnSummary<S>& column) {
          return column.size(false) == 0 || column.size(false) * widest_ratio > size;
        });
    return even && coverage.empty_rows + coverage.empty_columns == 0 && !options.scale_columns &&
           (options.center == Center::automatic || options.center == Center::none);
  }

  void fields(Archive& archive) {
    archive.numbers(frame_, finished_candidates_);
    archive_model(archive, inherited_);
    trials_.fields(archive, [&](Completion<S>& model) { archive_model(archive, model); });
    for_each_candidate<S>(candidates_, [&](auto& candidate) { candidate.fields(archive); });
    run_.progress.fields(archive);
  }

  CompletionRun<S>& run_;
  const Observations<S>& seen_;
  const Folds<S>& folds_;
  const std::vector<ColumnSummary<S>>& columns_;
  Index height_;
  std::vector<Frame<S>> frames_;
  Judge<S> judge_;
  Trials<S> trials_;
  Completion<S> inherited_;
  Candidates<S> candidates_;
  Index frame_ = 0;
  Index finished_candidates_ = 0;
};

}  // namespace blws::detail
