#pragma once

#include "blws/solvers/detail/clean/passes.hpp"
#include "blws/solvers/detail/mistakes/against.hpp"
#include "blws/solvers/detail/mistakes/row_reference.hpp"
#include "blws/solvers/detail/model/table/checks.hpp"

namespace blws::detail {

/// With fewer columns than this, no low rank can be cut out of a table.
inline constexpr Index narrow_table = 20;

/// The row model's cost grows with the square of a row's length.
inline constexpr Index longest_judged_row = 200;

/// Cleans real data by the model that suits it.
template <std::floating_point S>
class ModelChoice {
 public:
  ModelChoice(In<S> D, const Categories& categories, const KnownCells& known,
              const CleanOptions& options)
      : D_(D),
        known_(known),
        rows_(known.rows),
        options_(options),
        categories_(categories.cols()),
        indicators_(indicators_for(categories)),
        table_(rows_of<S>(D, categories, indicators_, rows_)),
        states_(table_) {}

  Cleaning<S> solve(const BackendRef<S>& backend) {
    const bool tall = known_.m >= known_.n;
    const bool open = !options_.model && !options_.rank && !options_.max_rank;
    if (options_.model == CleanModel::rows || (open && tall && known_.n < narrow_table)) {
      Progress progress(options_.callback, options_.max_iterations, rows_);
      if (std::optional<LearntRows> learnt = learn(table_, states_, progress))
        return by_rows(std::move(learnt->reference), progress.finish());
    }
    FactorFit<S> factors = fit_factors<S>(D_, known_, options_, backend);
    score_factor_rows<S>(factors.result, rows_, [&](Index i) { return states_.hold(table_, i); });
    factors.result.reference.states = states_.keys;
    factors.result.reference.categories = categories_;
    const CleanReport& report = factors.result.report;
    if (options_.model == CleanModel::columns) try_columns(factors, -infinity);
    // A background must not follow the objects in footage.
    if (!open || !report.converged() || report.patchy || known_.shorter() > longest_judged_row)
      return std::move(factors.result);
    const double margin = margin_over(factors);
    if (margin < infinity && !tall) try_columns(factors, margin);
    if (margin < infinity && tall) {
      Progress quiet({}, 2, rows_);
      std::optional<LearntRows> learnt = learn(table_, states_, quiet);
      // The factors bend to a group of odd rows, and are then praised for predicting it.
      if (learnt && (learnt->found_groups || gain_of_rows(learnt->reference, factors) > margin))
        return by_rows(std::move(learnt->reference), report);
    }
    return std::move(factors.result);
  }

 private:
  /// Nothing if there are too few rows.
  std::optional<LearntRows> learn(const TableRows& table, const States& states,
                                  Progress& progress) const {
    Matrix<double> sample = learning_sample(table, states);
    if (sample.cols() >= fewest_rows) {
      LearntRows learnt = learn_reference(std::move(sample), table.numbers, states,
                                          Random(options_.seed), progress);
      learnt.reference.categories = categories_;
      if (table.width > table.numbers) store_indicators(indicators_, learnt.reference);
      return learnt;
    }
    if (options_.model) {
      reject("the model \"", to_string(*options_.model), "\" needs ", fewest_rows, " ",
             to_string(*options_.model), " that are not empty or all alike, and the data has ",
             sample.cols());
    }
    return {};
  }

  Cleaning<S> by_rows(CleanReference reference, const Report& report) const {
    Cleaning<S> result{.cut = options_.cut, .report = {report}};
    fill_from(reference, table_, result);
    result.reference = std::move(reference);
    return result;
  }

  /// By how much another model must predict better. The factors assume a gap in the spectrum, and
  /// normal noise. Where both hold nothing could do better; where neither does, their verdicts are
  /// the worse even if their guesses are as good.
  [[nodiscard]] double margin_over(const FactorFit<S>& factors) const {
    if (factors.result.report.rank_limited) return -infinity;
    constexpr double normal_share = 0.012;  // Of misfits between 2.5 and 3.5 deviations.
    const Matrix<float>& scores = factors.result.scores;
    const auto near = static_cast<double>(count_at_least(scores.data(), scores.size(), 2.5F) -
                                          count_at_least(scores.data(), scores.size(), 3.5F));
    const bool normal = rows_.sum(near) < 1.25 * normal_share * known_.count;
    return factors.gap && normal ? infinity : factors.gap || normal ? 0.02 : -0.1;
  }

  /// The logarithm of the ratio of two models' misses at a cell that neither has seen.
  [[nodiscard]] double gain(const FactorFit<S>& factors, Index i, Index j, double expected) const {
    const double unit = factors.noise.row[i] * factors.noise.column[j];
    const double score = factors.result.scores(i, j);
    if (std::isnan(score) || !(unit > 0)) return 0;
    constexpr double negligible = 0.25;
    return std::clamp(std::log((std::abs(score) + negligible) /
                               (std::abs(D_(i, j) - expected) / unit + negligible)),
                      -3.0, 3.0);
  }

