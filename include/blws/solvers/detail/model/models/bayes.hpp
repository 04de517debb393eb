#pragma once

#include "blws/solvers/detail/model/fits/bayes_fit.hpp"
#include "blws/solvers/detail/model/models/convex.hpp"
#include "blws/solvers/detail/model/older/version2_model.hpp"

namespace blws::detail {

/// The factors of a convex fit, refined by variational Bayes.
template <ScalarType S>
class BayesModel : public LinearDefaults<S> {
  using Convex = ConvexModel<S>;

 public:
  static constexpr ModelKind kind{CompletionModel::bayes, 2, true};

  static bool allowed(const CompletionOptions& options, Index /*rows*/, Index /*cols*/) {
    return may_refine(options);
  }
  static bool named_by(const CompletionOptions& options) {
    return options.refine == Refine::yes && !options.covariance_ridge;
  }

  static bool applies(const Trials<S>& trials) {
    return trials.baseline < infinity && !trials.solved();
  }

  /// Follows the path of lambdas up to a rank, and refines there. A refinement that kept every
  /// direction may want more of them, so then the rank is doubled.
  void search(Trials<S>& trials) {
    // A trial ends sooner than the final fit, unless its sweeps are the far cheaper way to settle.
    const double trial_tolerance = 16 * trials.folds.sample.share < 1 ? 0.003 : 0.01;
    const Index most = most_rank(trials.run, trials.first_training());
    for (;; rank_limit_ *= 2) {
      while (Convex::can_lower_lambda(trials) && Convex::rank_on_path(trials) < rank_limit_)
        Convex::lower_lambda(trials);
      if (trials.solved() || trials.failed(Convex::kind.name)) return;
      const Index rank = std::min({rank_limit_, most, Convex::rank_on_path(trials)});
      const auto score = trials.enter(kind, [&](const Observations<S>& training, Index fold) {
        return fit_bayes<S>(trials.run, training, trials.frame, trials.on_path[fold], rank,
                            trial_tolerance);
      });
      if (!score || trials.latest()[0].low_rank.rank() < rank_limit_ || rank_limit_ >= most) return;
    }
  }

  void fields(Archive& archive) { archive.numbers(rank_limit_); }

  static void take_settings(const CompletionOptions& options, const Completion<S>* earlier,
                            Completion<S>& planned) {
    if (earlier == nullptr) return;
    const Index rank = earlier->row_model.features.cols() - 1;
    if (rank <= options.max_rank.value_or(rank)) planned.row_model = earlier->row_model;
  }

  static Completion<S> fit(CompletionRun<S>& run, const Observations<S>& seen,
                           const Frame<S>& frame, const Completion<S>& planned) {
    const std::optional<double> tolerance = run.options.tolerance;
    if (planned.row_model.noise.size() > 0)
      return fit_bayes<S>(run, seen, frame, planned, 0, tolerance);
    Completion<S> start{.lambda = planned.lambda,
                        .offset_ridge = frame.centred ? planned.offset_ridge : 0};
    bool refining = false;
    const Checkpointer::Section section(run.checkpointer, [&](Archive& archive) {
      archive.numbers(refining);
      if (refining && run.checkpointer.version() == 2) version2_fields(archive, start);
    });
    if (!refining) start = Convex::fit_to(rough_goal(planned.lambda), run, seen, frame, planned);
    start.model = Convex::kind.name;
    if (run.progress.cancelled()) return start;
    refining = true;
    return fit_bayes<S>(run, seen, frame, start,
                        run.options.max_rank.value_or(most_rank(run, seen)), tolerance);
  }

 private:
  /// A sweep's time grows with the rank's square, and so does the memory for each column, which
  /// must stay within that of the entries or a few hundred megabytes.
  static Index most_rank(const CompletionRun<S>& run, const Observations<S>& seen) {
    constexpr Index affordable = 80;
    const double entries = run.rows.sum(static_cast<double>(seen.size()));
    const double room = std::max(entries, 3e7) / static_cast<double>(seen.cols());
    return std::clamp<Index>(static_cast<Index>(std::sqrt(2 * room)) - 2, 1, affordable);
  }

  Index rank_limit_ = Convex::costly_rank;
};

}  // namespace blws::detail
