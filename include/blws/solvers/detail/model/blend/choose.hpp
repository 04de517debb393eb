#pragma once

#include <optional>

#include "blws/solvers/completion_options.hpp"
#include "blws/solvers/detail/model/blend/comparison.hpp"
#include "blws/solvers/detail/model/blend/trial_folds.hpp"

namespace blws::detail {

/// What held-out entries are to decide on.
struct BlendRequest {
  Use mixture = Use::automatic;
  Use row_order = Use::automatic;
  Use row_groups = Use::automatic;
  Use categories = Use::automatic;  ///< Whether they inform the numbers.
  Index rows_to_fill = 0;
  std::uint64_t seed = 0;
  /// The linear model's, the strongest first.
  In<double> directions{};
};

/// Tries the experts on a table's folds, and keeps those that clearly help.
class BlendChoice {
 public:
  BlendChoice(const FilledTable& table, std::vector<FilledTable>& folds,
              const BlendRequest& request, FunctionRef<bool()> proceed)
      : table_(table),
        folds_(folds),
        request_(request),
        proceed_(proceed),
        layout_(layout_for(table, request.directions)),
        sheet_(sheet_of(layout_, table, linear_)),
        known_(sheet_.known()),
        trials_(layout_, table, sheet_, folds, Random(request.seed)),
        numbers_{0, layout_.numbers()},
        best_(trials_.guesses[0]) {}

  /// Nothing if it was cancelled. The folds' held-out numbers get the blend's guesses.
  std::optional<BlendModel> choose() {
    const std::vector<Range> runs = runs_of_columns(layout_);
    if (!layout_.indicators.empty()) {
      const Index joint = attempt(ExpertKind::categories, 0, {runs.back()});
      if (request_.categories != Use::no) consider({joint}, request_.categories);
    }
    if (request_.row_groups != Use::no) {
      if (const Index column = grouping_column(); column >= 0)
        consider({attempt(ExpertKind::groups, column, runs)}, request_.row_groups);
    }
    if (request_.row_order != Use::no && table_.height() >= shortest_series &&
        (request_.row_order == Use::yes || looks_ordered(known_))) {
      const Index line = attempt(ExpertKind::interpolation, 0, {{0, layout_.width()}});
      consider({line, attempt(ExpertKind::series, 0, runs)}, request_.row_order);
    }
    if (request_.mixture != Use::no && runs.size() == 1) try_mixtures();
    drop_the_needless();
    return fit();
  }

 private:
  static constexpr int trial_mixtures = 2;

  [[nodiscard]] Stack stack_of(std::vector<Index> used) const {
    return {trials_.cells, trials_.guesses, std::move(used), layout_.width()};
  }

  bool cancelled() { return cancelled_ = cancelled_ || !proceed_(); }

  /// Gives the number of its list of guesses.
  Index attempt(ExpertKind kind, Index setting, const std::vector<Range>& runs) {
    std::vector<Expert>& experts = tried_.emplace_back();
    for (const Range columns : runs) experts.push_back({kind, columns, setting});
    if (!cancelled()) trials_.try_experts(experts, trial_mixtures);
    return std::ssize(tried_) - 1;
  }

  /// Whether `after` is better on the held-out numbers.
  [[nodiscard]] bool improves(const std::vector<Guess>& before, const std::vector<Guess>& after,
                              double share, double deviations) const {
    ErrorComparison comparison;
    for (std::size_t c = 0; c < after.size(); ++c) {
      const HeldCell& cell = trials_.cells[c];
      if (cell.column < numbers_.size)
        comparison.add(before[c].mean - cell.value, after[c].mean - cell.value, cell.importance);
    }
    // A few large errors can hide a gain in the squares that nearly every cell shows.
    return comparison.squares.share() > share && (comparison.squares.deviations() > deviations ||
                                                  comparison.sizes.deviations() > deviations + 1.5);
  }

  /// Adds the lists to the blend of the numbers, if that helps or is asked for.
  bool consider(const std::vector<Index>& lists, Use use) {
    if (cancelled_) return false;
    std::vector<Index> more = used_;
    more.insert(more.end(), lists.begin(), lists.end());
    std::vector<Guess> blended = stack_of(more).crossed(numbers_);
    if (use != Use::yes && !improves(best_, blended, 0.005, 0.5)) return false;
    asked_for_ = asked_for_ || use == Use::yes;
    used_ = std::move(more);
    best_ = std::move(blended);
    return true;
  }

  /// Ever more components, while they help and each has a few rows.
  void try_mixtures() {
    constexpr double affordable = 4e8;  // Multiply-adds for a step of EM.
    const auto rows = static_cast<double>(std::min(table_.height(), MixtureEm::enough_rows));
    const auto n = static_cast<double>(layout_.width());
    Use use = request_.mixture;
    for (const Index components : {4, 12, 32, 96}) {
      const auto count = static_cast<double>(components);
      if (use != Use::yes &&
          (std::max(6.0, n / 4) * count > rows || rows * count * n * n > affordable))
        return;
      if (!consider({attempt(ExpertKind::mixture, components, {{0, layout_.width()}})}, use))
        return;
      use = Use::automatic;
    }
  }

  /// A blend costs the linear model its simple form, so as a whole it must show more than each
  /// part.
  void drop_the_needless() {
    if (cancelled_ || asked_for_ || improves(trials_.guesses[0], best_, 0.02, 2)) return;
    used_ = {0};
    best_ = trials_.guesses[0];
  }

