#pragma once

#include "blws/solvers/detail/model/blend/choose.hpp"
#include "blws/solvers/detail/model/tables/held_errors.hpp"
#include "blws/solvers/detail/model/tables/linear_fit.hpp"

namespace blws::detail {

/// Fits a table's linear model, in logarithms if they do better, and blends in what else helps.
template <std::floating_point S>
class TableSearch {
 public:
  /// In the run's options, `automatic` is left only for the parts that held-out entries may choose.
  TableSearch(CompletionRun<S>& run, const Observations<S>& seen, const Categories& categories,
              const Plan<S>& plan)
      : run_(run),
        options_(run.options),
        seen_(seen),
        categories_(categories),
        plan_(plan),
        columns_(summarise_columns(seen, {})) {}

  Completion<S> solve() {
    if (options_.logarithms == Use::yes) {
      logarithms_ = skewed_columns(seen_, columns_);
      logged_ = Units(logarithms_, seen_.cols()).fitted(seen_);
    }
    linear_ = logarithms_.empty() ? fit_linear(run_, seen_, plan_)
                                  : fit_logarithms(options_.checkpoints != nullptr);
    report_ = linear_.model.report;
    // An error this small leaves nothing to gain.
    constexpr double solved = 0.01;
    const auto& held = linear_.model.held_out;
    open_ =
        report_.converged() && !linear_.on_folds.empty() && held && held->relative_error > solved;
    std::string failure;
    try {
      if (!run_.progress.cancelled() && wanted(options_.logarithms) == Use::automatic)
        try_logarithms();
      if (!run_.progress.cancelled() && is_worth_blending()) blend_ = choose();
    } catch (const std::exception& error) {
      if (run_.progress.threw()) throw;
      failure = join("the table's blend: ", error.what());
    }
    Completion<S> model = finish();
    if (!failure.empty()) model.failures += (model.failures.empty() ? "" : "; ") + failure;
    model.report = report_;
    model.report.iterations = run_.progress.report.iterations;
    model.report.products = run_.progress.report.products;
    model.report.seconds = run_.progress.finish().seconds;
    model.report.rank = model.low_rank.rank();
    if (run_.progress.cancelled() && cut_short_) model.report.status = Status::cancelled;
    return model;
  }

 private:
  [[nodiscard]] Use wanted(Use use) const {
    return use == Use::automatic && !open_ ? Use::no : use;
  }
  [[nodiscard]] const Observations<S>& fitted_entries() const {
    return logarithms_.empty() ? seen_ : *logged_;
  }

  /// The user's clip is in other units. Only a fit that is the call's first keeps checkpoints.
  LinearFit<S> fit_logarithms(bool first) {
    CompletionOptions options = options_;
    options.clip.reset();
    options.checkpoints = nullptr;
    CompletionRun<S> run(options, run_.backend, {}, [](Fingerprint&) {});
    run.progress = run_.progress;
    if (first) run.checkpointer = run_.checkpointer;
    try {
      LinearFit<S> fit = fit_linear(run, *logged_, plan_);
      run_.progress = run.progress;
      return fit;
    } catch (...) {
      run_.progress = run.progress;
      throw;
    }
  }

  const Pilot<S>& pilot() {
    return pilot_ ? *pilot_ : pilot_.emplace(linear_, fitted_entries(), categories_, options_);
  }

  [[nodiscard]] HeldErrors<S> errors_of(const Pilot<S>& on,
                                        const std::vector<Logarithm>& logarithms,
                                        const Completion<S>& limits) const {
    return {on, Units(logarithms, seen_.cols()), limits, columns_};
  }

  void try_logarithms() {
    std::vector<Logarithm> skewed = skewed_columns(seen_, columns_);
    if (skewed.empty()) return;
    logged_ = Units(skewed, seen_.cols()).fitted(seen_);
    LinearFit<S> fit = fit_logarithms(false);
    if (!fit.model.report.converged() || run_.progress.cancelled() || fit.on_folds.empty()) return;
    Pilot<S> in_logarithms(fit, *logged_, categories_, options_);
    if (!errors_of(in_logarithms, skewed, linear_.model)
             .favour_logarithms(errors_of(pilot(), {}, linear_.model)))
      return;
    logarithms_ = std::move(skewed);
    linear_ = std::move(fit);
    report_ = linear_.model.report;
    pilot_ = std::move(in_logarithms);
  }

