#pragma once

#include "blws/solvers/completion_result.hpp"
#include "input/input.hpp"

namespace blws::cli {

/// What there is to say of a fitted model, whatever its scalar type.
struct ModelSummary {
  CompletionModel model = CompletionModel::given;
  Index rank = 0;
  bool offsets = false;
  bool scaled = false;
  bool limited = false;
  double lambda = 0;
  double offset_ridge = 0;
  double covariance_ridge = 0;
  bool heavy_tails = false;
  std::optional<double> validation_rmse{};
  std::optional<HeldOut> held_out{};
  Coverage coverage{};
  std::string failures{};
  TableParts parts{};
  bool set_aside = false;
};

template <ScalarType S>
ModelSummary summary_of(const Completion<S>& fit) {
  return {fit.model,
          fit.low_rank.rank(),
          fit.column_offsets.size() > 0,
          fit.column_scales.size() > 0,
          fit.column_lows.size() > 0,
          fit.lambda,
          fit.offset_ridge,
          fit.covariance_ridge,
          fit.heavy_tails,
          fit.validation_rmse,
          fit.held_out,
          fit.coverage,
          fit.failures,
          fit.parts,
          std::any_of(fit.suspects.begin(), fit.suspects.end(),
                      [](const Suspect& s) { return s.set_aside; })};
}

/// Tells the user, and the report, which model was fitted and how far to trust it.
void describe_model(Session& session, const Input& input, const ModelSummary& fit, bool one_value);

}  // namespace blws::cli
