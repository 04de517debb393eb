#pragma once

#include "blws/solvers/detail/model/blend/groups.hpp"
#include "blws/solvers/detail/model/blend/layout.hpp"
#include "blws/solvers/detail/model/blend/mixture.hpp"
#include "blws/solvers/detail/model/blend/series.hpp"
#include "blws/solvers/detail/model/blend/weights.hpp"

namespace blws::detail {

/// Fits an expert to its columns of a sheet. `names` are the rows' groups, if it needs them.
inline void learn(Expert& expert, const Sheet& whole, const std::vector<double>& names,
                  int mixtures, const Random& random) {
  const Sheet sheet = whole.block({0, whole.height()}, expert.columns);
  switch (expert.kind) {
    case ExpertKind::categories:
      expert.parameters = learn_mixtures(sheet, 1, 1, random);
      break;
    case ExpertKind::mixture:
      expert.parameters =
          learn_mixtures(sheet, expert.setting, mixtures, random.fork(expert.setting));
      break;
    case ExpertKind::series:
      expert.parameters = learn_series(sheet);
      break;
    case ExpertKind::groups:
      expert.parameters = learn_groups(sheet, names);
      break;
    case ExpertKind::interpolation:
      break;
  }
}

inline Guesses guess_in_own_columns(const Expert& expert, const Sheet& sheet,
                                    const std::vector<double>& names, bool fitted) {
  switch (expert.kind) {
    case ExpertKind::categories:
      return guess_by_mixtures(sheet, 1, expert.parameters);
    case ExpertKind::mixture:
      return guess_by_mixtures(sheet, expert.setting, expert.parameters);
    case ExpertKind::series:
      return guess_by_series(sheet, expert.parameters);
    case ExpertKind::groups:
      return guess_by_groups(sheet, names, expert.parameters, fitted);
    case ExpertKind::interpolation:
      break;
  }
  return sheet.height() < shortest_series ? Guesses(sheet.gap_count())
                                          : guess_by_interpolation(sheet);
}

/// Puts an expert's guesses into those for the whole sheet. `fitted` says that its rows are those
/// that the model was made for.
inline void guess(const Expert& expert, const Sheet& whole, const std::vector<double>& names,
                  bool fitted, Guesses& guesses) {
  if (expert.columns.size == whole.width()) {
    guesses = guess_in_own_columns(expert, whole, names, fitted);
    return;
  }
  std::vector<Index> places;
  const Guesses found = guess_in_own_columns(
      expert, whole.block({0, whole.height()}, expert.columns, &places), names, fitted);
  for (std::size_t k = 0; k < places.size(); ++k) {
    guesses.means[places[k]] = found.means[k];
    guesses.variances[places[k]] = found.variances[k];
  }
}

inline std::vector<double> names_for(const Expert& expert, const FilledTable& table) {
  return expert.kind == ExpertKind::groups ? table.column(expert.setting) : std::vector<double>();
}

/// A blend of nothing but the linear model, and each category's commonest level.
inline BlendModel linear_alone(SheetLayout layout) {
  BlendModel model{.weights = zeros<double>(2, layout.width()),
                   .variance_factors = Vector<double>(layout.numbers())};
  std::fill_n(model.variance_factors.data(), layout.numbers(), 1.0);
  model.layout = std::move(layout);
  return model;
}

/// Replaces the linear model's guesses by the blend's, and fills the categories.
template <std::same_as<double> R>
void apply_blend(const BlendModel& model, FilledTable& table, bool fitted) {
  const SheetLayout& layout = model.layout;
  Guesses guesses;
  Sheet sheet = sheet_of(layout, table, guesses);
  std::vector<Blender> blenders(sheet.gap_count());
  const Index power = model.weights.rows() - 1;
  Index place = 0;
  const auto add_guesses = [&] {
    for_each_range(sheet.gap_count(), 30, [&](Range r) {
      for (Index gap = r.begin; gap < r.end(); ++gap) {
        const double* weights = in(model.weights).column(sheet.gap_columns[gap]);
        blenders[gap].add({guesses.means[gap], guesses.variances[gap]},
                          log_of_variance(guesses.variances[gap]), weights[place], weights[power]);
      }
    });
    ++place;
    guesses = Guesses(sheet.gap_count());
  };
  for (std::size_t k = 0; k < model.experts.size(); ++k) {
    const Expert& expert = model.experts[k];
    if (k == 0 || !share_weights(expert, model.experts[k - 1])) add_guesses();
    guess(expert, sheet, names_for(expert, table), fitted, guesses);
  }
  add_guesses();
  for (Index i = 0; i < sheet.height(); ++i) {
    for (Index gap = sheet.starts[i]; gap < sheet.starts[i + 1]; ++gap) {
      if (!(blenders[gap].total() > 0)) continue;
      const Index j = sheet.gap_columns[gap];
      const Guess found = blenders[gap].result();
      sheet.values(j, i) = found.mean;
      if (j >= layout.numbers()) continue;
      const R scale = layout.scales[j];
      table.values(j, i) = layout.origins[j] + scale * found.mean;
      table.variances(j, i) = found.variance * model.variance_factors[j] * scale * scale;
    }
    for (Index c = 0; c < table.categories.cols(); ++c) {
      if (table.categories(i, c) < 0)
        table.categories(i, c) = likeliest_level(layout, c, sheet.row(i));
    }
  }
}
BLWS_DETAIL_IN_DOUBLE(apply_blend)

}  // namespace blws::detail
