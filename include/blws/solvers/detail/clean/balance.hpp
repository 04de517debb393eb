#pragma once

#include "blws/solvers/detail/clean/misfits.hpp"

namespace blws::detail {

/// For each row and column, the summed leverages of the lines that cross it in a known cell.
template <ScalarType S>
std::pair<Matrix<float>, Matrix<float>> crossing_leverages(const Misfits<S>& misfits,
                                                           const Reduction& processes) {
  const In<Single<S>> cells = misfits.cells();
  std::vector<Matrix<float>> rows(misfits.blocks().across(), zeros<float>(cells.rows(), 1));
  std::vector<Matrix<float>> columns(misfits.blocks().down(), zeros<float>(cells.cols(), 1));
  misfits.for_each_run([&](const Blocks::Block& block, Range band, Index j) {
    float* const of_rows = rows[block.across].data();
    const float* const row_freedom = misfits.row_freedom().data();
    const double sum = sum_over_registers<Single<S>>(band.size, [&]<class E>(E, Range run) {
      using R = typename E::Reals;
      const R leverage = R::all(1 - misfits.column_freedom()[j]);
      R total = R::all(0);
      for (Index i = band.begin + run.begin; i < band.begin + run.end(); i += E::count) {
        const E misfit = E::load(&cells(i, j));
        const R known = misfit.if_equal(misfit, R::all(1), R::all(0));
        (R::load(of_rows + i) + known * leverage).store(of_rows + i);
        total = total + known * (R::all(1) - R::load(row_freedom + i));
      }
      return total.sum();
    });
    columns[block.down](j, 0) += static_cast<float>(sum);
  });
  std::pair sums{total_of(rows), total_of(columns)};
  processes.sum(sums.second.data(), sums.second.size());
  return sums;
}

/// A row or column with few known cells would move slowly. With its unit and its pulls both
/// multiplied by these factors, it moves about as fast as the others, and has as much noise.
template <ScalarType S>
CellUnits balance_of(const Misfits<S>& misfits, const KnownCells& known, Index rank) {
  CellUnits balance{std::vector<double>(known.in_row.rows(), 1), std::vector<double>(known.n, 1)};
  if (known.count == static_cast<double>(known.m * known.n)) return balance;
  // The longest stable step goes by the largest eigenvalue of the Gram matrix of a line's cells.
  // That is judged by their count, for a rank that may yet grow, and by the trace if they weigh
  // much.
  const double root_rank = std::sqrt(2 * static_cast<double>(rank) + 8);
  constexpr double most_trace = 3;
  const auto set = [&](std::vector<double>& factors, const Matrix<double>& counts, double usual,
                       const Matrix<float>& leverages) {
    constexpr double next_to_no_weight = 100;
    for (Index k = 0; k < counts.rows(); ++k) {
      const double by_count =
          (std::sqrt(usual) + root_rank) / (std::sqrt(counts(k, 0)) + root_rank);
      const double trace = leverages(k, 0) * known.share();
      const double factor =
          by_count * by_count * trace > most_trace ? std::sqrt(most_trace / trace) : by_count;
      factors[k] = counts(k, 0) == 0 ? next_to_no_weight : std::max(1.0, factor);
    }
  };
  const auto [of_rows, of_columns] = crossing_leverages(misfits, known.rows);
  set(balance.row, known.in_row, known.count / known.height, of_rows);
  set(balance.column, known.in_column, known.count / known.width, of_columns);
  return balance;
}

}  // namespace blws::detail
