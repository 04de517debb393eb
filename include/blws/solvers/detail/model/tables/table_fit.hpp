#pragma once

#include "blws/solvers/detail/model/blend/choose.hpp"
#include "blws/solvers/detail/model/tables/held_errors.hpp"

namespace blws::detail {

/// A table's linear model and its blend, with some columns as logarithms or none.
template <std::floating_point S>
class TableFit {
 public:
  /// Fits the linear model. Only the first fit of a call keeps checkpoints.
  TableFit(CompletionRun<S>& run, const Observations<S>& seen, const Categories& categories,
           const std::vector<ColumnSummary<S>>& columns, const Plan<S>& plan,
           std::vector<Logarithm> logarithms, bool first)
      : run_(run),
        seen_(seen),
        categories_(categories),
        columns_(columns),
        logarithms_(std::move(logarithms)) {
    if (!logarithms_.empty()) logged_ = Units(logarithms_, seen.cols()).fitted(seen);
    linear_ = logged_ ? fit_logarithms(plan, first) : fit_linear(run, seen, plan);
  }

  [[nodiscard]] const Completion<S>& linear() const { return linear_.model; }
  [[nodiscard]] bool was_measured() const { return !linear_.on_folds.empty(); }

  /// Of the blend, once there is one. `limits` clips the fills.
  [[nodiscard]] HeldErrors<S> errors(const Completion<S>& limits) {
    return {pilot(), Units(logarithms_, seen_.cols()), limits, columns_};
  }

  /// Chooses the blend, unless that is done or nothing could come of it.
  void blend(BlendRequest request) {
    if (blend_ || run_.progress.cancelled() || !is_worth_blending(request)) return;
    const Matrix<double> directions = converted<double, S>(linear().low_rank.V);
    request.directions = directions;
    blend_ = choose_blend<double>(pilot().table, pilot().filled, request, [&] {
      run_.progress.begin_solve();
      run_.progress.proceed(linear().report.converged());
      return !run_.progress.cancelled();
    });
  }

  /// The model of the table. This uses the fit up.
  Completion<S> finish() {
    if (!blend_ && categories_.cols() == 0 && !logged_) return std::move(linear_.model);
    if (!blend_) blend_ = linear_alone(layout_for(pilot().table, zeros<double>(seen_.cols(), 0)));
    TableModel fitted{logarithms_,
                      std::move(*blend_),
                      vector_as<double>(linear().column_offsets),
                      vector_as<double>(linear().column_scales),
                      vector_as<double>(linear().column_lows),
                      vector_as<double>(linear().column_highs)};
    const TableParts parts = parts_of(fitted);
    if (!parts.any() && categories_.cols() == 0) return std::move(linear_.model);

    Completion<S> model = linear();
    model.parts = parts;
    model.row_model = row_model_of(linear());
    model.table_model = std::move(fitted);
    if (logged_) restore_columns(model);
    if (parts.any()) errors(model).describe(model);
    FilledTable table = pilot().table.height() == seen_.rows()
                            ? std::move(pilot().table)
                            : filled_by(linear(), entries(), categories_);
    apply_blend<double>(model.table_model.blend, table, true);
    model.categories = std::move(table.categories);
    if (parts.any()) take_fills(model, linear(), std::move(table));
    return model;
  }

 private:
  [[nodiscard]] const Observations<S>& entries() const { return logged_ ? *logged_ : seen_; }

  Pilot<S>& pilot() {
    return pilot_ ? *pilot_ : pilot_.emplace(linear_, entries(), categories_, run_.options);
  }

  LinearFit<S> fit_logarithms(const Plan<S>& plan, bool first) {
    CompletionOptions options = run_.options;
    options.clip.reset();  // It is in other units.
    options.checkpoints = nullptr;
    CompletionRun<S> run(options, run_.backend, {}, [](Fingerprint&) {});
    run.progress = run_.progress;
    if (first) run.checkpointer = run_.checkpointer;
    try {
      LinearFit<S> fit = fit_linear(run, entries(), plan);
      run_.progress = run.progress;
      return fit;
    } catch (...) {
      run_.progress = run.progress;
      throw;
    }
  }

  [[nodiscard]] bool is_worth_blending(const BlendRequest& request) const {
    if (categories_.cols() > 0 || logged_ || request.row_order == Use::yes) return true;
    if (seen_.cols() <= widest_sheet)
      return request.mixture != Use::no || request.row_order != Use::no ||
             request.row_groups != Use::no;
    if (request.row_order == Use::no) return false;
    Matrix<double> known(seen_.cols(), seen_.rows());
    std::fill_n(known.data(), known.size(), std::nan(""));
    seen_.for_each([&](Index i, Index j, S value) {
      known(j, i) = (value - columns_[j].mean) / columns_[j].spread;
    });
    return looks_ordered(known);
  }

  /// Gives a model of logarithms the origins, scales and ranges of the data itself.
  void restore_columns(Completion<S>& model) const {
    Completion<S> origins = frame_of(columns_, true, true).model(0);
    model.column_offsets = std::move(origins.column_offsets);
    model.column_scales = std::move(origins.column_scales);
    model.clip = run_.options.clip;
    if (!wants_ranges<S>(run_.options)) return;
    std::vector<Interval> ranges =
        ranges_for(model, columns_, static_cast<double>(seen_.rows())).own;
    std::vector<Interval> wider = ranges;
    for (Index j = 0; j < seen_.cols(); ++j) {
      const bool limited = model.column_lows.size() > 0;
      wider[j] = {std::min<double>(ranges[j].low, limited ? model.column_lows[j] : -unlimited<S>),
                  std::max<double>(ranges[j].high, limited ? model.column_highs[j] : unlimited<S>)};
    }
    for (const Logarithm& log : logarithms_)
      wider[log.column] = {std::max(ranges[log.column].low, log.least), ranges[log.column].high};
    keep_within(model, wider);
  }

  CompletionRun<S>& run_;
  const Observations<S>& seen_;
  const Categories& categories_;
  const std::vector<ColumnSummary<S>>& columns_;
  std::vector<Logarithm> logarithms_;
  std::optional<Observations<S>> logged_;
  LinearFit<S> linear_;
  std::optional<Pilot<S>> pilot_;
  std::optional<BlendModel> blend_;
};

}  // namespace blws::detail
