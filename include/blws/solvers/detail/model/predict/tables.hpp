#pragma once

#include "blws/core/observations.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/operators/detail/facts.hpp"
#include "blws/solvers/completion_result.hpp"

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
  Matrix<S> all = dense_of(model.low_rank);
  for_each_range(all.cols(), all.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      for (Index i = 0; i < all.rows(); ++i)
        all(i, j) = model.in_range(model.unclipped(all(i, j), i, j), j);
    }
  });
  return all;
}
BLWS_DETAIL_PRECOMPILED(all_predictions)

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
