#pragma once

#include "blws/core/detail/random.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/core/observations.hpp"
#include "blws/kernels/threads/parallel.hpp"

// Walks over the observed entries, and over the gaps between them.

namespace blws::detail {

template <ScalarType S>
Range entries_of(const Observations<S>& seen, Index row) {
  return {seen.row_starts()[row], seen.row_starts()[row + 1] - seen.row_starts()[row]};
}

/// The place of a cell among the entries, or -1 if it was not observed.
template <ScalarType S>
Index entry_at(const Observations<S>& seen, Index row, Index col) {
  const auto begin = seen.columns().begin();
  const auto end = begin + seen.row_starts()[row + 1];
  const auto found = std::lower_bound(begin + seen.row_starts()[row], end, col);
  return found != end && *found == col ? found - begin : -1;
}

/// Calls visit(column) for each cell of the row that was not observed.
template <ScalarType S, std::invocable<Index> Visit>
void for_each_gap(const Observations<S>& seen, Index row, const Visit& visit) {
  const Range entries = entries_of(seen, row);
  for (Index j = 0, next = entries.begin; j < seen.cols(); ++j) {
    if (next < entries.end() && seen.columns()[next] == j) {
      ++next;
    } else {
      visit(j);
    }
  }
}

/// Adds up term(row, column, value) over the entries of all processes, on all threads.
template <int Count, ScalarType S, std::invocable<Index, Index, S> Term>
Sums<Count> sum_over_entries(const Observations<S>& seen, const Reduction& rows, Index cost,
                             const Term& term) {
  Sums<Count> sums =
      sum_over_ranges<Count>(seen.rows(), cost * seen.size() / (seen.rows() + 1) + 1, [&](Range r) {
        Sums<Count> part{};
        for (Index i = r.begin; i < r.end(); ++i) {
          for (Index k = seen.row_starts()[i]; k < seen.row_starts()[i + 1]; ++k) {
            part += term(i, seen.columns()[k], seen.values()[k]);
          }
        }
        return part;
      });
  rows.sum(sums.data(), Count);
  return sums;
}

/// The entries for which keep(row, column) holds.
template <ScalarType S>
Observations<S> entries_where(const Observations<S>& seen, FunctionRef<bool(Index, Index)> keep) {
  std::vector<bool> kept;
  kept.reserve(seen.size());
  std::vector<Index> starts(seen.rows() + 1, 0);
  seen.for_each([&](Index i, Index j, S) {
    kept.push_back(keep(i, j));
    starts[i + 1] += kept.back() ? 1 : 0;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::int32_t> columns(starts.back());
  std::vector<S> values(starts.back());
  for (Index k = 0, next = 0; k < seen.size(); ++k) {
    if (!kept[k]) continue;
    columns[next] = seen.columns()[k];
    values[next++] = seen.values()[k];
  }
  return Observations<S>::from_compressed_rows(seen.cols(), std::move(starts), std::move(columns),
                                               std::move(values));
}

/// The listed rows alone, numbered from 0.
template <ScalarType S>
Observations<S> only_rows(const Observations<S>& seen, const std::vector<Index>& rows) {
  std::vector<Index> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<S> values;
  for (const Index i : rows) {
    const Range entries = entries_of(seen, i);
    std::copy_n(seen.columns().data() + entries.begin, entries.size, std::back_inserter(columns));
    std::copy_n(seen.values().data() + entries.begin, entries.size, std::back_inserter(values));
    starts.push_back(std::ssize(values));
  }
  return Observations<S>::from_compressed_rows(seen.cols(), std::move(starts), std::move(columns),
                                               std::move(values));
}

/// Each column's known values.
template <std::floating_point S>
std::vector<std::vector<double>> values_by_column(const Observations<S>& seen) {
  std::vector<std::vector<double>> columns(seen.cols());
  for (std::vector<double>& column : columns) column.reserve(seen.size() / seen.cols() * 9 / 8);
  seen.for_each([&](Index, Index j, S value) { columns[j].push_back(value); });
  return columns;
}

/// A cell's place in [0, 1), from its position alone, whichever process holds it.
inline double lot_of(const Random& lots, Index row, Index col) {
  return lots.fork(row).fork(col).uniform();
}

template <ScalarType S>
Vector<S> constant_vector(Index size, S value) {
  Vector<S> x(size);
  std::fill_n(x.data(), size, value);
  return x;
}

template <ScalarType S>
Vector<S> zero_vector(Index size) {
  return constant_vector<S>(size, 0);
}

}  // namespace blws::detail
