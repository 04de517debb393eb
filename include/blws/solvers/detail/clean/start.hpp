#pragma once

#include "blws/solvers/detail/clean/fit.hpp"
#include "blws/solvers/detail/clean/profiles.hpp"

// The first fit, from medians, which outliers do not move.

namespace blws::detail {

/// Each row's median departure from the columns' medians, in their spreads.
template <ScalarType S>
void write_row_medians(In<S> D, const ColumnProfiles<S>& columns, const Random& random,
                       S* medians) {
  std::vector<Index> telling;
  for (Index j = 0; j < D.cols(); ++j) {
    if (columns.telling.columns[j] > 0) telling.push_back(j);
  }
  std::vector<Index> picked = spread_sample(std::ssize(telling), 15, random);
  for (Index& j : picked) j = telling[j];
  for_each_range(D.rows(), 20 * std::ssize(picked), [&](Range r) {
    std::vector<S> departures;
    std::vector<double> room;
    for (Index i = r.begin; i < r.end(); ++i) {
      departures.clear();
      for (const Index j : picked) {
        const S departure = (D(i, j) - columns.median[j]) / to_real<S>(columns.spread[j]);
        if (std::abs(departure) < 1 / epsilon<S>) departures.push_back(departure);
      }
      medians[i] = departures.size() < 3 ? S(0) : median_of(departures, room);
    }
  });
}

/// The columns' medians plus the rows', with the spreads as units.
template <ScalarType S>
ScaledFit<S> median_fit(In<S> D, const KnownCells& known, const ColumnProfiles<S>& columns,
                        const Space& space) {
  const Index rank = std::min({known.m, known.n, Index{2}});
  Matrix<S> left(D.rows(), rank);
  Matrix<S> right(known.n, rank);
  std::fill_n(left.data(), D.rows(), S(1));
  if (rank > 1) write_row_medians<S>(D, columns, space.random->fork(1), out(left).column(1));
  for (Index j = 0; j < known.n; ++j) {
    right(j, 0) = Eigen::numext::conj(columns.median[j]) / to_real<S>(columns.spread[j]);
    if (rank > 1) right(j, 1) = columns.telling.columns[j];
  }
  return {svd_of_product<S>(std::move(left), std::move(right), space),
          {std::vector<double>(D.rows(), 1), columns.spread},
          Matrix<S>(known.n, 0)};
}

}  // namespace blws::detail
