#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/model/candidates/list.hpp"
#include "blws/solvers/detail/model/select/folds.hpp"

namespace blws::detail {

/// Measures models, one for each fold, on the entries that were held out from them.
template <ScalarType S>
class Judge {
 public:
  using Models = std::vector<Completion<S>>;

  /// Errors count in each column's own scale if `own_scales`, so that no large column decides
  /// alone.
  Judge(const Folds<S>& folds, const std::vector<ColumnSummary<S>>& columns, bool own_scales)
      : folds_(folds),
        rows_(folds.sample.rows),
        frame_(frame_of(columns, true, own_scales)),
        weights_(frame_.scales) {
    const ColumnSummary<S> all = pooled(columns);
    unit_ = all.size(false) > 0 ? all.size(false) : 1;
    const double usual = typical(weights_);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (weights_[j] == 0 || columns[j].count < few_entries)
        weights_[j] = std::max(weights_[j], usual);
    }
    Models means;
    for (const Fold<S>& fold : folds.parts)
      means.push_back(offsets_alone(fold.training, frame_, infinity, rows_));
    means_ = errors(means, true);
    score_of_means_ = score(means);
  }

  /// The root mean square that decides. It is of the predictions as a user gets them: clipped.
  [[nodiscard]] double score(const Models& models) const {
    const double found = errors(models, false)[0];
    return std::isnan(found) ? infinity : found;
  }

  [[nodiscard]] double score_of_means() const { return score_of_means_; }

  /// Puts the models' errors, and the calibration that they give, into the final model.
  void describe(Models models, Completion<S>& result) const {
    for (Completion<S>& model : models) {
      model.clip = result.clip;
      model.column_lows = result.column_lows;
      model.column_highs = result.column_highs;
    }
    const Sums<2> found = errors(models, true);
    result.validation_rmse = found[1] * unit_;
    result.held_out = {folds_.held_entries, folds_.like_the_gaps, means_[1] * unit_,
                       means_[0] > 0 ? found[0] / means_[0] : 1};
    result.row_model.calibration = calibration(models);
  }

 private:
  /// Weighted; and in the data's units, over unit_.
  [[nodiscard]] Sums<2> errors(const Models& models, bool only_representative) const {
    Sums<3> sums{};
    for (std::size_t f = 0; f < models.size(); ++f) {
      const Completion<S>& model = models[f];
      sums += sum_over_entries<3>(
          folds_.parts[f].held, rows_, model.low_rank.rank() + 4, [&](Index i, Index j, S value) {
            if (only_representative && !folds_.representative[j]) return Sums<3>{};
            const double miss = std::abs(model.predict(i, j) - value);
            return Sums<3>{{std::pow(miss / weights_[j], 2), std::pow(miss / unit_, 2), 1}};
          });
    }
    return {{std::sqrt(sums[0] / sums[2]), std::sqrt(sums[1] / sums[2])}};
  }

  /// The factor that puts 95% of the held-out entries within 1.96 standard deviations.
  [[nodiscard]] double calibration(const Models& models) const {
    constexpr double enough = 20000;  // They fix that share to a fifth of a percent.
    const auto stride =
        static_cast<Index>(std::ceil(static_cast<double>(folds_.held_entries) / enough));
    std::vector<double> ratios;
    for (std::size_t f = 0; f < models.size(); ++f) {
      const auto& [training, held] = folds_.parts[f];
      const RowModel<Wide<S>> row_model = row_model_of(models[f]);
      for (Index i = 0; i < held.rows(); ++i) {
        const Range entries = entries_of(held, i);
        if (entries.size == 0 || (rows_.first_row() + i) % stride != 0) continue;
        const RowPosterior<S> posterior(models[f], row_model, training, i);
        for (Index k = entries.begin; k < entries.end(); ++k) {
          const Index j = held.columns()[k];
          const double deviation = posterior.deviation(j);
          if (deviation > 0 && folds_.representative[j])
            ratios.push_back(std::abs(models[f].predict(i, j) - held.values()[k]) / deviation);
        }
      }
    }
    return quantile(ratios, 0.95, rows_) / 1.96;
  }

  const Folds<S>& folds_;
  Reduction rows_;
  Frame<S> frame_;
  std::vector<double> weights_;
  double unit_ = 1;
  Sums<2> means_{};
  double score_of_means_ = 0;
};

}  // namespace blws::detail
