#pragma once

#include "blws/solvers/detail/model/predict/fill.hpp"
#include "blws/solvers/detail/model/select/linear_fit.hpp"

namespace blws::detail {

/// A table's linear model and its blend, with some columns as logarithms or none.
template <std::floating_point S>
class TableFit {
 public:
  /// Fits the linear model.
  TableFit(CompletionRun<S>& run, Plan<S>& plan, const Table<S>& table,
           const Categories& categories, const Folds<S>* folds, std::vector<Logarithm> logarithms)
      : run_(run),
        table_(table),
        categories_(categories),
        logarithms_(std::move(logarithms)),
        units_(logarithms_, table.seen.cols()),
        logged_(logarithms_.empty() ? Observations<S>(0, 0, {}) : units_.fitted(table.seen)),
        logged_table_(logged_, {}),
        linear(fit_linear(plan, folds)) {}

  /// After the folds were made anew in their place.
  void measure_again(Plan<S>& plan, const Folds<S>* folds) {
    const auto clip = own_clip(plan);
    in_fitted_units(folds);
    linear.measure_like(linear.model);
  }

  /// At the held-out cells, of the blend once there is one. `judge` has the data's own units, and
  /// `limits` clips the fills.
  [[nodiscard]] Guesses guesses(const Judge<S>& judge, const Completion<S>& limits) {
    Guesses found = own_guesses();
    for (std::size_t c = 0; c < judge.cells.size() && linear.judge; ++c) {
      const Index j = judge.cells[c].column;
      const double unit = linear.judge->units[j];
      const auto [fill, deviation] =
          units_.restored(j, linear.judge->cells[c].value + unit * found[c].mean,
                          unit * std::sqrt(found[c].variance));
      found[c] = {
          (limits.in_range(static_cast<S>(fill), j) - judge.cells[c].value) / judge.units[j],
          std::pow(deviation / judge.units[j], 2)};
    }
    return found;
  }

  /// Chooses the blend, unless that is done. With `open`, held-out entries decide on what the
  /// options leave to them.
  void blend(bool open) {
    if (blend_ || run_.progress.cancelled()) return;
    const std::vector<HeldCell> none;
    const Judge<S>* const judge =
        linear.on_folds.empty() || !linear.judge ? nullptr : &*linear.judge;
    const bool sampled = judge != nullptr && judge->folds.sample.share < 1;
    const Observations<S> some =
        sampled ? only_rows(fitted().seen, judge->folds.sample.kept) : Observations<S>(0, 0, {});
    const Categories kinds = sampled ? judge->folds.sample.of(categories_) : categories_;
    const SheetLayout layout = layout_for(fitted(), categories_, linear.model);
    const Sheet<> sheet = sampled ? sheet_of(layout, some, kinds, linear.on_folds[0])
                                  : sheet_of(layout, fitted().seen, kinds, linear.model);
    const auto linear_guesses = [&] { return own_guesses(); };
    const auto sheet_of_fold = [&](Index f, const Categories& own) {
      return sheet_of(layout, judge->folds.parts[f].training, own, linear.on_folds[f]);
    };
    const auto proceed = [&] {
      run_.progress.begin_solve();
      run_.progress.proceed(linear.model.report.converged());
      return !run_.progress.cancelled();
    };
    Blend trials({run_.options, open, layout, sheet, kinds, table_.height,
                  judge != nullptr ? judge->cells : none, linear_guesses, sheet_of_fold, proceed});
    try_sheet_models<double>(trials);
    if (trials.is_idle() && logarithms_.empty()) return;
    blend_ = trials.finish();
    if (blend_) guesses_ = std::move(trials.best);
  }

  /// The model of the table. This uses the fit up. `folds` are in the data's own units.
  Completion<S> finish(const Folds<S>* folds) {
    TableModel own{logarithms_,
                   blend_.value_or(BlendModel()),
                   vector_as<double>(linear.model.column_offsets),
                   vector_as<double>(linear.model.column_scales),
                   vector_as<double>(linear.model.column_lows),
                   vector_as<double>(linear.model.column_highs)};
    const TableParts parts = parts_of(own);
    if (!parts.any() && categories_.cols() == 0) return std::move(linear.model);
    if (!blend_) own.blend = linear_alone(layout_for(fitted(), categories_, linear.model));

    Completion<S> model = linear.model;
    model.parts = parts;
    model.row_model = row_model_of(linear.model);
    model.table_model = std::move(own);
    if (!logarithms_.empty()) restore_columns(model);
    if (parts.any()) describe(model, folds);
    take_fills(model, linear.model, fitted().seen, categories_, true);
    return model;
  }

