#pragma once

#include <optional>

#include "blws/solvers/completion_options.hpp"
#include "blws/solvers/detail/model/table/layout.hpp"
#include "blws/solvers/detail/model/trials/weights.hpp"

namespace blws::detail {

/// What a model may spend on a fit.
struct Budget {
  Random random;
  Index rows_to_fill = 0;  ///< 0 in a trial, whose fit only has to show whether it helps.
};

/// The two halves of a model of a sheet.
struct SheetMethods {
  Matrix<double> (*fit)(const Sheet<>&, Index setting, const Budget&);
  Guesses (*guess)(const Sheet<>&, const SheetFit&, bool fitted);

  void learn(SheetFit& own, const Sheet<>& whole, const Budget& budget) const {
    own.parameters = fit(whole.block({0, whole.height()}, own.columns), own.setting, budget);
  }

  /// Puts the guesses in the fit's own columns among those for the whole sheet.
  void put_guesses(const SheetFit& own, const Sheet<>& whole, bool fitted, Guesses& all) const {
    if (own.columns.size == whole.width()) return void(all = guess(whole, own, fitted));
    std::vector<Index> places;
    const Guesses found =
        guess(whole.block({0, whole.height()}, own.columns, &places), own, fitted);
    for (std::size_t k = 0; k < places.size(); ++k) all[places[k]] = found[k];
  }
};

/// The rows that a blend is chosen on. What the functions give is made only for a first trial.
struct BlendData {
  const CompletionOptions& options;
  bool open;  ///< Whether held-out entries decide on what the options leave to them.
  const SheetLayout& layout;
  const Sheet<>& sheet;
  const Categories& categories;
  Index rows_to_fill;
  const std::vector<HeldCell>& cells;
  FunctionRef<Guesses()> linear_guesses;
  FunctionRef<Sheet<>(Index fold, const Categories&)> sheet_of_fold;
  FunctionRef<bool()> proceed;
};

/// All that a model of a sheet sees of the search. It is tried on the linear model's folds, and
/// joins that in a weighted mean if it clearly helps.
class Blend : public BlendData {
 public:
  explicit Blend(const BlendData& data) : BlendData(data), known(sheet.known()) {}

  /// What is left of an option here.
  [[nodiscard]] Use use(Use given = Use::automatic) const {
    return given == Use::automatic && !open ? Use::no : given;
  }

  /// Fits M to these runs of columns in each fold, and gives the trial's number.
  template <std::default_initializable M>
  Index attempt(const std::vector<Range>& runs, Index setting = 0) {
    Member member;
    for (const Range columns : runs) member.push_back({M::name, columns, setting});
    return attempt({M::fit, M::guess}, member);
  }

  /// Adds the trials to the blend of the numbers, if that helps or is asked for.
  bool consider(const std::vector<Index>& trials, Use use) {
    if (cancelled_ || use == Use::no) return false;
    std::vector<Index> more = used_;
    more.insert(more.end(), trials.begin(), trials.end());
    Guesses blended = stack_of(more).crossed(numbers_);
    if (use != Use::yes && !improves(best, blended, 0.005, 0.5)) return false;
    asked_for_ = asked_for_ || use == Use::yes;
    used_ = std::move(more);
    best = std::move(blended);
    return true;
  }

  [[nodiscard]] bool is_idle() const { return tried_.empty(); }

  /// Fits the members to the whole sheet. Nothing if it was cancelled.
  std::optional<BlendModel> finish() {
    if (cancelled_) return {};
    prepare();
    // A blend costs the linear model its simple form, so as a whole it must show more than a
    // member.
    if (!asked_for_ && !improves(guesses_[0], best, 0.02, 2)) {
      used_ = {0};
      best = guesses_[0];
    }
    // Categories draw on all that was tried if they have gaps, since nothing simpler is lost.
    std::vector<Index> for_categories;
    std::vector<Index> kept{0};
    for (Index k = 1; k < std::ssize(tried_); ++k) {
      const bool needed = k == fills_categories || std::count(used_.begin(), used_.end(), k) > 0;
      if (needed || categories_have_gaps_) kept.push_back(k);
      if (kept.back() == k && !layout.indicators.empty()) for_categories.push_back(k);
    }
    BlendModel model{layout, {}, Matrix<double>(std::ssize(kept) + 1, layout.width()), calibrate()};
    std::fill_n(model.weights.data(), model.weights.size(), left_out);
    const auto set_weights = [&](Range columns, const std::vector<Index>& trials) {
      const Matrix<double> found =
          stack_of(trials).weights(columns, [](const HeldCell&) { return true; });
      for (Index e = 0; e < found.rows(); ++e) {
        const auto place =
            e < std::ssize(trials) ? std::find(kept.begin(), kept.end(), trials[e]) : kept.end();
        copy<double>(in(found).band({e, 1}),
                     out(model.weights).band({place - kept.begin(), 1}).columns(columns));
      }
    };
    set_weights(numbers_, used_);
    set_weights({layout.first_indicator(), std::ssize(layout.indicators)}, for_categories);
    for (const Index k : std::span(kept).subspan(1)) {
      for (SheetFit& fit : model.members.emplace_back(tried_[k].second)) {
        if (cancelled()) return {};
        tried_[k].first.learn(fit, sheet, {Random(options.seed), rows_to_fill});
      }
    }
    return model;
  }

