#pragma once

#include "blws/solvers/detail/model/fits/convex_fit.hpp"
#include "blws/solvers/detail/model/fits/debias.hpp"

// The convex programs as the options name them: offsets first, if any, and then the low-rank term.

namespace blws::detail {

inline constexpr double usual_offset_ridge = 5;

struct Program {
  bool center = false;
  double ridge = usual_offset_ridge;
  double lambda = 0;

  static Program of(const CompletionOptions& options) {
    return {options.center != Center::none &&
                (options.center != Center::automatic || options.scale_columns),
            options.offset_ridge.value_or(usual_offset_ridge), options.lambda.value_or(0)};
  }
};

/// The program's offsets and scales, with a zero low-rank term.
template <ScalarType S>
Completion<S> start_of(const Program& program, const Observations<S>& seen,
                       const CompletionRun<S>& run) {
  const bool scaled = run.options.scale_columns;
  Completion<S> model{.low_rank = LowRank<S>::zero(seen.rows(), seen.cols())};
  if (program.center || scaled) {
    const Frame<S> frame =
        frame_of(summarise_columns(seen, run.rows), program.center, scaled, false);
    model = offsets_alone(seen, frame, program.ridge, run.rows);
  }
  model.clip = run.options.clip;
  return model;
}

template <ScalarType S>
void debias_if_asked(Completion<S>& model, const Observations<S>& seen,
                     const CompletionRun<S>& run) {
  if (!run.options.refit_singular_values) return;
  const std::vector<S> values = remainders(model, seen);
  debias(model.low_rank, seen, values.empty() ? seen.values().data() : values.data(), run.rows);
}

template <ScalarType S>
Completion<S> solve_program(CompletionRun<S>& run, const Observations<S>& seen,
                            const Program& program, LowRank<S> start) {
  Completion<S> model = start_of(program, seen, run);
  model.low_rank = std::move(start);
  model.lambda = program.lambda;
  if (!run.progress.cancelled()) {
    Remainder<S>(run, seen, model)
        .solve(model, {.lambda = program.lambda, .tolerance = run.options.tolerance});
  }
  debias_if_asked(model, seen, run);
  return model;
}

/// What stands outside the solver in a checkpoint of such a program. The last four fields are set
/// by the search of state version 1 alone, which ended at `candidate` 2.
template <ScalarType S>
struct ProgramState {
  Program program{};
  LowRank<S> start{};
  double score = infinity;
  double rmse = infinity;
  int candidate = 0;
  bool exact = false;

  void fields(Archive& archive) {
    archive.numbers(program.center, program.ridge, program.lambda, score, rmse, candidate, exact);
    archive.factors(start);
  }
};

}  // namespace blws::detail
