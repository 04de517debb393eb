#pragma once

#include "blws/solvers/detail/model/table/cells.hpp"

namespace blws {

/// For each row in turn, the `count` columns that `seen` lacks with the highest predictions, best
/// first. It works through the rows in blocks, and never forms the matrix.
template <std::floating_point S>
std::vector<Recommendation> top_columns(const Completion<S>& fit, const Observations<S>& seen,
                                        Index count) {
  return detail::top_columns<S>(fit, seen, count);
}

}  // namespace blws