  [[nodiscard]] bool is_worth_blending() const {
    const auto may = [&](Use use) { return wanted(use) != Use::no; };
    if (categories_.cols() > 0 || !logarithms_.empty() || options_.row_order == Use::yes)
      return true;
    if (seen_.cols() <= widest_sheet)
      return may(options_.mixture) || may(options_.row_order) || may(options_.row_groups);
    if (!may(options_.row_order)) return false;
    Matrix<double> known(seen_.cols(), seen_.rows());
    std::fill_n(known.data(), known.size(), std::nan(""));
    seen_.for_each([&](Index i, Index j, S value) {
      known(j, i) = (value - columns_[j].mean) / columns_[j].spread;
    });
    return looks_ordered(known);
  }

  std::optional<BlendModel> choose() {
    pilot();
    const Matrix<double> directions = converted<double, S>(linear_.model.low_rank.V);
    const BlendRequest request{wanted(options_.mixture),
                               wanted(options_.row_order),
                               wanted(options_.row_groups),
                               wanted(options_.use_categories),
                               seen_.rows(),
                               options_.seed,
                               directions};
    return choose_blend<double>(pilot_->table, pilot_->filled, request, [&] {
      run_.progress.begin_solve();
      run_.progress.proceed(report_.converged());
      return !run_.progress.cancelled();
    });
  }

  Completion<S> finish() {
    const Completion<S>& linear = linear_.model;
    cut_short_ = !blend_ && (open_ || categories_.cols() > 0);
    if (!blend_ && categories_.cols() == 0 && logarithms_.empty()) return std::move(linear_.model);
    pilot();
    if (!blend_) blend_ = linear_alone(layout_for(pilot_->table, zeros<double>(seen_.cols(), 0)));
    TableModel fitted{logarithms_,
                      std::move(*blend_),
                      vector_as<double>(linear.column_offsets),
                      vector_as<double>(linear.column_scales),
                      vector_as<double>(linear.column_lows),
                      vector_as<double>(linear.column_highs)};
    const TableParts parts = parts_of(fitted);
    if (!parts.any() && categories_.cols() == 0) return std::move(linear_.model);

    Completion<S> model = linear;
    model.parts = parts;
    model.row_model = row_model_of(linear);
    model.table_model = std::move(fitted);
    if (!logarithms_.empty()) restore_columns(model);
    if (parts.any()) errors_of(*pilot_, logarithms_, model).describe(model);
    FilledTable table = pilot_->table.height() == seen_.rows()
                            ? std::move(pilot_->table)
                            : filled_by(linear, fitted_entries(), categories_);
    apply_blend<double>(model.table_model.blend, table, true);
    model.categories = std::move(table.categories);
    if (parts.any()) take_fills(model, linear, std::move(table));
    return model;
  }

  /// Gives a model of logarithms the origins, scales and ranges of the data itself.
  void restore_columns(Completion<S>& model) const {
    Completion<S> origins = frame_of(columns_, true, true).model(0);
    model.column_offsets = std::move(origins.column_offsets);
    model.column_scales = std::move(origins.column_scales);
    model.clip = options_.clip;
    if (!wants_ranges<S>(options_)) return;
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
  const CompletionOptions& options_;
  const Observations<S>& seen_;
  const Categories& categories_;
  const Plan<S>& plan_;
  std::vector<ColumnSummary<S>> columns_;
  std::vector<Logarithm> logarithms_;
  std::optional<Observations<S>> logged_;
  LinearFit<S> linear_;
  Report report_;  ///< The linear model's.
  std::optional<Pilot<S>> pilot_;
  std::optional<BlendModel> blend_;
  bool open_ = false;  ///< Whether held-out entries can choose more.
  bool cut_short_ = false;
};

}  // namespace blws::detail
