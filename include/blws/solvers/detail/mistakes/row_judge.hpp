#pragma once

#include <numbers>

#include "blws/solvers/detail/mistakes/column_scale.hpp"
#include "blws/solvers/detail/mistakes/left_out_cells.hpp"
#include "blws/solvers/detail/mistakes/row_scores.hpp"

namespace blws::detail {

/// One heavy-tailed Gaussian, and mixtures of so many. The first knows relations that hold
/// everywhere, and the others those that hold nearby.
inline constexpr std::array<Index, 3> member_sizes{1, 8, 24};

/// A component would bend to a row's mistakes, so each fold of the rows is judged by a fit to the
/// others. A row's values decide its fold, and so a new row is judged as a fitted one is.
inline constexpr int fold_count = 4;

/// What has been learnt of a table's rows.
struct RowMixtures {
  Index numbers = 0;
  std::vector<ColumnScale> columns{};
  /// For each of the first members, its folds' parameters side by side. It does not own them.
  std::vector<In<double>> members{};
  /// The chance that a cell is wrong, before its value is seen.
  double share_wrong = 0.025;
  /// Multiplies the variance of every guess, for what a few rows leave in doubt.
  double doubt = 1;

  [[nodiscard]] Index width() const { return std::ssize(columns); }
};

/// The density of a wrong value, in standard units: another of its column, or anything at all.
inline double density_if_wrong(double z) {
  constexpr double another = 0.3;
  constexpr double width = 4;
  return another * 0.39894 * std::exp(-std::min(z * z, 100.0) / 2) +
         (1 - another) * std::numbers::inv_pi * width / (width * width + z * z);
}

/// Finds a row's wrong cells. One of them makes all look wrong, so the worst becomes a hole, and
/// the others are judged again. Close to cellMCD (Raymaekers and Rousseeuw, 2024).
class RowJudge {
 public:
  struct Cell {
    double expected = 0;  ///< In standard units.

    /// The logarithms of the odds that it is wrong if the other holes are, and if they may not be.
    double odds = 0;
    double blame = 0;
  };

  RowJudge(const RowMixtures& model, int fold)
      : cells(model.numbers),
        z(model.width()),
        model_(model),
        pool_(model.numbers),
        if_wrong_(model.numbers),
        before_(model.numbers),
        contributions_(model.numbers) {
    for (const In<double> member : model.members) {
      const Index quads = member.cols() / fold_count;
      members_.emplace_back(member.columns({fold * quads, quads}), model.width(), model.numbers,
                            model.doubt);
    }
  }

  /// Sets the fields below, for a row in the data's units.
  void judge(const double* x) {
    start(x);
    guess();
    measure();
    const Index most = std::max<Index>(1, (n() - gaps_among_numbers_ - 1) / 2);
    for (Index taken = set_far_cells_aside(); taken < most; ++taken) {
      const Index worst = worst_known();
      if (worst < 0 || cells[worst].odds <= 0) break;
      set_aside(worst);
    }
    finish();
  }

  [[nodiscard]] bool is_gap(Index j) const { return states_[j] == State::gap; }
  [[nodiscard]] bool is_set_aside(Index j) const { return states_[j] == State::set_aside; }
  [[nodiscard]] double log_density(Index j) const { return pool_.log_density(j); }

  /// With its misfit's sign.
  [[nodiscard]] double score(Index j) const {
    return std::copysign(score_of_odds(cells[j].blame), z[j] - cells[j].expected);
  }

  std::vector<Cell> cells;
  std::vector<double> z;  ///< In standard units, with 0 in the gaps.
  RowMeasures measures{};

 private:
  enum class State : std::uint8_t { known, gap, set_aside };

  [[nodiscard]] Index n() const { return model_.numbers; }

  void start(const double* x) {
    holes_.clear();
    states_.assign(model_.width(), State::known);
    for (std::int32_t j = 0; j < model_.width(); ++j) {
      z[j] = model_.columns[j].standard(x[j]);
      if (!std::isnan(z[j])) continue;
      z[j] = 0;
      states_[j] = State::gap;
      holes_.push_back(j);
    }
    gaps_among_numbers_ = std::lower_bound(holes_.begin(), holes_.end(), n()) - holes_.begin();
    for (Index j = 0; j < n(); ++j) {
      if_wrong_[j] = std::log(model_.share_wrong * density_if_wrong(z[j]));
      cells[j].blame = -infinity;
    }
  }

  void guess() {
    std::fill(pool_.sums.begin(), pool_.sums.end(), Sums<3>{});
    pool_.members = 0;
    for (LeftOutCells& member : members_) member.add_to(pool_, z.data(), holes_);
    for (Index j = 0; j < n(); ++j) {
      cells[j].expected = z[j] - pool_.misfit(j);

      cells[j].odds = is_gap(j) ? -infinity : if_wrong_[j] - pool_.log_density(j);
    }
  }

