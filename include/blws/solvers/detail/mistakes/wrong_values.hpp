#pragma once

#include "blws/solvers/detail/mistakes/row_reference.hpp"
#include "blws/solvers/detail/model/screen/suspects.hpp"

namespace blws::detail {

/// In robust deviations from its column's median.
inline constexpr double far_value = 6;

/// Where a column has far values that stand, another such is no mistake for its size, and does the
/// fit no new harm. `suspects` count their columns from 0, and are in the order of the rows.
inline void spare_long_tails(const TableRows& table, const RowMixtures& model,
                             std::vector<Suspect>& suspects) {
  struct Tail {
    Index standing = 0;
    Index suspected = 0;
    double reach = 0;
  };
  if (suspects.empty()) return;
  std::vector<Tail> tails(table.numbers);
  std::vector<double> x(table.width);
  auto next = suspects.begin();
  for (Index i = 0; i < table.count; ++i) {
    table.read(i, x.data());
    for (Index j = 0; j < table.numbers; ++j) {
      const bool suspected = next != suspects.end() && next->row == i && next->col == j;
      if (suspected) ++next;
      const double size = std::abs(model.columns[j].standard(x[j]));
      if (!(size > far_value)) continue;
      ++(suspected ? tails[j].suspected : tails[j].standing);
      if (!suspected) tails[j].reach = std::max(tails[j].reach, size);
    }
  }
  std::erase_if(suspects, [&](const Suspect& suspect) {
    const Tail& tail = tails[suspect.col];
    return tail.standing >= std::max<Index>(2, tail.suspected / 2) &&
           std::abs(model.columns[suspect.col].standard(suspect.value)) < 3 * tail.reach;
  });
}

/// A Gaussian is no judge of a column that mostly holds one value, as counts of rare words do.
/// There only a value counts that dwarfs nearly all the others.
inline void spare_rare_values(const Matrix<double>& sample, Index numbers,
                              std::vector<Suspect>& suspects) {
  for (Index j = 0; j < numbers && !suspects.empty(); ++j) {
    std::vector<double> distances = values_in(sample, j);
    std::erase_if(distances, is_missing<double>);
    const double median = quantile(distances, 0.5, {});
    const std::size_t usual = std::erase(distances, median);
    if (usual <= distances.size()) continue;
    for (double& distance : distances) distance = std::abs(distance - median);
    const double limit = 20 * quantile(std::move(distances), 0.9, {});
    std::erase_if(suspects, [&](const Suspect& suspect) {
      return suspect.col == j && std::abs(suspect.value - median) <= limit;
    });
  }
}

/// More than a twentieth of a column may be a second kind of row, whose gaps need those values.
inline void keep_second_kinds(std::span<Suspect> suspects, Index rows) {
  constexpr Index by_chance = 3;
  std::map<Index, Index> in_column;
  for (const Suspect& suspect : suspects) ++in_column[suspect.col];
  for (Suspect& suspect : suspects)
    suspect.set_aside = in_column[suspect.col] <= by_chance + rows / 20;
}

/// Adds the cells that the row model finds wrong in a run of a table's columns. Leaving out a true
/// value costs its row's fills more than a slight mistake does, so only gross ones count, unless
/// the table has many mistakes.
inline void add_wrong_values(const TableRows& table, Index first_column, const Random& random,
                             std::vector<Suspect>& found) {
  constexpr Index enough = 2000;
  constexpr double many = 0.006;
  const States states(table);
  const Matrix<double> sample = learning_sample(table, states, enough);
  if (sample.cols() < fewest_rows) return;
  Progress quiet({}, 2, {});
  const LearntRows learnt = learn_reference(sample, table.numbers, states, random, quiet);
  const RowMixtures model = mixtures_in(learnt.reference);
  const bool takes_all = learnt.share_flagged > many;

  // Far values bear each other out, up to a point.
  const auto is_gross = [&](const double* x, Index j) {
    constexpr double unusual = 4;
    constexpr double absurd = 30;
    const auto beyond = [&](Index k, double limit) {
      return std::abs(model.columns[k].standard(x[k])) > limit;
    };
    if (!beyond(j, far_value)) return false;
    Index others = 0;
    for (Index k = 0; k < table.numbers; ++k) others += k != j && beyond(k, unusual) ? 1 : 0;
    return others == 0 || beyond(j, absurd);
  };
  std::vector<std::uint8_t> wanted(table.count);
  for_each_range(table.count, 10 * table.numbers, [&](Range range) {
    std::vector<double> x(table.width);
    for (Index i = range.begin; i < range.end(); ++i) {
      table.read(i, x.data());
      bool any = takes_all;
      for (Index j = 0; j < table.numbers && !any; ++j) any = is_gross(x.data(), j);
      wanted[i] = any && !states.hold(table, i) ? 1 : 0;
    }
  });
  std::vector<Index> rows;
  for (Index i = 0; i < table.count; ++i) {
    if (wanted[i] != 0) rows.push_back(i);
  }
  std::vector<std::vector<Suspect>> in_row(rows.size());
  judge_rows(
      model, std::ssize(rows), [&](Index k, double* x) { table.read(rows[k], x); },
      [&](Index k, const double* x, const RowJudge& judge) {
        for (Index j = 0; j < table.numbers; ++j) {
          if (judge.cells[j].blame > 0 && (takes_all || is_gross(x, j)))
            in_row[k].push_back({rows[k], j, x[j], false, true});
        }
      });
  std::vector<Suspect> suspects;
  for (const std::vector<Suspect>& own : in_row)
    suspects.insert(suspects.end(), own.begin(), own.end());
  spare_long_tails(table, model, suspects);
  spare_rare_values(sample, table.numbers, suspects);
  keep_second_kinds(suspects, table.count);
  for (const Suspect& suspect : suspects) found.emplace_back(suspect).col += first_column;
}

/// The known values that would spoil a table's fills, in the order of the entries. The row model
/// would outlast the fit of a wide table or of a named model, so there it is asked only about
/// columns with a long step, and about few of them if all that comes of it is a warning.
template <std::floating_point S>
std::vector<Suspect> find_suspects(const Observations<S>& seen, const Categories& categories,
                                   bool sets_aside, const Random& random) {
  constexpr Index narrow = 64;
  constexpr Index runs_for_a_warning = 2;
  std::vector<Suspect> found = find_marks(seen);
  const std::vector<Suspect> marks = found;
  const auto comes_first = [](const Suspect& a, const Suspect& b) {
    return std::pair(a.row, a.col) < std::pair(b.row, b.col);
  };
  const std::vector<Indicator> indicators = indicators_for(categories);
  const Index longest_run = std::clamp<Index>(seen.rows() / 4, 5, 100);
  const Index runs = seen.rows() < fewest_rows ? 0 : (seen.cols() - 1) / longest_run + 1;
  const std::vector<std::uint8_t> doubted = sets_aside && seen.cols() <= narrow
                                                ? std::vector<std::uint8_t>(seen.cols(), 1)
                                                : long_steps(seen);
  for (Index k = 0, asked = 0; k < runs && (sets_aside || asked < runs_for_a_warning); ++k) {
    const Range run = split(seen.cols(), k, runs);
    if (std::count(doubted.begin() + run.begin, doubted.begin() + run.end(), 1) == 0) continue;
    ++asked;
    const auto read = [&](Index i, double* x) {
      std::fill_n(x, run.size, std::nan(""));
      read_indicators(categories, indicators, i, x + run.size);
      const Range entries = entries_of(seen, i);
      const auto columns = seen.columns().begin();
      for (Index e = std::lower_bound(columns + entries.begin, columns + entries.end(), run.begin) -
                     columns;
           e < entries.end() && columns[e] < run.end(); ++e) {
        if (!std::binary_search(marks.begin(), marks.end(), Suspect{i, columns[e]}, comes_first))
          x[columns[e] - run.begin] = seen.values()[e];
      }
    };
    add_wrong_values({seen.rows(), run.size, run.size + std::ssize(indicators), read}, run.begin,
                     random, found);
  }
  std::sort(found.begin(), found.end(), comes_first);
  return found;
}

}  // namespace blws::detail
