#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "blws/kernels/dense/dense_products.hpp"
#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/data/entries.hpp"

namespace blws::detail {

template <ScalarType S>
std::vector<Recommendation> top_columns(const Completion<S>& fit, const Observations<S>& seen,
                                        Index count) {
  constexpr Index block_entries = Index{1} << 18U;  // Predictions at a time, for each thread.
  const LowRank<S>& X = fit.low_rank;
  require_shape("seen", seen.rows(), seen.cols(), X.rows(), X.cols());
  require_at_least("count", static_cast<double>(count), 1);
  std::vector<Index> starts(X.rows() + 1, 0);
  for (Index i = 0; i < X.rows(); ++i) {
    starts[i + 1] = starts[i] + std::min(count, X.cols() - entries_of(seen, i).size);
  }
  std::vector<Recommendation> best(starts.back());
  Matrix<S> right = scaled_columns<S>(X.V, X.s);
  conjugate<S>(right);
  for_each_range(X.rows(), X.cols() * (X.rank() + 1), [&](Range mine) {
    // Clipping makes ties, which the unclipped values settle.
    std::vector<std::tuple<double, double, Index>> gaps;
    for (Range rows{mine.begin, 0}; rows.end() < mine.end();) {
      rows = {rows.end(), std::min(mine.end() - rows.end(), block_entries / X.cols() + 1)};
      const Matrix<S> block = product<S>(right, adjoint_of<S>(in(X.U).band(rows), false));
      for (Index i = rows.begin; i < rows.end(); ++i) {
        gaps.clear();
        for_each_gap(seen, i, [&](Index j) {
          const S value = fit.unclipped(block(j, i - rows.begin), i, j);
          gaps.emplace_back(-std::real(fit.in_range(value, j)), -std::real(value), j);
        });
        const Index kept = starts[i + 1] - starts[i];
        std::partial_sort(gaps.begin(), gaps.begin() + kept, gaps.end());
        for (Index k = 0; k < kept; ++k)
          best[starts[i] + k] = {i, std::get<2>(gaps[k]), -std::get<0>(gaps[k])};
      }
    }
  });
  return best;
}
BLWS_DETAIL_PRECOMPILED(top_columns)

}  // namespace blws::detail
