#pragma once

#include "blws/solvers/detail/model/folds.hpp"
#include "blws/solvers/detail/model/given_program.hpp"
#include "blws/solvers/detail/model/lambda_path.hpp"

namespace blws::detail {

/// Finishes the choice of lambda that a checkpoint of state version 1 was in the middle of, so that
/// it ends at the model that it was heading for: one random hold-out, and a path with and without
/// offsets. No new solve starts here.
template <ScalarType S>
class Version1Search {
 public:
  Version1Search(CompletionRun<S>& run, const Observations<S>& seen)
      : run_(run), training_(part(seen, false)), held_(part(seen, true)) {
    unit_ =
        normalising_scale<S>(run.rows.max(largest_magnitude(seen.values().data(), seen.size())));
    if (run.options.scale_columns) weights_ = start_of<S>({true, 0}, training_, run).column_scales;
  }

  void finish(ProgramState<S>& best) {
    if (run_.rows.any(held_.size() > 0) && run_.rows.any(training_.size() > 0)) {
      std::pair centred{infinity, 0.0};
      for (const double ridge : {0.0, 2.0, 5.0, 12.0}) {
        centred =
            std::min(centred, {error_of(start_of<S>({true, ridge}, training_, run_))[0], ridge});
      }
      const bool center_first = centred.first < 0.9 * error_of(start_of<S>({}, training_, run_))[0];
      for (; best.candidate < 2 && !run_.progress.cancelled(); ++best.candidate) {
        const bool center = center_first == (best.candidate == 0);
        if (run_.options.center == (center ? Center::none : Center::both)) continue;
        if (!center || !best.exact) follow_path({center, centred.second}, best);
      }
    }
    best.program.lambda /= std::sqrt(1 - run_.options.validation_share);
  }

 private:
  [[nodiscard]] Observations<S> part(const Observations<S>& seen, bool held) const {
    const Random lots(run_.options.seed);
    return entries_where<S>(seen, [&](Index i, Index j) {
      return (lot_of(lots, run_.rows.first_row() + i, j) < run_.options.validation_share) == held;
    });
  }

  /// The score, and the error in the data's units.
  [[nodiscard]] Sums<2> error_of(const Completion<S>& model) const {
    const Sums<3> sums = sum_over_entries<3>(held_, run_.rows, 1, [&](Index i, Index j, S value) {
      const double miss = std::abs(model.predict(i, j) - value);
      const double weighted = weights_.size() > 0 ? ratio(miss, weights_[j]) : miss * unit_;
      return Sums<3>{{weighted * weighted, std::pow(miss * unit_, 2), 1}};
    });
    return {{std::sqrt(sums[0] / sums[2]), std::sqrt(sums[1] / sums[2]) / unit_}};
  }

  void follow_path(Program program, ProgramState<S>& best) {
    Completion<S> model = start_of(program, training_, run_);
    Remainder<S> remainder(run_, training_, model);
    const auto consider = [&](double lambda, bool exact) {
      const Sums<2> error = error_of(model);
      program.lambda = lambda;
      if (exact || (error[0] < best.score && !best.exact)) {
        best = {program, model.low_rank, error[0], error[1], best.candidate, exact};
      }
      return error[0];
    };
    const double top = remainder.max_lambda(1e-2);
    const double baseline = consider(top, false);
    LambdaPath path = LambdaPath::from(top, baseline);
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { path.fields(archive); });
    while (path.goes_on() && !run_.progress.cancelled()) {
      remainder.solve(model, rough_goal(path.lambda));
      const double score = consider(path.lambda, false);
      if (score < LambdaPath::vanished * baseline && (best.exact || score <= best.score)) {
        consider(run_.options.method == CompletionMethod::apg ? path.lambda : 0, true);
        return;
      }
      if (model.low_rank.rank() > best.start.rank() + 10 && path.hope(score) > best.score) return;
      path.record(score, baseline);
    }
  }

  CompletionRun<S>& run_;
  Observations<S> training_;
  Observations<S> held_;
  double unit_ = 1;
  Vector<Real<S>> weights_;
};

}  // namespace blws::detail
