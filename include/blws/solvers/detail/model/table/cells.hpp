#pragma once

#include <tuple>

#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/operators/detail/facts.hpp"
#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/table/entries.hpp"

// From a whole table to a model's input, and from a model to many cells at once.
namespace blws::detail {

template <ScalarType S>
std::vector<S> predictions(const Completion<S>& model, const std::vector<Cell>& cells) {
  std::vector<S> values(cells.size());
  for_each_range(std::ssize(cells), model.low_rank.rank() + 1, [&](Range r) {
    for (Index k = r.begin; k < r.end(); ++k) values[k] = model.predict(cells[k].row, cells[k].col);
  });
  return values;
}
BLWS_DETAIL_PRECOMPILED(predictions)

template <ScalarType S>
Matrix<S> all_predictions(const Completion<S>& model) {
  Matrix<S> all = model.low_rank.dense();
  for_each_range(all.cols(), all.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      for (Index i = 0; i < all.rows(); ++i)
        all(i, j) = model.in_range(model.unclipped(all(i, j), i, j), j);
    }
  });
  return all;
}
BLWS_DETAIL_PRECOMPILED(all_predictions)

/// Calls visit(row, its predictions before any clipping) on all threads, without the whole matrix.
template <ScalarType S>
void for_each_unclipped_row(const Completion<S>& fit, FunctionRef<void(Index, const S*)> visit) {
  constexpr Index block_entries = Index{1} << 16U;  // Predictions at a time, for each thread.
  const LowRank<S>& X = fit.low_rank;
  Matrix<S> right = scaled_columns<S>(X.V, X.s);
  conjugate<S>(right);
  for_each_range(X.rows(), X.cols() * (X.rank() + 4), [&](Range mine) {
    for_each_band(mine, block_entries / X.cols() + 16, [&](Range rows) {
      Matrix<S> block = product<S>(right, adjoint_of<S>(in(X.U).band(rows), false));
      for (Index i = rows.begin; i < rows.end(); ++i) {
        S* const row = &block(0, i - rows.begin);
        for (Index j = 0; j < X.cols(); ++j) row[j] = fit.unclipped(row[j], i, j);
        visit(i, row);
      }
    });
  });
}

template <ScalarType S>
std::vector<Recommendation> top_columns(const Completion<S>& fit, const Observations<S>& seen,
                                        Index count) {
  require_shape("seen", seen.rows(), seen.cols(), fit.low_rank.rows(), fit.low_rank.cols());
  require_at_least("count", static_cast<double>(count), 1);
  std::vector<Index> starts(seen.rows() + 1, 0);
  for (Index i = 0; i < seen.rows(); ++i)
    starts[i + 1] = starts[i] + std::min(count, seen.cols() - entries_of(seen, i).size);
  std::vector<Recommendation> best(starts.back());
  for_each_unclipped_row<S>(fit, [&](Index i, const S* row) {
    // Clipping makes ties, which the unclipped values settle.
    std::vector<std::tuple<double, double, Index>> gaps;
    gaps.reserve(seen.cols());
    for_each_gap(seen, i, [&](Index j) {
      gaps.emplace_back(-std::real(fit.in_range(row[j], j)), -std::real(row[j]), j);
    });
    const Index kept = starts[i + 1] - starts[i];
    std::partial_sort(gaps.begin(), gaps.begin() + kept, gaps.end());
    for (Index k = 0; k < kept; ++k)
      best[starts[i] + k] = {i, std::get<2>(gaps[k]), -std::get<0>(gaps[k])};
  });
  return best;
}
BLWS_DETAIL_PRECOMPILED(top_columns)

/// The entries of a table that are not NaN.
template <ScalarType S>
Observations<S> known_entries(const DenseStorage<S>& table) {
  const In<S> stored = table.entries;
  const Index rows = table.transposed ? stored.cols() : stored.rows();
  const Index cols = table.transposed ? stored.rows() : stored.cols();
  std::vector<Index> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<S> values;
  for (Index i = 0; i < rows; ++i) {
    if (i % 1024 == 0) heed_interruption();
    for (Index j = 0; j < cols; ++j) {
      const S value = table.transposed ? stored(j, i) : stored(i, j);
      if (is_missing(value)) continue;
      columns.push_back(static_cast<std::int32_t>(j));
      values.push_back(value);
    }
    starts.push_back(std::ssize(values));
  }
  return Observations<S>::from_compressed_rows(cols, std::move(starts), std::move(columns),
                                               std::move(values));
}
BLWS_DETAIL_PRECOMPILED(known_entries)

}  // namespace blws::detail
