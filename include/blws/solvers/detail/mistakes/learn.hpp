#pragma once

#include "blws/solvers/detail/mistakes/hidden_groups.hpp"
#include "blws/solvers/detail/mistakes/row_judge.hpp"
#include "blws/solvers/detail/model/fits/mixture_em.hpp"

namespace blws::detail {

/// Fits the members to a sample with a column for each row. Cells that are judged wrong become
/// holes, so that they mislead neither the fit nor the verdict on the rest of their rows.
class RowLearner {
 public:
  /// Fits the first member.
  RowLearner(const Matrix<double>& sample, Index numbers, std::vector<ColumnScale> columns)
      : model{numbers, std::move(columns)},
        log_densities(zeros<double>(numbers, sample.cols())),
        sample_(&sample),
        filled_(sample.rows(), sample.cols()),
        holed_(sample.rows(), sample.cols()),
        single_(zeros<double>(QuadLayout<double>::size(sample.rows()), 1)) {
    constexpr int rounds = 2;
    constexpr int steps = 3;
    // A column's spread puts the rarer of two clusters at 3.8, however many rows it has.
    constexpr double far = 4;
    assign_folds();
    model.doubt = doubt_after(sample.cols() * (fold_count - 1) / fold_count, sample.rows());
    for (Index i = 0; i < sample.cols(); ++i) {
      for (Index j = 0; j < sample.rows(); ++j) {
        const double z = model.columns[j].standard(sample(j, i));
        holed_(j, i) = std::abs(z) > far ? std::nan("") : z;
      }
    }

    for (int round = 0; round < rounds; ++round) {
      const Sheet<> sheet(holed_);
      MixtureEm em(sheet, 1, Random(), tails());
      if (round == 0) em.start(single_);
      members_[0] = em.learn_by_folds(single_, steps, folds_, fold_count);
      model.members = {in(members_[0])};
      find_holes();
    }
  }

  // A copy's model would refer to this one's members.
  RowLearner(const RowLearner&) = delete;
  RowLearner(RowLearner&&) = default;
  RowLearner& operator=(const RowLearner&) = delete;
  RowLearner& operator=(RowLearner&&) = delete;
  ~RowLearner() = default;

  [[nodiscard]] std::vector<bool> hidden_groups(Random random) const {
    return HiddenGroups(filled_, tails().least_variances, model.numbers).find(random);
  }

  /// Adds the mixtures for which there are rows enough.
  void add_mixtures(Random random) {
    constexpr Index widest = 60;  // In more dimensions, a table seldom has rows to fill them.
    constexpr Index rows_for_each = 10;
    constexpr int steps = 6;
    Sheet<> sheet(holed_);
    sheet.values = filled_;
    for (const Index size : std::span(member_sizes).subspan(1)) {
      if (model.numbers >= widest || rows_for_each * size > sheet.height()) return;
      Matrix<double> parameters = zeros<double>(single_.rows(), quads_for(size));
      MixtureEm em(sheet, size, random.fork(size), tails());
      em.start(parameters);
      Matrix<double>& member = members_[model.members.size()];
      member = em.learn_by_folds(parameters, steps, folds_, fold_count);
      model.members.push_back(in(member));
    }
  }

  RowMixtures model;
  /// Of each known value under the first member, in the data's units. A value may be wrong, so none
  /// is very low.
  Matrix<double> log_densities;

 private:
  /// A regression on so many rows understates its misfits, and its variance is itself in doubt.
  static double doubt_after(Index rows, Index width) {
    const auto left = static_cast<double>(std::max<Index>(rows - width, 3));
    return std::sqrt(std::max(static_cast<double>(rows) / left, 1.0)) * (1 + 10 / left);
  }

