#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <functional>
#include <vector>

#include "blws/core/observations.hpp"
#include "blws/io/matrix_info.hpp"

// From the entries that a file lists to the library's sparse types.
namespace blws::io::detail {

/// A rejected repeat is named in the file's own terms, by `name_pair`.
template <ScalarType S>
Observations<S> merge_entries(const Source& source, Index rows, Index cols,
                              const std::vector<Eigen::Triplet<S>>& entries, Repeats repeats,
                              const std::function<std::string(Index, Index)>& name_pair) {
  Observations<S> seen(rows, cols, entries, repeats == Repeats::reject ? Repeats::first : repeats);
  if (repeats != Repeats::reject || seen.repeats() == 0) return seen;
  std::vector<std::pair<Index, Index>> pairs;
  pairs.reserve(entries.size());
  for (const auto& entry : entries) pairs.emplace_back(entry.row(), entry.col());
  std::sort(pairs.begin(), pairs.end());
  const auto [row, col] = *std::adjacent_find(pairs.begin(), pairs.end());
  source.fail(name_pair(row, col), " is given more than once (", seen.repeats(),
              " repeats in all); choose with --repeats first, last or mean");
}

template <ScalarType S>
Eigen::SparseMatrix<S> to_sparse(const Source& source, const Observations<S>& seen) {
  if (seen.size() > max_dimension) source.fail("has more than ", max_dimension, " entries");
  Eigen::SparseMatrix<S> sparse(seen.rows(), seen.cols());
  if (seen.size() == 0) return sparse;
  Eigen::VectorXi counts = Eigen::VectorXi::Zero(seen.cols());
  for (const std::int32_t col : seen.columns()) ++counts[col];
  sparse.reserve(counts);
  seen.for_each([&](Index row, Index col, S value) { sparse.insert(row, col) = value; });
  sparse.makeCompressed();
  return sparse;
}

}  // namespace blws::io::detail
