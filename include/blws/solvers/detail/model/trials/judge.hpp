#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/detail/model/gauss/row_posterior.hpp"
#include "blws/solvers/detail/model/table/sheet.hpp"
#include "blws/solvers/detail/model/trials/folds.hpp"

namespace blws::detail {

struct HeldCell {
  Index fold = 0;
  Index row = 0;
  Index column = 0;
  double value = 0;  ///< Its real part.
  double importance = 1;
};

/// A column counts as much as it has gaps, and a little in any case, since new rows may have
/// others. The cells lie in the columns from `first` on, which have so many `gaps`.
inline void weigh_by_gaps(std::span<HeldCell> cells, Index first, const std::vector<double>& gaps) {
  const auto width = static_cast<double>(gaps.size());
  const double usual = std::accumulate(gaps.begin(), gaps.end(), 1.0) / width;
  std::vector<double> held(gaps.size(), 0);
  for (const HeldCell& cell : cells)
    held[cell.column - first] += width / static_cast<double>(cells.size());
  for (HeldCell& cell : cells)
    cell.importance =
        (gaps[cell.column - first] / usual + 0.01) / std::max(held[cell.column - first], 0.5);
}

/// How much of one model's loss another saves on the held-out cells: of each miss to that power.
struct Saving {
  Saving(const std::vector<HeldCell>& cells, const Guesses& before, const Guesses& after,
         int power) {
    Sums<3> sums{};
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const auto loss = [&](double miss) {
        return cells[c].importance * (power == 1 ? std::abs(miss) : miss * miss);
      };
      const double saved = loss(before[c].mean) - loss(after[c].mean);
      sums += {{loss(before[c].mean), saved, saved * saved}};
    }
    share = sums[1] / sums[0];
    deviations =
        sums[1] /
        std::sqrt(std::max(sums[2] - sums[1] * sums[1] / static_cast<double>(cells.size()), 0.0));
  }

  double share;
  double deviations;  ///< In standard errors of itself.
};

/// Measures any model by its guesses at the held-out cells. Those are taken from the true values,
/// so that a mean is a miss, and are in their columns' `units`.
template <ScalarType S>
class Judge {
 public:
  using Fits = std::vector<Completion<S>>;  ///< One for each fold.

  /// Errors count in each column's own scale if `own_scales`, so that no large column decides
  /// alone.
  Judge(const Folds<S>& of, const Table<S>& table, bool own_scales) : folds(of) {
    const Frame<S> frame = frame_of(table.columns(), true, own_scales);
    const double usual = typical(frame.scales);
    if (const double size = pooled(table.columns()).size(false); size > 0) size_ = size;
    std::vector<double> gaps;
    for (const ColumnSummary<S>& column : table.columns()) {
      const double own = frame.scales[units.size()];
      const double scale = own == 0 || column.count < few_entries ? std::max(own, usual) : own;
      weights_.push_back(units.emplace_back(column.spread > 0 ? column.spread : scale) / scale);
      gaps.push_back(column.spread > 0 ? static_cast<double>(table.height) - column.count : 0);
    }
    Fits means;
    for (const auto& [training, held] : folds.parts) {
      held.for_each([&](Index i, Index j, S value) {
        cells.push_back({std::ssize(means), i, j, std::real(value)});
      });
      means.push_back(offsets_alone(training, frame, infinity, folds.sample.rows));
    }
    weigh_by_gaps(cells, 0, gaps);
    const Guesses of_means = guesses(means);
    means_ = errors(of_means, true);
    score_of_means = score(of_means);
  }

  /// Of the predictions as a user gets them: clipped. About so many get a variance too.
  [[nodiscard]] Guesses guesses(const Fits& fits, double variances = 0) const {
    const Index stride =
        variances > 0 ? static_cast<Index>(static_cast<double>(folds.held_entries) / variances) + 1
                      : 0;
    Guesses found(cells.size());
    Guess* own = found.data();
    for (std::size_t f = 0; f < fits.size(); own += folds.parts[f++].held.size()) {
      const Observations<S>& held = folds.parts[f].held;
      const HeldCell* const places = cells.data() + (own - found.data());
      for_each_range(held.size(), fits[f].low_rank.rank() + 4, [&](Range r) {
        for (Index k = r.begin; k < r.end(); ++k) {
          const Wide<S> miss = fits[f].predict(places[k].row, places[k].column) - held.values()[k];
          own[k].mean =
              (is_complex<S> ? std::abs(miss) : std::real(miss)) / units[places[k].column];
        }
      });
      if (stride == 0) continue;
      for_each_posterior<S>(
          fits[f], folds.parts[f].training,
          [&](Index i) {
            return entries_of(held, i).size > 0 &&
                   (folds.sample.rows.first_row() + i) % stride == 0;
          },
          [&](Index i, const RowPosterior<S>& posterior) {
            for (Index k = held.row_starts()[i]; k < held.row_starts()[i + 1]; ++k)
              own[k].variance =
                  std::pow(posterior.deviation(places[k].column) / units[places[k].column], 2);
          });
    }
    return found;
  }

  /// The root mean square that decides between models that stand alone.
  [[nodiscard]] double score(const Guesses& found) const {
    const double error = errors(found, false)[0];
    return std::isnan(error) ? infinity : error;
  }

  /// Puts the errors into the final model, and gives the factor that puts 95% of the held-out
  /// entries within 1.96 standard deviations.
  double describe(const Guesses& found, Completion<S>& result) const {
    const Sums<2> own = errors(found, true);
    result.validation_rmse = own[1] * size_;
    result.held_out = {folds.held_entries, folds.like_the_gaps, means_[1] * size_,
                       means_[0] > 0 ? own[0] / means_[0] : 1};
    std::vector<double> ratios;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (found[c].variance > 0 && found[c].variance < infinity &&
          folds.representative[cells[c].column])
        ratios.push_back(std::abs(found[c].mean) / std::sqrt(found[c].variance));
    }
    return quantile(ratios, 0.95, folds.sample.rows) / 1.96;
  }

  const Folds<S>& folds;
  std::vector<HeldCell> cells;
  std::vector<double> units;  ///< Each column's spread, if it has any.
  double score_of_means = 0;

 private:
  /// Weighted; and in the data's units, over size_.
  [[nodiscard]] Sums<2> errors(const Guesses& found, bool only_representative) const {
    Sums<3> sums{};
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const Index j = cells[c].column;
      if (only_representative && !folds.representative[j]) continue;
      const double weighted = found[c].mean * weights_[j];
      const double plain = found[c].mean * (units[j] / size_);
      sums += {{weighted * weighted, plain * plain, 1}};
    }
    folds.sample.rows.sum(sums.data(), 3);
    return {{std::sqrt(sums[0] / sums[2]), std::sqrt(sums[1] / sums[2])}};
  }

  std::vector<double> weights_;
  double size_ = 1;  ///< Of all the entries.
  Sums<2> means_{};
};

}  // namespace blws::detail
