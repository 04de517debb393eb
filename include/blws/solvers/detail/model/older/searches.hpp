#pragma once

#include "blws/solvers/detail/model/fits/given_program.hpp"
#include "blws/solvers/detail/model/gauss/covariances.hpp"
#include "blws/solvers/detail/model/older/version2_model.hpp"

// What is kept of a search that a checkpoint of state version 1 or 2 holds.

namespace blws::detail {

/// The first section of version 2. It is written again as it was while the final fit goes on.
template <ScalarType S>
class Version2Search {
 public:
  Version2Search(CompletionRun<S>& run, const Table<S>& table) : progress_(run.progress) {
    run.checkpointer.peek([&](Archive& archive) { count_folds(archive); });
    run.checkpointer.peek([&](Archive& archive) { fields(archive); });
    const auto cols = static_cast<double>(table.seen.cols());
    sampled_ = std::min(1.0, std::max(1e7 / pooled(table.columns()).count,
                                      2 * cols / static_cast<double>(table.height)));
  }

  void fields(Archive& archive) {
    position_fields(archive);
    for (Completion<S>& model : models_) version2_fields(archive, model);
    for (Moments<Wide<S>>& moments : moments_) moments.fields(archive);
    progress_.fields(archive);
  }

  [[nodiscard]] bool finished() const { return stage_ == 5; }

  /// With its lambda for all the rows.
  [[nodiscard]] Completion<S> best() const {
    Completion<S> model = models_[2 * moments_.size()];
    model.lambda /= std::sqrt(sampled_);
    return model;
  }

 private:
  /// The number of folds is not stored. Each has three models, whose U is followed by as many
  /// values as it has columns; the moments after them do not start that way.
  void count_folds(Archive& archive) {
    position_fields(archive);
    for (Index models = 0;; ++models) {
      Completion<S> model;
      std::int64_t values = 0;
      std::int64_t one = 0;
      archive.matrix(model.low_rank.U);
      archive.numbers(values, one);
      if (values != model.low_rank.U.cols() || one != 1) {
        if (models == 0 || models % 3 != 0) reject("the checkpoint's search is damaged");
        models_.resize(models);
        moments_.resize(models / 3);
        return;
      }
      for (Real<S> value = 0; values > 0; --values) archive.numbers(value);
      archive.matrix(model.low_rank.V);
      version2_fields_after_factors(archive, model);
    }
  }

  void position_fields(Archive& archive) {
    archive.numbers(stage_);
    for (char& byte : unused_) archive.numbers(byte);
  }

  Progress& progress_;
  double sampled_ = 1;  ///< The share of the rows that its folds held.
  std::int32_t stage_ = 0;
  /// Thirteen numbers of eight bytes, two booleans and an int: where that search stood.
  std::array<char, 13 * 8 + 2 + 4> unused_{};
  std::vector<Completion<S>> models_;  ///< On the path, on trial and the best, for each fold.
  std::vector<Moments<Wide<S>>> moments_;
};

/// The best model of an unfinished search of version 1; of the kind `given` if it had none.
template <ScalarType S>
Completion<S> best_of_version1(const ProgramState<S>& state, const Observations<S>& seen,
                               const CompletionRun<S>& run) {
  if (state.score == infinity) return {};
  Completion<S> model = start_of(state.program, seen, run);
  model.low_rank = state.start;
  model.lambda = state.program.lambda;
  model.model = model.lambda > 0 ? CompletionModel::convex : CompletionModel::exact;
  return model;
}

}  // namespace blws::detail
