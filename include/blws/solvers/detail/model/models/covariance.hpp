#pragma once

#include "blws/solvers/detail/model/fits/covariance_fit.hpp"
#include "blws/solvers/detail/model/models/model.hpp"

namespace blws::detail {

/// The whole covariance of a table's shorter side.
template <ScalarType S>
class CovarianceModel : public LinearDefaults<S> {
 public:
  static constexpr ModelKind kind{CompletionModel::covariance, 1, true};

  static bool allowed(const CompletionOptions& options, Index rows, Index cols) {
    return may_refine(options) && options.max_rank.value_or(rows) >= std::min(rows, cols);
  }
  static bool named_by(const CompletionOptions& options) {
    return options.covariance_ridge.has_value();
  }

  static bool applies(const Trials<S>& trials) {
    const CovarianceBudget table(trials.first_training(), trials.run.rows);
    // A refinement that switched off all but a tenth of the directions has found the structure.
    const Completion<S>& best = trials.best()[0];
    const bool few_directions = best.model == CompletionModel::bayes &&
                                10 * static_cast<double>(best.low_rank.rank()) <= table.variables;
    return !trials.solved() && !few_directions && table.variables > 1 &&
           table.density >= table_density && table.affordable_samples >= table.least_samples();
  }

  /// For Gaussian samples, and then for heavy tails.
  void search(Trials<S>& trials) {
    if (!settings_.heavy_tails) {
      if (!lower_ridge(trials)) return;
      *this = {};
      settings_.heavy_tails = true;
    }
    lower_ridge(trials);
  }

  void fields(Archive& archive) {
    std::uint64_t folds = moments_.size();
    archive.numbers(settings_.ridge, settings_.heavy_tails, last_score_, folds);
    moments_.resize(folds);
    for (Moments<Wide<S>>& moments : moments_) moments.fields(archive);
  }

  static void take_settings(const CompletionOptions& options, const Completion<S>* earlier,
                            Completion<S>& planned) {
    planned.covariance_ridge =
        options.covariance_ridge.value_or(earlier != nullptr ? earlier->covariance_ridge : 0);
    planned.heavy_tails = earlier != nullptr ? earlier->heavy_tails : options.heavy_tails;
  }

  static Completion<S> fit(CompletionRun<S>& run, const Observations<S>& seen,
                           const Frame<S>& frame, const Completion<S>& planned) {
    Completion<S> model = fit_covariance<S>(
        run, seen, frame, {planned.covariance_ridge, planned.heavy_tails}, nullptr);
    model.lambda = planned.lambda;
    return model;
  }

 private:
  /// Goes on while the error falls. False if it was cancelled or failed.
  bool lower_ridge(Trials<S>& trials) {
    constexpr double least_ridge = 1e-7;
    constexpr double gains_left = 5;  // At most, since they shrink from step to step.
    moments_.resize(trials.on_path.size());
    for (; settings_.ridge > least_ridge; settings_.ridge *= CovarianceSettings::ridge_step) {
      const auto score = trials.enter(kind, [&](const Observations<S>& training, Index fold) {
        Completion<S> model =
            fit_covariance<S>(trials.run, training, trials.frame, settings_, &moments_[fold]);
        model.lambda = trials.on_path[fold].lambda;
        return model;
      });
      if (!score) return false;
      const double last = std::exchange(last_score_, *score);
      const bool can_catch_up = *score - gains_left * (last - *score) < trials.best_score();
      if (!(*score < (1 - LambdaPath::no_change) * last && can_catch_up)) break;
    }
    return true;
  }

  CovarianceSettings settings_;
  double last_score_ = infinity;
  std::vector<Moments<Wide<S>>> moments_;
};

}  // namespace blws::detail
