#pragma once

#include <tuple>

#include "blws/solvers/detail/model/models/bayes.hpp"
#include "blws/solvers/detail/model/models/convex.hpp"
#include "blws/solvers/detail/model/models/covariance.hpp"
#include "blws/solvers/detail/model/models/exact.hpp"
#include "blws/solvers/detail/model/models/groups.hpp"
#include "blws/solvers/detail/model/models/mixture.hpp"
#include "blws/solvers/detail/model/models/offsets.hpp"
#include "blws/solvers/detail/model/models/series.hpp"

namespace blws::detail {

template <ScalarType S, Model<S>... All>
using ModelList = std::tuple<All...>;

/// All models, in the order of the search. Bayes comes before the convex program, because its score
/// tells how far the path of lambdas is worth following.
template <ScalarType S>
using Models =
    ModelList<S, OffsetsModel<S>, BayesModel<S>, ConvexModel<S>, CovarianceModel<S>, ExactModel<S>,
              CategoriesModel, GroupsModel, InterpolationModel, SeriesModel, MixtureModel>;

/// Calls visit(model) for those that it takes.
template <ScalarType S>
void for_each_model(Models<S>& models, const std::copy_constructible auto& visit) {
  const auto offer = [&](auto& model) {
    if constexpr (requires { visit(model); }) visit(model);
  };
  std::apply([&](auto&... model) { (offer(model), ...); }, models);
}

/// For what the models say without a search.
template <ScalarType S>
void for_each_model(const std::copy_constructible auto& visit) {
  Models<S> models;
  for_each_model<S>(models, visit);
}

/// Fits a linear model of the planned kind, settings and frame to entries of the table.
template <ScalarType S>
Completion<S> fit_as_planned(CompletionRun<S>& run, const Observations<S>& seen,
                             const Table<S>& table, const Completion<S>& planned) {
  const Frame<S> frame = frame_of(table.columns(), planned.column_offsets.size() > 0,
                                  planned.column_scales.size() > 0);
  Completion<S> fit;
  for_each_model<S>([&](LinearModel<S> auto& model) {
    if (model.kind.name == planned.model) fit = model.fit(run, seen, frame, planned);
  });
  return fit;
}

/// Lets each model of a sheet make its trials.
template <std::same_as<double> R>
void try_sheet_models(Blend& blend) {
  for_each_model<R>([&](SheetModel auto& model) { model.search(blend); });
}
BLWS_DETAIL_IN_DOUBLE(try_sheet_models)

/// Replaces the linear model's guesses by the blend's.
template <std::same_as<double> R>
void blend_guesses(const BlendModel& blend, const Sheet<R>& sheet, bool fitted, Guesses& guesses) {
  std::vector<Blender> blenders(sheet.gap_count());
  const auto add = [&](const Guesses& found, Index place) {
    for_each_range(sheet.gap_count(), 30, [&](Range r) {
      for (Index gap = r.begin; gap < r.end(); ++gap) {
        const double* weights = in(blend.weights).column(sheet.gap_columns[gap]);
        blenders[gap].add(found[gap], log_of_variance(found[gap].variance), weights[place],
                          weights[blend.weights.rows() - 1]);
      }
    });
  };
  add(guesses, 0);
  for (Index k = 0; k < std::ssize(blend.members); ++k) {
    Guesses found(sheet.gap_count());
    for (const SheetFit& fit : blend.members[k]) {
      std::optional<SheetMethods> methods;
      for_each_model<R>([&](SheetModel auto& model) {
        if (fit.model == model.name && model.has_shape(fit)) methods = {model.fit, model.guess};
      });
      if (!methods)
        reject("the table's model \"", fit.model, "\" is damaged, or of a later release");
      methods->put_guesses(fit, sheet, fitted, found);
    }
    add(found, k + 1);
  }
  sheet.for_each_gap([&](Index, Index j, Index gap) {
    if (!(blenders[gap].total() > 0)) return;
    guesses[gap] = blenders[gap].result();
    if (j < blend.layout.numbers()) guesses[gap].variance *= blend.variance_factors[j];
  });
}
BLWS_DETAIL_IN_DOUBLE(blend_guesses)

}  // namespace blws::detail
