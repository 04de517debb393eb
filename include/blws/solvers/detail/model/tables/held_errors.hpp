#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/model/blend/comparison.hpp"
#include "blws/solvers/detail/model/tables/linear_fit.hpp"

namespace blws::detail {

/// A model's misses at the held-out entries, in the data's own units.
template <std::floating_point S>
class HeldErrors {
 public:
  /// The pilot is in the fitted units. `limits` clips the fills.
  HeldErrors(const Pilot<S>& pilot, const Units& units, const Completion<S>& limits,
             const std::vector<ColumnSummary<S>>& columns)
      : columns_(columns) {
    if (!pilot.folds) return;
    const Folds<S>& folds = *pilot.folds;
    const std::vector<FilledTable>& filled = pilot.filled;
    like_the_gaps_ = folds.like_the_gaps;
    for (std::size_t f = 0; f < filled.size(); ++f) {
      folds.parts[f].held.for_each([&](Index i, Index j, S held) {
        if (!folds.representative[j]) return;
        const double value = units.original(j, held);
        const auto [fill, deviation] =
            units.restored(j, filled[f].values(j, i), filled[f].variances(j, i));
        cells_.push_back({j, value - columns[j].mean,
                          limits.in_range(static_cast<S>(fill), j) - value, deviation});
      });
    }
  }

  /// How much of another model's errors at the same entries this one saves.
  [[nodiscard]] ErrorComparison against(const HeldErrors& other) const {
    ErrorComparison comparison;
    for (std::size_t k = 0; k < cells_.size(); ++k)
      comparison.add(standard(other.cells_.at(k).miss, k), standard(cells_[k].miss, k));
    return comparison;
  }

  /// Puts the errors, and the calibration that they give, into the model.
  void describe(Completion<S>& model) const {
    const double unit = std::max(pooled(columns_).size(false), std::numeric_limits<double>::min());
    Sums<4> squares{};
    std::vector<Sums<2>> by_column(columns_.size(), {{1, 1}});
    std::vector<double> ratios;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      const auto [col, from_mean, miss, deviation] = cells_[k];
      const double square = std::pow(standard(miss, k), 2);
      squares += Sums<4>{{std::pow(miss / unit, 2), std::pow(from_mean / unit, 2), square,
                          std::pow(standard(from_mean, k), 2)}};
      by_column[col] += Sums<2>{{square, 1}};
      if (deviation > 0) ratios.push_back(std::abs(miss) / deviation);
    }
    TableModel& fitted = model.table_model;
    fitted.errors.resize(std::ssize(columns_));
    for (Index j = 0; j < fitted.errors.size(); ++j)
      fitted.errors[j] = columns_[j].spread * std::sqrt(by_column[j][0] / by_column[j][1]);
    if (cells_.empty()) return;
    if (!ratios.empty()) fitted.calibration = quantile(ratios, 0.95, {}) / 1.96;
    const auto root_mean = [&](double sum) {
      return unit * std::sqrt(sum / static_cast<double>(cells_.size()));
    };
    model.validation_rmse = root_mean(squares[0]);
    model.held_out = {std::ssize(cells_), like_the_gaps_, root_mean(squares[1]),
                      squares[3] > 0 ? std::sqrt(squares[2] / squares[3]) : 1};
  }

 private:
  struct Miss {
    Index col;
    double from_mean;
    double miss;
    double deviation;
  };

  [[nodiscard]] double standard(double miss, std::size_t cell) const {
    const double spread = columns_[cells_[cell].col].spread;
    return spread > 0 ? miss / spread : 0;
  }

  const std::vector<ColumnSummary<S>>& columns_;
  bool like_the_gaps_ = false;
  std::vector<Miss> cells_;
};

}  // namespace blws::detail
