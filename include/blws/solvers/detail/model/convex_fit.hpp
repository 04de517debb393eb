#pragma once

#include "blws/solvers/detail/completion/solve.hpp"
#include "blws/solvers/detail/model/offsets.hpp"

namespace blws::detail {

/// How a model is centred, and its penalty.
struct ModelChoice {
  bool center = false;
  double ridge = 5;
  double lambda = 0;
};

/// Offsets fitted to some observations, and the problem that they leave for the low-rank term.
template <ScalarType S>
class ModelFitter {
 public:
  ModelFitter(CompletionRun<S>& run, const Observations<S>& seen, const ModelChoice& choice)
      : model(fit_offsets(seen, run.rows, choice.center, choice.ridge, run.options)),
        run_(run),
        remainders_(remainders(model, seen)),
        map_(seen, run.rows),
        problem_(map_, values(seen)) {}

  [[nodiscard]] const S* values(const Observations<S>& seen) const {
    return remainders_.empty() ? seen.values().data() : remainders_.data();
  }

  /// |P(M)|_2 to the relative `gap`, from above: the least lambda that gives a zero low-rank term.
  double max_lambda(double gap) {
    return spectral_norm<S>(map_.adjoint(problem_.data), gap, run_.random).upper / problem_.scale;
  }

  /// Fits the low-rank term, starting from the present one.
  void solve(const ProximalGoal& goal) {
    model.low_rank = solve_completion<S>(run_, problem_, std::move(model.low_rank), goal);
    model.lambda = goal.lambda;
    model.report = run_.progress.finish();
  }

  Completion<S> model;

 private:
  CompletionRun<S>& run_;
  std::vector<S> remainders_;
  Sampling<S> map_;
  CompletionProblem<S> problem_;
};

}  // namespace blws::detail