  /// Equal rows share a fold, so one that recurs is shown to all: it is no accident.
  void assign_folds() {
    constexpr int recurring = 3;
    std::vector<std::uint64_t> keys;
    std::map<std::uint64_t, int> counts;
    for (Index i = 0; i < sample_->cols(); ++i)
      ++counts[keys.emplace_back(key_of(in(*sample_).column(i), model.numbers))];
    for (const std::uint64_t key : keys)
      folds_.push_back(counts[key] >= recurring ? fold_count : static_cast<int>(key % fold_count));
  }

  [[nodiscard]] HeavyTails tails() const {
    HeavyTails tails{LeftOutCells::freedom};
    for (const ColumnScale& column : model.columns)
      tails.least_variances.push_back(column.least_variance);
    return tails;
  }

  void find_holes() {
    constexpr double sure = 2;  // With lower odds, a column's own tail would be cut off.
    const Index width = model.width();
    judge_rows(
        model, sample_->cols(),
        [&](Index i, double* x) { std::copy_n(in(*sample_).column(i), width, x); },
        [&](Index i, const double* x, const RowJudge& judge) {
          for (Index j = 0; j < width; ++j) {
            const bool number = j < model.numbers;
            const bool hole =
                judge.is_gap(j) || (judge.is_set_aside(j) && judge.cells[j].odds > sure);
            filled_(j, i) = hole && number ? judge.cells[j].expected : judge.z[j];
            holed_(j, i) = hole ? std::nan("") : judge.z[j];
            if (!number || judge.is_gap(j)) continue;
            const double odds = judge.cells[j].odds;
            log_densities(j, i) = judge.log_density(j) + std::max(odds, 0.0) +
                                  std::log1p(std::exp(-std::abs(odds))) +
                                  std::log(model.columns[j].slope(x[j]));
          }
        });
  }

  const Matrix<double>* sample_;
  Matrix<double> filled_;
  Matrix<double> holed_;
  Matrix<double> single_;  ///< Fitted to all folds.
  std::array<Matrix<double>, member_sizes.size()> members_;
  std::vector<int> folds_;
};

/// Straightens the skewed columns, but not those that are predicted better as they are: a bend
/// would hide the breach of a linear relation, such as a total.
inline RowLearner straightened_learner(const Matrix<double>& sample, Index numbers) {
  std::vector<ColumnScale> plain;
  std::vector<ColumnScale> bent;
  for (Index j = 0; j < sample.rows(); ++j) {
    const SortedColumn column(values_in(sample, j));
    plain.push_back(column.scale(0));
    bent.push_back(column.scale(j < numbers ? column.best_bend() : 0));
  }
  const auto count_bent = [&] {
    return std::count_if(bent.begin(), bent.end(), [](const ColumnScale& c) { return c.bend > 0; });
  };
  const Index skewed = count_bent();
  RowLearner as_they_are(sample, numbers, plain);
  if (skewed == 0) return as_they_are;
  RowLearner straightened(sample, numbers, bent);
  for (Index j = 0; j < numbers; ++j) {
    double gain = 0;
    for (Index i = 0; i < sample.cols(); ++i)
      gain += straightened.log_densities(j, i) - as_they_are.log_densities(j, i);
    if (gain <= 0) bent[j] = plain[j];
  }
  if (count_bent() == 0) return as_they_are;
  if (count_bent() == skewed) return straightened;
  return {sample, numbers, bent};
}

/// The same without any hidden groups, which are taken out of the sample.
inline RowLearner learner_without_groups(Matrix<double>& sample, Index numbers,
                                         const Random& random) {
  constexpr int most_tries = 3;
  const Index fewest = sample.cols() / 2;
  for (int tries = 1;; ++tries) {
    RowLearner learner = straightened_learner(sample, numbers);
    if (tries == most_tries) return learner;
    const std::vector<bool> hidden = learner.hidden_groups(random.fork(tries));
    const Index others = std::count(hidden.begin(), hidden.end(), false);
    if (others == sample.cols() || others < fewest) return learner;
    sample = only(sample, [&](Index i) { return !hidden[i]; });
  }
}

}  // namespace blws::detail
