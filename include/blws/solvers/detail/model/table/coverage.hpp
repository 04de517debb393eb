#pragma once

#include <numeric>
#include <vector>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/observations.hpp"
#include "blws/solvers/completion_result.hpp"

namespace blws::detail {

/// Union-find in which the largest member names its set.
class DisjointSets {
 public:
  explicit DisjointSets(Index size) : parent_(size) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  Index find(Index member) {
    while (parent_[member] != member) member = parent_[member] = parent_[parent_[member]];
    return member;
  }

  /// Whether the two were apart.
  bool unite(Index a, Index b) {
    a = find(a);
    b = find(b);
    parent_[std::min(a, b)] = std::max(a, b);
    return a != b;
  }

 private:
  std::vector<Index> parent_;
};

template <ScalarType S>
Coverage coverage(const Observations<S>& seen, const Reduction& rows) {
  DisjointSets linked(seen.cols());
  std::vector<double> used(seen.cols(), 0);
  seen.for_each([&](Index i, Index j, S /*value*/) {
    used[j] = 1;
    linked.unite(j, seen.columns()[seen.row_starts()[i]]);
  });
  rows.max(used.data(), seen.cols());

  // Processes trade the names of their sets until none learns a new link.
  std::vector<double> names(seen.cols());
  for (bool learned = rows.distributed(); learned; learned = rows.any(learned)) {
    for (Index j = 0; j < seen.cols(); ++j) names[j] = static_cast<double>(linked.find(j));
    rows.max(names.data(), seen.cols());
    learned = false;
    for (Index j = 0; j < seen.cols(); ++j)
      learned |= linked.unite(j, static_cast<Index>(names[j]));
  }

  double empty_rows = 0;
  for (Index i = 0; i < seen.rows(); ++i) {
    if (seen.row_starts()[i] == seen.row_starts()[i + 1]) ++empty_rows;
  }
  Coverage result{.empty_rows = static_cast<Index>(rows.sum(empty_rows))};
  for (Index j = 0; j < seen.cols(); ++j) {
    if (used[j] == 0) ++result.empty_columns;
    if (used[j] > 0 && linked.find(j) == j) ++result.components;
  }
  return result;
}

}  // namespace blws::detail
