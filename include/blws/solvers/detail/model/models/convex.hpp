#pragma once

#include "blws/solvers/detail/model/fits/given_program.hpp"
#include "blws/solvers/detail/model/models/model.hpp"

namespace blws::detail {

/// The penalised program, with the offsets fitted jointly.
template <ScalarType S>
struct ConvexModel : LinearDefaults<S> {
  static constexpr ModelKind kind{CompletionModel::convex, 3};
  /// From this rank on a step of the path is costly. On ratings its best rank is in the hundreds,
  /// where a refinement does better with a few dozen.
  static constexpr Index costly_rank = 40;

  static bool can_lower_lambda(const Trials<S>& trials) {
    return trials.path.goes_on() && trials.path.last > trials.finest_on_path * trials.baseline &&
           !trials.solved() && !trials.failed(kind.name) && !trials.run.progress.cancelled();
  }

  static Index rank_on_path(const Trials<S>& trials) { return trials.on_path[0].low_rank.rank(); }

  static void lower_lambda(Trials<S>& trials) {
    const auto score = trials.enter(kind, [&](const Observations<S>& training, Index fold) {
      Completion<S> model = trials.on_path[fold];
      Remainder<S> remainder(trials.run, training, model);
      remainder.solve(model, rough_goal(trials.path.lambda));
      remainder.update_offsets(model, training, trials.frame);
      return model;
    });
    if (!score) return;
    trials.on_path = trials.latest();
    trials.path.record(*score, trials.baseline);
  }

  static void search(Trials<S>& trials) {
    while (can_lower_lambda(trials) &&
           (rank_on_path(trials) < costly_rank || trials.path.extrapolated < trials.best_score()))
      lower_lambda(trials);
  }

  /// The planned offsets and low-rank term, solved to the goal.
  static Completion<S> fit_to(const ProximalGoal& goal, CompletionRun<S>& run,
                              const Observations<S>& seen, const Frame<S>& frame,
                              const Completion<S>& planned) {
    Completion<S> model = offsets_alone(seen, frame, planned.offset_ridge, run.rows);
    model.model = planned.model;
    model.low_rank = planned.low_rank;
    fit_jointly<S>(run, seen, frame, model, goal);
    debias_if_asked(model, seen, run);
    return model;
  }

  static Completion<S> fit(CompletionRun<S>& run, const Observations<S>& seen,
                           const Frame<S>& frame, const Completion<S>& planned) {
    const Checkpointer::Section section(run.checkpointer, [](Archive& archive) {
      bool refining = false;  // Stored checkpoints hold this for the convex models too.
      archive.numbers(refining);
    });
    const double lambda = planned.model == kind.name ? planned.lambda : 0;
    return fit_to({lambda, run.options.tolerance}, run, seen, frame, planned);
  }
};

}  // namespace blws::detail