  /// The column, of whole numbers or of categories, whose groups differ most; or -1.
  [[nodiscard]] Index grouping_column() const {
    Index best = -1;
    constexpr double least_share = 0.1;
    double most = request_.row_groups == Use::yes ? 0 : least_share;
    const Index n = numbers_.size;
    for (Index j = n > widest_sheet ? n : 0; j < n + table_.categories.cols(); ++j) {
      const std::vector<double> names = table_.column(j);
      if (std::any_of(names.begin(), names.end(),
                      [](double name) { return name - std::floor(name) > 0; }))
        continue;
      const double share = share_between_groups(known_, n, names, j < n ? j : -1);
      if (share > most) best = j;
      most = std::max(most, share);
    }
    return best;
  }

  /// Categories draw on all that was tried if they have gaps, since nothing simpler is lost.
  [[nodiscard]] std::vector<Index> lists_for_categories() const {
    const bool gaps = std::any_of(sheet_.gap_columns.begin(), sheet_.gap_columns.end(),
                                  [&](Index j) { return j >= numbers_.size; });
    std::vector<Index> lists;
    for (Index k = 1; k < std::ssize(tried_) && !layout_.indicators.empty(); ++k) {
      if (k == 1 || gaps || std::count(used_.begin(), used_.end(), k) > 0) lists.push_back(k);
    }
    return lists;
  }

  std::optional<BlendModel> fit() {
    if (cancelled_) return {};
    const std::vector<Index> for_categories = lists_for_categories();
    std::vector<Index> kept;
    std::set_union(used_.begin(), used_.end(), for_categories.begin(), for_categories.end(),
                   std::back_inserter(kept));
    BlendModel model{.layout = layout_,
                     .weights = Matrix<double>(std::ssize(kept) + 1, layout_.width())};
    std::fill_n(model.weights.data(), model.weights.size(), left_out);
    const auto set_weights = [&](Range columns, const std::vector<Index>& lists) {
      const Matrix<double> found =
          stack_of(lists).weights(columns, [](const HeldCell&) { return true; });
      for (Index j = 0; j < columns.size; ++j) {
        for (Index e = 0; e <= std::ssize(lists); ++e) {
          const auto place =
              e < std::ssize(lists) ? std::find(kept.begin(), kept.end(), lists[e]) : kept.end();
          model.weights(place - kept.begin(), columns.begin + j) = found(e, j);
        }
      }
    };
    set_weights(numbers_, used_);
    set_weights({layout_.first_indicator(), std::ssize(layout_.indicators)}, for_categories);
    model.variance_factors = variance_factors();
    for (const Index list : kept) {
      for (Expert expert : tried_[list]) {
        if (cancelled()) return {};
        learn(expert, sheet_, names_for(expert, table_), final_mixtures(expert),
              Random(request_.seed));
        model.experts.push_back(std::move(expert));
      }
    }
    for (std::size_t c = 0; c < best_.size(); ++c) {
      const auto [f, i, j, gap, value, importance] = trials_.cells[c];
      if (j >= numbers_.size) continue;
      const double scale = layout_.scales[j];
      folds_[f].values(j, i) = layout_.origins[j] + scale * best_[c].mean;
      folds_[f].variances(j, i) = best_[c].variance * model.variance_factors[j] * scale * scale;
    }
    return model;
  }

  /// More mixtures only help, but each must fill every row.
  [[nodiscard]] int final_mixtures(const Expert& expert) const {
    constexpr double affordable = 2e9;  // Multiply-adds.
    const double each = static_cast<double>(request_.rows_to_fill * expert.setting) *
                        std::pow(static_cast<double>(expert.columns.size), 2);
    return static_cast<int>(std::clamp<double>(affordable / (each + 1), 2, 6));
  }

  /// Each column's mean ratio of squared error to variance. No single miss may set it, and a column
  /// with few held-out cells leans on the others.
  [[nodiscard]] Vector<double> variance_factors() const {
    constexpr double highest = 25;
    constexpr double leaning = 20;
    std::vector<Sums<2>> sums(numbers_.size);
    Sums<2> all{{1, 1}};
    for (std::size_t c = 0; c < best_.size(); ++c) {
      const HeldCell& cell = trials_.cells[c];
      if (cell.column >= numbers_.size || !(best_[c].variance > 0)) continue;
      const Sums<2> ratio{
          {std::min(std::pow(best_[c].mean - cell.value, 2) / best_[c].variance, highest), 1}};
      sums[cell.column] += ratio;
      all += ratio;
    }
    Vector<double> factors(numbers_.size);
    for (Index j = 0; j < numbers_.size; ++j)
      factors[j] = (sums[j][0] + leaning * all[0] / all[1]) / (sums[j][1] + leaning);
    return factors;
  }

  const FilledTable& table_;
  std::vector<FilledTable>& folds_;
  const BlendRequest& request_;
  FunctionRef<bool()> proceed_;
  SheetLayout layout_;
  Guesses linear_;
  Sheet sheet_;
  Matrix<double> known_;
  TrialFolds trials_;
  Range numbers_;
  /// The experts behind each list of guesses. The first list is the linear model's.
  std::vector<std::vector<Expert>> tried_{{}};
  /// The lists that the numbers are blended from, and that blend at the held-out cells.
  std::vector<Index> used_{0};
  std::vector<Guess> best_;
  bool asked_for_ = false;
  bool cancelled_ = false;
};

template <std::same_as<double> R>
std::optional<BlendModel> choose_blend(const FilledTable& table, std::vector<FilledTable>& folds,
                                       const BlendRequest& request, FunctionRef<bool()> proceed) {
  return BlendChoice(table, folds, request, proceed).choose();
}
BLWS_DETAIL_IN_DOUBLE(choose_blend)

}  // namespace blws::detail
