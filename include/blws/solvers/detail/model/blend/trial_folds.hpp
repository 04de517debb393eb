#pragma once

#include "blws/solvers/detail/model/blend/experts.hpp"

namespace blws::detail {

/// A table's folds as sheets, with the cells that each holds out and all that was guessed at them.
class TrialFolds {
 public:
  /// Each of `folds` is the table with more gaps. This hides some categories in them too.
  TrialFolds(const SheetLayout& layout, const FilledTable& table, const Sheet& whole,
             std::vector<FilledTable>& folds, const Random& random)
      : guesses(1), table_(table), folds_(folds), random_(random) {
    std::vector<double> gaps(layout.width(), 0);
    for (const Index j : whole.gap_columns) ++gaps[j];
    for (Index f = 0; f < std::ssize(folds); ++f) {
      hide_categories(layout, gaps, f);
      Guesses linear;
      const Sheet& sheet = sheets_.emplace_back(sheet_of(layout, folds[f], linear));
      for (Index i = 0; i < sheet.height(); ++i) {
        for (Index gap = sheet.starts[i]; gap < sheet.starts[i + 1]; ++gap) {
          const std::int32_t j = sheet.gap_columns[gap];
          if (std::binary_search(whole.gaps(i).begin(), whole.gaps(i).end(), j)) continue;
          cells.push_back({f, i, j, gap, whole.values(j, i)});
          guesses[0].push_back({linear.means[gap], linear.variances[gap]});
        }
      }
    }
    weigh_cells(gaps);
  }

  /// Fits the experts, which cover different columns, to each fold, and adds one list of guesses.
  void try_experts(const std::vector<Expert>& experts, int mixtures) {
    std::vector<Guesses> found;
    for (const Sheet& sheet : sheets_) found.emplace_back(sheet.gap_count());
    const auto run = [&](int task) {
      const Index f = task / std::ssize(experts);
      Expert expert = experts[task % experts.size()];
      std::vector<double> names = names_for(expert, table_);
      // A column without gaps needs no fills, and its groups would be the poorer for holding any
      // out.
      if (std::any_of(names.begin(), names.end(), [](double name) { return std::isnan(name); }))
        names = names_for(expert, folds_[f]);
      learn(expert, sheets_[f], names, mixtures, random_.fork(f));
      guess(expert, sheets_[f], names, true, found[f]);
    };
    const auto tasks = static_cast<int>(sheets_.size() * experts.size());
    if (experts[0].kind == ExpertKind::mixture && tasks < 4) {
      for (int task = 0; task < tasks; ++task) run(task);  // Its mixtures share the threads.
    } else {
      for_each_part(tasks, run);
    }
    std::vector<Guess>& list = guesses.emplace_back();
    for (const HeldCell& cell : cells)
      list.push_back({found[cell.fold].means[cell.gap], found[cell.fold].variances[cell.gap]});
  }

  std::vector<HeldCell> cells;
  /// The linear model's, and then those of each trial.
  std::vector<std::vector<Guess>> guesses;

 private:
  /// Only of those that have gaps to fill.
  void hide_categories(const SheetLayout& layout, const std::vector<double>& gaps, Index fold) {
    constexpr double share = 0.1;
    for (Index k = 0; k < std::ssize(layout.indicators); ++k) {
      const Index c = layout.indicators[k].category;
      if (gaps[layout.first_indicator() + k] == 0 ||
          (k > 0 && c == layout.indicators[k - 1].category))
        continue;
      Random lots = random_.fork(-1 - c);
      for (Index i = 0; i < table_.height(); ++i) {
        if (static_cast<Index>(lots.uniform() / share) == fold) folds_[fold].categories(i, c) = -1;
      }
    }
  }

  /// A column counts as much as it has gaps, and a little in any case, since new rows may have
  /// others.
  void weigh_cells(const std::vector<double>& gaps) {
    const double usual =
        std::accumulate(gaps.begin(), gaps.end(), 1.0) / static_cast<double>(gaps.size());
    std::vector<double> held(gaps.size(), 0);
    for (const HeldCell& cell : cells) ++held[cell.column];
    const double usual_held = static_cast<double>(cells.size()) / static_cast<double>(gaps.size());
    for (HeldCell& cell : cells) {
      cell.importance =
          (gaps[cell.column] / usual + 0.01) / std::max(held[cell.column] / usual_held, 0.5);
    }
  }

  const FilledTable& table_;
  std::vector<FilledTable>& folds_;
  Random random_;
  std::vector<Sheet> sheets_;
};

}  // namespace blws::detail