  /// Of the row as it came.
  void measure() {
    const Index gaps = std::ssize(holes_);
    const std::span<LeftOutCells> local = std::span(members_).subspan(members_.size() > 1 ? 1 : 0);
    double surprise = 0;
    for (LeftOutCells& member : local) surprise += member.surprise(gaps);
    const double distance = members_[0].distance() + static_cast<double>(gaps);
    const double size = sum_of_squares(z.data(), n()) + static_cast<double>(gaps_among_numbers_);
    const Index worst = worst_known();
    measures.values = {surprise / static_cast<double>(local.size()),
                       std::cbrt(distance / static_cast<double>(model_.width())),
                       std::cbrt(size / static_cast<double>(n())),
                       worst < 0 ? std::log(model_.share_wrong) : cells[worst].odds};
    for (Index j = 0; j < n(); ++j) contributions_[j] = members_[0].contribution(j);
  }

  [[nodiscard]] Index worst_known() const {
    Index worst = -1;
    for (Index j = 0; j < n(); ++j) {
      if (states_[j] == State::known && (worst < 0 || cells[j].odds > cells[worst].odds)) worst = j;
    }
    return worst;
  }

  void make_hole(Index j) {
    states_[j] = State::set_aside;
    holes_.insert(std::upper_bound(holes_.begin(), holes_.end(), j), static_cast<std::int32_t>(j));
    guess();
  }

  /// Under heavy tails, far cells excuse each other, so they are tried together. Gives their number
  /// if that explains the row better.
  Index set_far_cells_aside() {
    constexpr double far = 6;
    std::vector<Index> found;
    for (Index j = 0; j < n(); ++j) {
      if (std::abs(z[j]) > far) found.push_back(j);
    }
    if (found.size() < 2 || 2 * std::ssize(found) > n() - gaps_among_numbers_) return 0;
    double odds = 0;
    for (const Index j : found) {
      make_hole(j);
      odds += cells[j].odds;
    }
    for (const Index j : found) {
      cells[j].blame = odds > 0 ? infinity : -infinity;
      if (odds > 0) continue;
      states_[j] = State::known;
      std::erase(holes_, j);
    }
    if (odds > 0) return std::ssize(found);
    guess();
    return 0;
  }

  /// A cell that looks right only once this one is gone is a rival explanation. A cell is blamed
  /// only if it clearly leads its rivals.
  void set_aside(Index worst) {
    const double clear_lead = std::log(3.0);
    for (Index j = 0; j < n(); ++j) before_[j] = cells[j].odds;
    make_hole(worst);
    double lead = infinity;
    for (Index j = 0; j < n(); ++j) {
      if (states_[j] != State::known) continue;
      const double instead = before_[j] - std::max(cells[j].odds, 0.0) - before_[worst];
      lead = std::min(lead, -instead);
      cells[j].blame = std::max(cells[j].blame, instead - clear_lead);
    }
    cells[worst].blame = lead > clear_lead ? infinity : lead - clear_lead;
  }

  void finish() {
    for (Index j = 0; j < n(); ++j) {
      Cell& cell = cells[j];
      cell.blame =
          is_set_aside(j) ? std::min(cell.odds, cell.blame) : std::max(cell.odds, cell.blame);
    }
    constexpr double suspect = -2;
    const auto standing = [&](Index j) {
      return std::tuple(!is_gap(j), cells[j].blame > 0, cells[j].blame > suspect,
                        contributions_[j]);
    };
    measures.column = 0;
    for (Index j = 1; j < n(); ++j) {
      if (standing(j) > standing(measures.column)) measures.column = j;
    }
  }

  const RowMixtures& model_;
  std::vector<LeftOutCells> members_;
  CellPool pool_;
  std::vector<State> states_;
  std::vector<std::int32_t> holes_;
  Index gaps_among_numbers_ = 0;
  std::vector<double> if_wrong_;
  std::vector<double> before_;
  std::vector<double> contributions_;
};

/// Calls visit(row, its values, the judge that has just seen them) for each row, on all threads.
inline void judge_rows(const RowMixtures& model, Index count,
                       FunctionRef<void(Index, double*)> read,
                       FunctionRef<void(Index, const double*, const RowJudge&)> visit) {
  constexpr Index block = 256;  // Rows are taken fold by fold, so that parameters stay in cache.
  const Index width = model.width();
  const Index cost = (width + 30) * width * 10 * std::ssize(model.members);
  for_each_range(count, cost, [&](Range range) {
    std::vector<RowJudge> judges;
    judges.reserve(fold_count);
    for (int fold = 0; fold < fold_count; ++fold) judges.emplace_back(model, fold);
    Matrix<double> x(width, std::min(block, range.size));
    std::vector<int> folds(block);
    for (Index first = range.begin; first < range.end(); first += block) {
      const Index size = std::min(block, range.end() - first);
      for (Index k = 0; k < size; ++k) {
        read(first + k, &x(0, k));
        folds[k] = static_cast<int>(key_of(&x(0, k), model.numbers) % fold_count);
      }
      for (int fold = 0; fold < fold_count; ++fold) {
        for (Index k = 0; k < size; ++k) {
          if (folds[k] != fold) continue;
          judges[fold].judge(&x(0, k));
          visit(first + k, &x(0, k), judges[fold]);
        }
      }
    }
  });
}

}  // namespace blws::detail
