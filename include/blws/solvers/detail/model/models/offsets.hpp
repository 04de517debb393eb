#pragma once

#include "blws/solvers/detail/model/fits/convex_fit.hpp"
#include "blws/solvers/detail/model/models/model.hpp"

namespace blws::detail {

/// Row and column offsets alone. The best of them are where the path of lambdas starts.
template <ScalarType S>
struct OffsetsModel : LinearDefaults<S> {
  static constexpr ModelKind kind{CompletionModel::offsets, 0};

  static void search(Trials<S>& trials) {
    const CompletionOptions& options = trials.run.options;
    typename Trials<S>::Models& best = trials.on_path;
    double least = infinity;
    for (const double ridge : {infinity, 12.0, 5.0, 2.0, 0.0}) {
      const auto score = trials.measure(kind.name, [&](const Observations<S>& training, Index) {
        return offsets_alone(training, trials.frame, options.offset_ridge.value_or(ridge),
                             trials.run.rows);
      });
      if (!score) return;
      if (*score < least || least == infinity) best = trials.latest();
      least = std::min(least, *score);
      if (!trials.frame.centred || options.offset_ridge) break;
    }
    const double top = Remainder<S>(trials.run, trials.first_training(), best[0]).max_lambda(1e-2);
    for (Completion<S>& model : best) model.lambda = top;
    trials.baseline = least;
    trials.path = LambdaPath::from(top, least, trials.exact_share);
    trials.enter(kind, [&](const Observations<S>&, Index fold) { return best[fold]; });
  }

  static Completion<S> fit(CompletionRun<S>& run, const Observations<S>& seen,
                           const Frame<S>& frame, const Completion<S>& planned) {
    Completion<S> model = offsets_alone(seen, frame, planned.offset_ridge, run.rows);
    model.model = kind.name;
    model.lambda = planned.lambda;
    Report& report = run.progress.report;
    report = {
        .status = Status::converged, .iterations = report.iterations, .products = report.products};
    return model;
  }
};

}  // namespace blws::detail
