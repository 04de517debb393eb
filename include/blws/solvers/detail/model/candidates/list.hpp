#pragma once

#include <tuple>

#include "blws/solvers/detail/model/candidates/bayes.hpp"
#include "blws/solvers/detail/model/candidates/convex.hpp"
#include "blws/solvers/detail/model/candidates/covariance.hpp"
#include "blws/solvers/detail/model/candidates/exact.hpp"
#include "blws/solvers/detail/model/candidates/offsets.hpp"

namespace blws::detail {

template <ScalarType S, Candidate<S>... All>
using CandidateList = std::tuple<All...>;

/// The candidates, in the order of the search. Bayes comes before the convex program, because its
/// score tells how far the path of lambdas is worth following.
template <ScalarType S>
using Candidates = CandidateList<S, OffsetsCandidate<S>, BayesCandidate<S>, ConvexCandidate<S>,
                                 CovarianceCandidate<S>, ExactCandidate<S>>;

template <class Visit, class S>
concept CandidateVisitor = requires(const Visit& visit, OffsetsCandidate<S> candidate) {
  visit(candidate);
};

template <ScalarType S, CandidateVisitor<S> Visit>
void for_each_candidate(Candidates<S>& candidates, const Visit& visit) {
  std::apply([&](auto&... candidate) { (visit(candidate), ...); }, candidates);
}

/// For what the candidates say without a search.
template <ScalarType S, CandidateVisitor<S> Visit>
void for_each_candidate(const Visit& visit) {
  Candidates<S> candidates;
  for_each_candidate<S>(candidates, visit);
}

/// Visits the candidate of that name, if there is one.
template <ScalarType S, CandidateVisitor<S> Visit>
void with_candidate(CompletionModel name, const Visit& visit) {
  for_each_candidate<S>([&](auto& candidate) {
    if (candidate.kind.name == name) visit(candidate);
  });
}

/// Fits a model of the planned kind, settings and frame.
template <ScalarType S>
Completion<S> fit_as_planned(CompletionRun<S>& run, const Observations<S>& seen,
                             const std::vector<ColumnSummary<S>>& columns,
                             const Completion<S>& planned) {
  const Frame<S> frame =
      frame_of(columns, planned.column_offsets.size() > 0, planned.column_scales.size() > 0);
  Completion<S> model;
  with_candidate<S>(planned.model,
                    [&](auto& candidate) { model = candidate.fit(run, seen, frame, planned); });
  return model;
}

/// What a fit expects of a row: what it has learnt, or else what its kind implies.
template <ScalarType S>
RowModel<Wide<S>> row_model_of(const Completion<S>& fit) {
  if (fit.row_model.noise.size() > 0) return fit.row_model;
  if (fit.model == CompletionModel::given) return ridge_row_model(fit, false);
  RowModel<Wide<S>> rows;
  with_candidate<S>(fit.model, [&](auto& candidate) { rows = candidate.row_model(fit); });
  return rows;
}

/// Calls visit(name, field) for all that a fit predicts with, but for its ranges. Checkpoints hold
/// these in this order, and Python's pickles by these names.
template <ScalarType S>
void stored_fields(Completion<S>& fit, const std::invocable<const char*, double&> auto& visit) {
  auto kind = static_cast<int>(fit.model);
  visit("kind", kind);
  fit.model = static_cast<CompletionModel>(kind);
  visit("low_rank", fit.low_rank);
  visit("row_offsets", fit.row_offsets);
  visit("column_offsets", fit.column_offsets);
  visit("column_scales", fit.column_scales);
  RowModel<Wide<S>>& rows = fit.row_model;
  visit("features", rows.features);
  visit("noise", rows.noise);
  visit("unit", rows.unit);
  visit("holds_offset", rows.holds_offset);
  visit("row_freedom", rows.row_freedom);
  visit("row_spreads", rows.row_spreads);
  visit("doubts", rows.factor_variances);
  for_each_candidate<S>([&](auto& candidate) { candidate.stored_fields(fit, visit); });
}

template <ScalarType S>
void archive_model(Archive& archive, Completion<S>& model) {
  stored_fields(model, [&]<std::copyable T>(const char* /*name*/, T& field) {
    if constexpr (Number<T>) {
      archive.numbers(field);
    } else if constexpr (std::same_as<T, LowRank<S>>) {
      archive.factors(field);
    } else {
      archive.matrix(field);
    }
  });
}

}  // namespace blws::detail
