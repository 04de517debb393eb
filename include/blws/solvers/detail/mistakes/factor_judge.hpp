#pragma once

#include "blws/solvers/detail/mistakes/factor_rows.hpp"
#include "blws/solvers/detail/model/gauss/row_posterior.hpp"

namespace blws::detail {

/// Judges new rows against the factors: fits a row's coefficients, takes out the cells that miss,
/// and fits again.
class FactorJudge {
 public:
  explicit FactorJudge(const CleanReference& reference) : columns_(reference.columns) {
    gaussian_.features = reference.loadings;
    if (reference.loadings.size() == 0) gaussian_.features.resize(reference.cols(), 0);
    gaussian_.noise = constant_vector<double>(reference.cols(), 1);
  }

  /// Sets the expected values and the scores of a row.
  RowMeasures judge(const double* x, double* expected, double* scores) const {
    constexpr int most_rounds = 10;
    const Index n = columns_.rows();
    std::vector<double> z(n);
    std::vector<bool> kept(n);
    for (Index j = 0; j < n; ++j) {
      const double spread = columns_(j, ColumnField::spread);
      z[j] = spread > 0
                 ? std::clamp((x[j] - columns_(j, ColumnField::centre)) / spread, -1e15, 1e15)
                 : std::nan("");
      kept[j] = !std::isnan(z[j]);
    }
    for (int round = 1;; ++round) {
      const double within = fit(z, kept, expected, scores);
      const double level = level_of({scores, scores + n});
      MisfitTally tally;
      const std::vector<bool> before = kept;
      for (Index j = 0; j < n; ++j) {
        tally.add(j, std::abs(scores[j] /= level));
        kept[j] = std::abs(scores[j]) <= even_score;
      }
      if (kept == before || round == most_rounds) return tally.measures(level, within);
    }
  }

 private:
  /// Gives the coefficients' mean square. The misfits are those of cells that are left out.
  double fit(const std::vector<double>& z, const std::vector<bool>& kept, double* expected,
             double* misfits) const {
    const Index n = columns_.rows();
    std::vector<std::int32_t> known;
    std::vector<double> values;
    for (std::int32_t j = 0; j < n; ++j) {
      if (kept[j]) values.push_back(z[known.emplace_back(j)]);
    }
    const auto seen =
        Observations<double>::from_compressed_rows(n, {0, std::ssize(values)}, known, values);
    const RowPosterior<double> posterior(no_offsets_, gaussian_, seen, 0);
    const Vector<double> mean = posterior.mean_and_spread().first;
    for (Index j = 0; j < n; ++j) {
      double fitted = 0;
      for (Index k = 0; k < mean.size(); ++k) fitted += gaussian_.features(j, k) * mean[k];
      const double leverage = std::pow(posterior.deviation(j), 2) - 1;
      misfits[j] =
          (z[j] - fitted) / std::sqrt(kept[j] ? std::max(1 - leverage, 1e-6) : 1 + leverage);
      expected[j] = columns_(j, ColumnField::centre) + fitted * columns_(j, ColumnField::spread);
    }
    return sum_of_squares(mean.data(), mean.size()) /
           static_cast<double>(std::max<Index>(mean.size(), 1));
  }

  /// The row's noise, as far as its misfits show it to be above the usual.
  static double level_of(std::vector<double> misfits) {
    std::erase_if(misfits, is_missing<double>);
    for (double& misfit : misfits) misfit = std::abs(misfit);
    const double chance = 1 + 2 / std::sqrt(static_cast<double>(misfits.size()) + 1);
    const double level = 1.4826 * quantile(std::move(misfits), 0.5, {});
    return level > chance ? level : 1;
  }

  const Matrix<double>& columns_;
  RowModel<double> gaussian_;
  Completion<double> no_offsets_;
};

}  // namespace blws::detail