  const Matrix<double> known;  ///< The sheet's values, with NaN in its gaps.
  Index fills_categories =
      -1;        ///< A trial that is kept for them, whatever it does for the numbers.
  Guesses best;  ///< The blend's, at the held-out cells.

 private:
  bool cancelled() { return cancelled_ = cancelled_ || !proceed(); }

  [[nodiscard]] Stack stack_of(std::vector<Index> trials) const {
    return {held_, guesses_, std::move(trials), layout.width()};
  }

  [[nodiscard]] bool improves(const Guesses& before, const Guesses& after, double share,
                              double deviations) const {
    const Saving squares(cells, before, after, 2);
    return squares.share > share && squares.deviations > deviations;
  }

  /// Makes the folds' sheets. In those, a tenth of each category that has gaps is held out too.
  void prepare() {
    constexpr double share = 0.1;
    if (!is_idle()) return;
    const Index first = layout.first_indicator();
    std::vector<double> gaps(layout.indicators.size(), 0);
    sheet.for_each_gap([&](Index, Index j, Index) {
      if (j >= first) categories_have_gaps_ = ++gaps[j - first] > 0;
    });
    held_ = cells;
    fold_categories_.assign(cells.empty() ? 0 : cells.back().fold + 1, categories);
    for (Index k = 0; k < std::ssize(gaps); ++k) {
      const Index c = layout.indicators[k].category;
      Random lots = Random(options.seed).fork(-1 - c);
      for (Index i = 0; i < sheet.height() && gaps[k] > 0; ++i) {
        const auto fold = static_cast<Index>(lots.uniform() / share);
        if (fold >= std::ssize(fold_categories_) || categories(i, c) < 0) continue;
        fold_categories_[fold](i, c) = -1;
        held_.push_back({fold, i, first + k});
      }
    }
    weigh_by_gaps(std::span(held_).subspan(cells.size()), first, gaps);
    for (const Categories& own : fold_categories_) {
      Sheet<>& fold = folds_.emplace_back(sheet_of_fold(std::ssize(folds_), own));
      // A column without gaps needs no fills, and groups would be the poorer for holding any out.
      fold.given = [this, in_fold = fold.given](Index col) {
        std::vector<double> all = sheet.given(col);
        return std::any_of(all.begin(), all.end(), is_missing<double>) ? in_fold(col) : all;
      };
    }
    best = linear_guesses();
    best.resize(held_.size());
    guesses_ = {best};
    tried_.emplace_back();
  }

  Index attempt(const SheetMethods& methods, const Member& member) {
    prepare();
    tried_.emplace_back(methods, member);
    if (cancelled()) return 0;
    std::vector<Guesses> found;
    for (const Sheet<>& fold : folds_) found.emplace_back(fold.gap_count());
    for_each_part(static_cast<int>(folds_.size() * member.size()), [&](int task) {
      const Index f = task / std::ssize(member);
      SheetFit fit = member[task % member.size()];
      methods.learn(fit, folds_[f], {Random(options.seed).fork(f)});
      methods.put_guesses(fit, folds_[f], true, found[f]);
    });
    Guesses& own = guesses_.emplace_back();
    for (const auto& [f, i, j, value, importance] : held_) {
      const auto gaps = folds_[f].gaps(i);
      const auto gap = std::lower_bound(gaps.begin(), gaps.end(), j);
      const bool is_gap = gap != gaps.end() && *gap == j;
      own.push_back(is_gap ? found[f][folds_[f].starts[i] + (gap - gaps.begin())] : Guess());
      own.back().mean -= sheet.values(j, i);
    }
    return std::ssize(tried_) - 1;
  }

  /// Each column's mean ratio of squared error to variance, which `best` then gets. No single miss
  /// may set it, and a column with few held-out cells leans on the others.
  Vector<double> calibrate() {
    constexpr double highest = 25;
    constexpr double leaning = 20;
    std::vector<Sums<2>> sums(numbers_.size);
    Sums<2> all{{1, 1}};
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (layout.scales[cells[c].column] == 0 || !(best[c].variance > 0)) continue;
      const Sums<2> ratio{{std::min(best[c].mean * best[c].mean / best[c].variance, highest), 1}};
      sums[cells[c].column] += ratio;
      all += ratio;
    }
    Vector<double> factors(numbers_.size);
    for (Index j = 0; j < numbers_.size; ++j)
      factors[j] = (sums[j][0] + leaning * all[0] / all[1]) / (sums[j][1] + leaning);
    for (std::size_t c = 0; c < cells.size(); ++c) best[c].variance *= factors[cells[c].column];
    return factors;
  }

  Range numbers_{0, layout.numbers()};
  std::vector<HeldCell> held_;  ///< The cells, and then those of the indicators.
  std::vector<Categories> fold_categories_;
  std::vector<Sheet<>> folds_;
  /// Each trial, and its guesses. The first is the linear model.
  std::vector<std::pair<SheetMethods, Member>> tried_;
  std::vector<Guesses> guesses_;
  std::vector<Index> used_{0};  ///< The trials that the numbers are blended from.
  bool categories_have_gaps_ = false;
  bool asked_for_ = false;
  bool cancelled_ = false;
};

}  // namespace blws::detail