 private:
  [[nodiscard]] const Table<S>& fitted() const {
    return logarithms_.empty() ? table_ : logged_table_;
  }

  const Folds<S>* in_fitted_units(const Folds<S>* folds) {
    if (logarithms_.empty() || folds == nullptr) return folds;
    for (Fold<S>& fold : logged_folds_.emplace(*folds).parts)
      fold = {units_.fitted(fold.training), units_.fitted(fold.held)};
    return &*logged_folds_;
  }

  /// While it lives, logarithms have no clip, which is in other units.
  Meanwhile<std::optional<Interval>> own_clip(Plan<S>& plan) const {
    return {plan.options.clip, logarithms_.empty() ? plan.options.clip : std::nullopt};
  }

  LinearFit<S> fit_linear(Plan<S>& plan, const Folds<S>* folds) {
    const auto clip = own_clip(plan);
    return {run_, fitted(), plan, in_fitted_units(folds)};
  }

  const Guesses& own_guesses() {
    if (guesses_.empty() && linear.judge)
      guesses_ = linear.judge->guesses(linear.on_folds, infinity);
    return guesses_;
  }

  /// Nothing but the linear model, and each category's commonest level.
  static BlendModel linear_alone(const SheetLayout& layout) {
    BlendModel model{
        layout, {}, zeros<double>(2, layout.width()), Vector<double>(layout.numbers())};
    std::fill_n(model.variance_factors.data(), layout.numbers(), 1.0);
    return model;
  }

  /// Puts the held-out errors into the model, as a whole and for each column.
  void describe(Completion<S>& model, const Folds<S>* folds) {
    TableModel& own = model.table_model;
    std::vector<Sums<2>> squares(table_.seen.cols(), {{1, 1}});
    if (!linear.on_folds.empty()) {
      const Judge<S> judge(*folds, table_, true);
      const Guesses found = guesses(judge, model);
      if (const double calibration = judge.describe(found, model); calibration > 0)
        own.calibration = calibration;
      for (std::size_t c = 0; c < judge.cells.size(); ++c)
        squares[judge.cells[c].column] += {{found[c].mean * found[c].mean, 1}};
    }
    own.errors.resize(table_.seen.cols());
    for (Index j = 0; j < own.errors.size(); ++j)
      own.errors[j] = table_.columns()[j].spread * std::sqrt(squares[j][0] / squares[j][1]);
  }

  /// Gives a model of logarithms the origins, scales and ranges of the data itself.
  void restore_columns(Completion<S>& model) const {
    Completion<S> origins = frame_of(table_.columns(), true, true).model(0);
    model.column_offsets = std::move(origins.column_offsets);
    model.column_scales = std::move(origins.column_scales);
    model.clip = run_.options.clip;
    if (!wants_ranges<S>(run_.options)) return;
    const std::vector<Interval> ranges = ranges_for(model, table_).own;
    std::vector<Interval> wider(ranges.size(), {-unlimited<S>, unlimited<S>});
    for (Index j = 0; j < model.column_lows.size(); ++j)
      wider[j] = {std::min<double>(ranges[j].low, model.column_lows[j]),
                  std::max<double>(ranges[j].high, model.column_highs[j])};
    for (const Logarithm& log : logarithms_)
      wider[log.column] = {std::max(ranges[log.column].low, log.least), ranges[log.column].high};
    keep_within(model, wider);
  }

  CompletionRun<S>& run_;
  const Table<S>& table_;
  const Categories& categories_;
  std::vector<Logarithm> logarithms_;
  Units units_;
  Observations<S> logged_;
  Table<S> logged_table_;
  std::optional<Folds<S>> logged_folds_;
  std::optional<BlendModel> blend_;
  Guesses guesses_;

 public:
  LinearFit<S> linear;
};

}  // namespace blws::detail