  [[nodiscard]] double mean_of(const std::vector<double>& gains, double cells) const {
    return rows_.sum(std::accumulate(gains.begin(), gains.end(), 0.0)) /
           std::max(rows_.sum(cells), 1.0);
  }

  [[nodiscard]] double gain_of_rows(const CleanReference& reference,
                                    const FactorFit<S>& factors) const {
    constexpr Index enough = 500;
    std::vector<Index> own;
    for (const Index i : spread_sample(known_.m, enough, Random(1))) {
      const Index local = i - rows_.first_row();
      if (local >= 0 && local < D_.rows() && !states_.hold(table_, local)) own.push_back(local);
    }
    std::vector<double> gains(own.size());
    double cells = 0;
    for (const Index i : own) cells += known_.in_row(i, 0);
    const TableRows some{std::ssize(own), table_.numbers, table_.width,
                         [&](Index k, double* x) { table_.read(own[k], x); }};
    judge_against(reference, some,
                  [&](Index k, const double* expected, const double*, double, Index) {
                    for (Index j = 0; j < known_.n; ++j)
                      gains[k] += gain(factors, own[k], j, expected[j]);
                  });
    return mean_of(gains, cells);
  }

  /// A wide matrix has too few rows to learn from, so it is read by its columns. The verdicts on
  /// its rows, and its reference, stay those of the factors.
  void try_columns(FactorFit<S>& factors, double margin) const {
    const Matrix<double> turned =
        sample_of(D_.rows(), known_.n, rows_, known_.m, [&](Index i, double* x) {
          for (Index j = 0; j < known_.n; ++j) x[j] = D_(i, j);
        });
    const Categories none;
    const TableRows columns = rows_of<double>(turned, none, {}, {});
    Progress quiet({}, 2, {});
    const std::optional<LearntRows> learnt = learn(columns, States(columns), quiet);
    if (!learnt) return;
    Matrix<S> expected(D_.rows(), known_.n);
    Matrix<float> scores(D_.rows(), known_.n);
    std::vector<double> gains(known_.n);
    judge_against(learnt->reference, columns,
                  [&](Index j, const double* values, const double* found, double, Index) {
                    for (Index i = 0; i < D_.rows(); ++i) {
                      expected(i, j) = known_.in_column(j, 0) > 0
                                           ? within_range<S>(values[rows_.first_row() + i])
                                           : 0;
                      scores(i, j) = within_range<float>(found[rows_.first_row() + i]);
                      gains[j] += gain(factors, i, j, expected(i, j));
                    }
                  });
    if (mean_of(gains, std::accumulate(known_.in_row.data(), known_.in_row.data() + D_.rows(),
                                       0.0)) <= margin)
      return;
    Cleaning<S>& result = factors.result;
    result.low_rank = as_factors<S>(expected, rows_);
    result.predictions = std::move(expected);
    result.scores = std::move(scores);
    for (Index i = 0; i < D_.rows(); ++i) {
      MisfitTally tally;
      for (Index j = 0; j < known_.n; ++j) tally.add(j, std::abs(result.scores(i, j)));
      result.row_columns[i] = tally.measures(1, 1).column;
    }
    result.report.model = CleanModel::columns;
    result.report.structured = learnt->reference.structured;
    result.report.rank_limited = false;
  }

  In<S> D_;
  const KnownCells& known_;
  const Reduction& rows_;
  const CleanOptions& options_;
  Index categories_;
  std::vector<Indicator> indicators_;
  TableRows table_;
  States states_;
};

template <ScalarType S>
Cleaning<S> solve_clean(In<S> D, const Categories& categories, const Reduction& rows,
                        const CleanOptions& options, const BackendRef<S>& backend) {
  const Stopwatch clock;
  rows.together([&] {
    validate(options);
    require_categories(categories, D.rows());
    if (is_complex<S> && categories.cols() > 0) reject("categories need real numbers beside them");
    if (is_complex<S> && options.model.value_or(CleanModel::factors) != CleanModel::factors)
      reject("complex data has only the model \"factors\"");
  });
  const KnownCells known = known_cells<S>(D, rows);
  Cleaning<S> result;
  if constexpr (is_complex<S>) {
    result = fit_factors<S>(D, known, options, backend).result;
    score_factor_rows<S>(result, rows, [](Index) { return false; });
  } else {
    result = ModelChoice<S>(D, categories, known, options).solve(backend);
    result.reference.unjudged = find_unjudged<S>(D, rows);
    clear_scores<S>(result.reference.unjudged, D, result.scores);
  }
  result.report.known = static_cast<Index>(known.count);
  conclude<S>(D, rows, result);
  result.report.seconds = clock.seconds();
  return result;
}
BLWS_DETAIL_PRECOMPILED(solve_clean)

}  // namespace blws::detail
