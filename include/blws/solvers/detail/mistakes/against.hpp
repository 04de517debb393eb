#pragma once

#include "blws/solvers/detail/clean/fit.hpp"
#include "blws/solvers/detail/clean/outcome.hpp"
#include "blws/solvers/detail/mistakes/factor_judge.hpp"

namespace blws::detail {

/// Calls visit(row, expected values, scores, row's score, column to blame) for each row, on all
/// threads. A score is NaN where nothing is known.
using RowVisitor = FunctionRef<void(Index, const double*, const double*, double, Index)>;

inline void judge_against(const CleanReference& reference, const TableRows& table,
                          RowVisitor visit) {
  const Index n = table.numbers;
  const States states(reference.states);
  const auto conclude = [&](Index i, const double* x, std::vector<double>& expected,
                            std::vector<double>& scores, const RowMeasures& measures) {
    const bool is_state = states.keys.size() > 0 && states.hold(key_of(x, n));
    for (Index j = 0; j < n; ++j) {
      if (std::isnan(x[j])) {
        scores[j] = x[j];
      } else if (is_state || std::isnan(scores[j])) {
        expected[j] = x[j];
        scores[j] = 0;
      }
    }
    const bool empty = std::all_of(x, x + n, is_missing<double>);
    visit(i, expected.data(), scores.data(),
          is_state || empty ? 0 : row_score(measures, reference.usual), measures.column);
  };
  if (reference.model() == CleanModel::factors) {
    const FactorJudge judge(reference);
    return for_each_range(table.count, 10 * reference.loadings.size() + n, [&](Range range) {
      std::vector<double> x(table.width);
      std::vector<double> expected(n);
      std::vector<double> scores(n);
      for (Index i = range.begin; i < range.end(); ++i) {
        table.read(i, x.data());
        conclude(i, x.data(), expected, scores,
                 judge.judge(x.data(), expected.data(), scores.data()));
      }
    });
  }
  const RowMixtures model = mixtures_in(reference);
  judge_rows(model, table.count, table.read, [&](Index i, const double* x, const RowJudge& judge) {
    std::vector<double> expected(n);
    std::vector<double> scores(n);
    for (Index j = 0; j < n; ++j) {
      const ColumnScale& column = model.columns[j];
      scores[j] = judge.is_gap(j) ? std::nan("") : judge.score(j);
      expected[j] = column.value(judge.cells[j].expected);
      // A value that is accepted shows that it can be.
      if (!(x[j] < column.lowest && judge.cells[j].blame <= 0))
        expected[j] = std::max(expected[j], column.lowest);
    }
    conclude(i, x, expected, scores, judge.measures);
  });
}

/// All of a matrix, as the factors that a result holds.
template <std::floating_point S>
LowRank<S> as_factors(Matrix<S> whole, const Reduction& rows) {
  const Index m = rows.total_rows(whole.rows());
  const Index n = whole.cols();
  ScaledFit<S> fit;
  fit.units = {std::vector<double>(whole.rows(), 1), std::vector<double>(n)};
  std::vector<double>& units = fit.units.column;
  for (Index j = 0; j < n; ++j) units[j] = largest_magnitude(in(whole).column(j), whole.rows());
  rows.max(units.data(), n);
  const double largest = *std::max_element(units.begin(), units.end());
  for (Index j = 0; j < n; ++j) {
    if (units[j] == 0) units[j] = largest > 0 ? largest : 1;
    for (Index i = 0; i < whole.rows(); ++i) whole(i, j) = static_cast<S>(whole(i, j) / units[j]);
  }
  fit.svd.s = constant_vector<S>(std::min(m, n), 1);
  if (m >= n) {
    fit.svd.U = std::move(whole);
    fit.svd.V = identity<S>(n);
  } else {
    fit.svd.U = copy_of<S>(in(identity<S>(m)).band({rows.first_row(), whole.rows()}));
    fit.svd.V = product<S>(whole, fit.svd.U, Form::adjoint_left);
    rows.sum(fit.svd.V.data(), fit.svd.V.size());
  }
  Random random;
  return in_data_units(fit, {rows, &random});
}

template <std::floating_point S>
S within_range(double x) {
  constexpr double largest = std::numeric_limits<S>::max();
  return static_cast<S>(std::clamp(x, -largest, largest));
}

/// Sets a result's expected values, scores and noise from a reference.
template <std::floating_point S>
void fill_from(const CleanReference& reference, const TableRows& table, Cleaning<S>& result) {
  const Index n = table.numbers;
  Matrix<S> expected(table.count, n);
  result.scores.resize(table.count, n);
  result.row_scores.resize(table.count);
  result.row_columns.resize(table.count);
  table.rows.together([&] {
    judge_against(
        reference, table,
        [&](Index i, const double* values, const double* scores, double score, Index column) {
          for (Index j = 0; j < n; ++j) {
            expected(i, j) = within_range<S>(values[j]);
            result.scores(i, j) = within_range<float>(scores[j]);
          }
          result.row_scores[i] = score;
          result.row_columns[i] = column;
        });
  });
  result.low_rank = as_factors<S>(expected, table.rows);
  result.predictions = std::move(expected);
  result.row_noise = constant_vector<S>(table.count, 1);
  result.column_noise.resize(n);
  std::vector<double> levels;
  for (Index j = 0; j < n; ++j) {
    result.column_noise[j] = within_range<S>(reference.columns(j, ColumnField::noise));
    if (reference.columns(j, ColumnField::spread) > 0) levels.push_back(result.column_noise[j]);
  }
  CleanReport& report = result.report;
  report.empty_columns = n - std::ssize(levels);
  report.noise = order_statistic(levels);
  report.model = reference.model();
  report.structured = reference.structured;
}

/// Gaussian data has up to half as many flagged cells and odd rows, and none so far out.
template <ScalarType S>
bool looks_clean(const Cleaning<S>& result, const Reduction& rows) {
  const CleanReport& report = result.report;
  const auto beyond_chance = [](Index count) {
    return std::max(4.5, 1 + std::sqrt(2 * std::log(static_cast<double>(count) + 1)));
  };
  const Index m = rows.total_rows(result.scores.rows());
  if (report.flagged > 1 + report.known / 1000 || report.odd_rows > 1 + m / 100) return false;
  const auto far_cell = static_cast<float>(beyond_chance(report.known));
  return !rows.any(count_at_least(result.scores.data(), result.scores.size(), far_cell) > 0 ||
                   largest_magnitude(result.row_scores.data(), result.row_scores.size()) >
                       1 + beyond_chance(m));
}

/// Collects the flagged cells, and counts them and the odd rows.
template <ScalarType S>
void conclude(In<S> D, const Reduction& rows, Cleaning<S>& result) {
  rows.together([&] { collect_outliers<S>(D, result); });
  CleanReport& report = result.report;
  report.rank = result.low_rank.rank();
  report.flagged = static_cast<Index>(rows.sum(static_cast<double>(result.outliers.nonZeros())));
  double odd = 0;
  for (Index i = 0; i < D.rows(); ++i) odd += result.odd(i) ? 1 : 0;
  report.odd_rows = static_cast<Index>(rows.sum(odd));
  report.looks_clean = looks_clean(result, rows);
}

template <std::floating_point S>
Cleaning<S> judge_new_rows(const CleanReference& reference, In<S> D, const Categories& categories,
                           double cut) {
  const Stopwatch clock;
  require_above("cut", cut, 0);
  require_whole(reference);
  require_shape("D", D.rows(), D.cols(), D.rows(), reference.cols());
  require_nonempty("D", D.rows(), D.cols());
  require_no_infinity<S>("D", {D, false}, 0);
  if (categories.cols() > 0 || reference.indicators.size() > 0)
    require_shape("categories", categories.rows(), categories.cols(), D.rows(),
                  reference.categories);
  Cleaning<S> result{.cut = cut};
  const TableRows table = rows_of<S>(D, categories, indicators_in(reference), {});
  fill_from(reference, without_later_counts(table, reference.unjudged), result);
  clear_scores<S>(reference.unjudged, D, result.scores);
  const float* const scores = result.scores.data();
  result.report.known = D.size() - std::count_if(scores, scores + D.size(), is_missing<float>);
  conclude<S>(D, {}, result);
  result.report.status = Status::converged;
  result.report.seconds = clock.seconds();
  return result;
}
BLWS_DETAIL_IN_FLOAT(judge_new_rows)
BLWS_DETAIL_IN_DOUBLE(judge_new_rows)

}  // namespace blws::detail
