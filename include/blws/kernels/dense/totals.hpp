#pragma once

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// A matrix of sums and a few more, for sum_over_parts.
template <ScalarType S, int Count>
struct Totals {
  Matrix<S> matrix{};
  Sums<Count> sums{};

  Totals& operator+=(const Totals& other) {
    add_scaled<S>(1, other.matrix.data(), matrix.data(), matrix.size());
    sums += other.sums;
    return *this;
  }

  void add_other_processes(const Reduction& rows) {
    rows.sum(matrix.data(), matrix.size());
    rows.sum(sums.data(), Count);
  }
};

}  // namespace blws::detail
