#pragma once

#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/detail/mistakes/learn.hpp"
#include "blws/solvers/detail/mistakes/reference.hpp"

namespace blws::detail {

/// The rows to learn from: a sample without the states and the empty rows.
inline Matrix<double> learning_sample(const TableRows& table, const States& states,
                                      Index most = MixtureEm::enough_rows) {
  const Matrix<double> sample = sample_of(table.count, table.width, table.rows, most, table.read);
  return only(sample, [&](Index i) {
    const double* const x = in(sample).column(i);
    return !states.hold(key_of(x, table.numbers)) &&
           !std::all_of(x, x + table.numbers, is_missing<double>);
  });
}

/// What the learnt model makes of its own sample.
class Calibration {
 public:
  Calibration(const RowMixtures& model, const Matrix<double>& sample)
      : measures_(RowMeasures::count, sample.cols()),
        odds_(model.numbers, sample.cols()),
        misses_(odds_),
        gains_(odds_) {
    judge_rows(
        model, sample.cols(),
        [&](Index i, double* x) { std::copy_n(in(sample).column(i), sample.rows(), x); },
        [&](Index i, const double* x, const RowJudge& judge) {
          std::copy_n(judge.measures.values.data(), RowMeasures::count, &measures_(0, i));
          for (Index j = 0; j < model.numbers; ++j) {
            const RowJudge::Cell& cell = judge.cells[j];
            const double z = judge.z[j];
            const auto capped = [](double miss) { return std::min(std::abs(miss), 2.0); };
            odds_(j, i) = judge.is_gap(j) ? std::nan("")
                                          : std::exp(std::min(cell.odds, 50.0)) / model.share_wrong;
            misses_(j, i) = std::abs(x[j] - model.columns[j].value(cell.expected));
            gains_(j, i) = judge.is_gap(j) ? 0 : capped(z) - capped(z - cell.expected);
          }
        });
  }

  /// By EM. Mistakes are nearer to the truth than `density_if_wrong` has them, which hides about
  /// two in three.
  [[nodiscard]] double share_wrong(double share) const {
    constexpr double least = 0.001;
    constexpr double most = 0.05;
    constexpr int steps = 10;
    for (int step = 0; step < steps; ++step) {
      Sums<2> sums{};
      for (Index e = 0; e < odds_.size(); ++e) {
        if (!std::isnan(odds_(e))) sums += Sums<2>{{1, share * odds_(e) / (1 + share * odds_(e))}};
      }
      share = std::clamp(sums[1] / sums[0], least, most);
    }
    return std::min(3 * share, most);
  }

  [[nodiscard]] double share_flagged(double share_wrong) const {
    const double* const end = odds_.data() + odds_.size();
    return static_cast<double>(std::count_if(odds_.data(), end,
                                             [&](double odds) { return share_wrong * odds > 1; })) /
           static_cast<double>(odds_.size() - std::count_if(odds_.data(), end, is_missing<double>));
  }

  /// With the odds moved by `shift`.
  [[nodiscard]] Matrix<double> usual(double shift) const {
    const double least = least_spread_of_root(odds_.rows());
    Matrix<double> found = usual_measures(measures_, {{1, least, least, 0.5}});
    found(RowMeasures::worst, 0) += shift;
    return found;
  }

  [[nodiscard]] std::vector<double> noise() const {
    std::vector<double> levels;
    for (Index j = 0; j < misses_.rows(); ++j) {
      std::vector<double> misses = values_in(misses_, j);
      std::erase_if(misses, is_missing<double>);
      levels.push_back(1.4826 * quantile(std::move(misses), 0.5, {}));
    }
    return levels;
  }

  /// Whether the rest of its row predicts some column clearly better than its median does.
  [[nodiscard]] bool structured() const {
    const auto count = static_cast<double>(gains_.cols());
    for (Index j = 0; j < gains_.rows(); ++j) {
      const std::vector<double> gains = values_in(gains_, j);
      const double total = std::accumulate(gains.begin(), gains.end(), 0.0);
      if (total > 0.02 * count &&
          total >
              3 * std::sqrt(sum_of_squares(gains.data(), gains_.cols()) - total * total / count))
        return true;
    }
    return false;
  }

 private:
  Matrix<double> measures_;
  Matrix<double> odds_;  ///< Without the prior's.
  Matrix<double> misses_;
  Matrix<double> gains_;
};

struct LearntRows {
  CleanReference reference;
  bool found_groups = false;
  double share_flagged = 0;  ///< Of the cells that it learnt from.
};

/// Learns the row model from a sample. It has two iterations: one Gaussian, and the mixtures.
inline LearntRows learn_reference(Matrix<double> sample, Index numbers, const States& states,
                                  const Random& random, Progress& progress) {
  const Index given = sample.cols();
  RowLearner learner = learner_without_groups(sample, numbers, random);
  if (progress.proceed(false)) {
    learner.add_mixtures(random);
    progress.proceed(true);
  }
  RowMixtures model = learner.model;
  const Calibration calibration(model, sample);
  const double assumed =
      std::exchange(model.share_wrong, calibration.share_wrong(model.share_wrong));
  CleanReference reference{.structured = calibration.structured(),
                           .states = states.keys,
                           .usual = calibration.usual(std::log(model.share_wrong / assumed))};
  store_mixtures(model, calibration.noise(), reference);
  return {std::move(reference), sample.cols() < given,
          calibration.share_flagged(model.share_wrong)};
}

}  // namespace blws::detail
