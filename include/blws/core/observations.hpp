#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/interruption.hpp"
#include "blws/core/types.hpp"

namespace blws {

/// What to do with a (row, column) pair that is given more than once. They are never summed.
enum class Repeats {
  reject,  ///< Throws.
  first,   ///< Keeps the first value.
  last,    ///< Keeps the last value.
  mean     ///< Keeps the mean of the values.
};

/// A range of entries that have row(), col() and value(), as Eigen::Triplet has.
template <class R, class S>
concept TripletRange = requires(const R& range) {
  { std::begin(range)->row() } -> std::convertible_to<Index>;
  { std::begin(range)->col() } -> std::convertible_to<Index>;
  { std::begin(range)->value() } -> std::convertible_to<S>;
  std::end(range);
};

/// The known entries of a matrix, in compressed rows. A stored zero is an observation.
template <ScalarType S>
class Observations {
 public:
  using Scalar = S;  ///< The number type.

  /// From Eigen::Triplet or anything else with row(), col() and value(), counted from 0.
  template <TripletRange<S> R = std::vector<Eigen::Triplet<S>>>
  Observations(Index rows, Index cols, const R& triplets, Repeats repeats = Repeats::reject) {
    gather(rows, cols, repeats, [&](const auto& visit) {
      for (const auto& entry : triplets) visit(entry.row(), entry.col(), entry.value());
    });
  }

  /// From the stored entries of a sparse matrix.
  template <class Derived>
  requires std::same_as<typename Derived::Scalar, S>
  explicit Observations(const Eigen::SparseCompressedBase<Derived>& sparse) {
    gather(sparse.rows(), sparse.cols(), Repeats::reject, [&](const auto& visit) {
      for (Index outer = 0; outer < sparse.outerSize(); ++outer) {
        for (typename Derived::InnerIterator it(sparse.derived(), outer); it; ++it) {
          visit(it.row(), it.col(), it.value());
        }
      }
    });
  }

  /// From a dense table in which NaN marks a missing entry.
  explicit Observations(const ConstBlock<S>& table)
      : Observations(table, table.array() == table.array()) {}

  /// That, or the next, from an expression that has no storage of its own.
  template <class T, std::convertible_to<Mask>... Observed>
  requires(std::same_as<typename T::Scalar, S> &&
           !detail::DirectlyStored<T>) explicit Observations(const Eigen::DenseBase<T>& table,
                                                             const Observed&... observed)
      : Observations(ConstBlock<S>(detail::stored_columns(table)), observed...) {}

  /// From the entries of a dense table where `observed` is true.
  Observations(const ConstBlock<S>& table, const Mask& observed) {
    detail::require_shape("the mask", observed.rows(), observed.cols(), table.rows(), table.cols());
    gather(table.rows(), table.cols(), Repeats::reject, [&](const auto& visit) {
      for (Index j = 0; j < table.cols(); ++j) {
        for (Index i = 0; i < table.rows(); ++i) {
          if (observed(i, j)) visit(i, j, table(i, j));
        }
      }
    });
  }

  /// Takes over compressed rows without a copy: row i is [row_starts[i], row_starts[i + 1]).
  static Observations from_compressed_rows(Index cols, std::vector<Index> row_starts,
                                           // NOLINTNEXTLINE(performance-*): it is moved from.
                                           std::vector<std::int32_t> columns, std::vector<S> values,
                                           Repeats repeats = Repeats::reject) {
    if (row_starts.empty() || row_starts.front() != 0 || columns.size() != values.size() ||
        row_starts.back() != std::ssize(values) ||
        !std::is_sorted(row_starts.begin(), row_starts.end())) {
      detail::reject("row_starts must rise from 0 to the common length of columns and values");
    }
    Observations seen;
    seen.set_shape(std::ssize(row_starts) - 1, cols);
    seen.row_starts_ = std::move(row_starts);
    seen.columns_ = std::move(columns);
    seen.values_ = std::move(values);
    Index position = 0;
    seen.for_each([&](Index i, Index j, S value) { seen.check(position++, i, j, value); });
    seen.sort_and_merge(repeats);
    return seen;
  }

  ///@{
  /// The matrix's shape, and its number of known entries.
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index size() const { return std::ssize(values_); }
  ///@}
  /// How many of the given entries repeated an earlier pair.
  [[nodiscard]] Index repeats() const { return repeats_; }

  ///@{
  /// The entries of row i are those from row_starts()[i] up to row_starts()[i + 1].
  [[nodiscard]] const std::vector<Index>& row_starts() const { return row_starts_; }
  [[nodiscard]] const std::vector<std::int32_t>& columns() const { return columns_; }
  [[nodiscard]] const std::vector<S>& values() const { return values_; }
  ///@}

  /// Calls visit(row, column, value) for each entry, row by row.
  template <std::invocable<Index, Index, S> Visit>
  void for_each(Visit&& visit) const {
    for (Index i = 0; i < rows_; ++i) {
      if (i % 1024 == 0) detail::heed_interruption();
      for (Index k = row_starts_[i]; k < row_starts_[i + 1]; ++k) visit(i, columns_[k], values_[k]);
    }
  }

 private:
  Observations() = default;

  void set_shape(Index rows, Index cols) {
    detail::require_between("rows", rows, 0, std::numeric_limits<std::int32_t>::max());
    detail::require_between("cols", cols, 0, std::numeric_limits<std::int32_t>::max());
    rows_ = rows;
    cols_ = cols;
  }

  void check(Index position, Index i, Index j, S value) const {
    if (i < 0 || i >= rows_ || j < 0 || j >= cols_) {
      detail::reject("observation ", position, " is at (", i, ", ", j, "); its row must be in [0, ",
                     rows_ - 1, "] and its column in [0, ", cols_ - 1, "]");
    }
    detail::require_finite("observations", i, j, value);
  }

  /// A counting sort by row; `traverse` lists the entries, and is run twice.
  template <std::invocable<void (*)(Index, Index, S)> Traverse>
  void gather(Index rows, Index cols, Repeats repeats, const Traverse& traverse) {
    set_shape(rows, cols);
    row_starts_.assign(rows + 1, 0);
    Index count = 0;
    traverse([&](Index i, Index j, S value) {
      check(count++, i, j, value);
      ++row_starts_[i + 1];
    });
    std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
    columns_.resize(count);
    values_.resize(count);
    std::vector<Index> next = row_starts_;
    traverse([&](Index i, Index j, S value) {
      columns_[next[i]] = static_cast<std::int32_t>(j);
      values_[next[i]++] = value;
    });
    sort_and_merge(repeats);
  }

  void sort_and_merge(Repeats policy) {
    const auto by_column = [](const auto& a, const auto& b) { return a.first < b.first; };
    std::vector<std::pair<std::int32_t, S>> row;
    Index kept = 0;
    for (Index i = 0; i < rows_; ++i) {
      row.clear();
      for (Index k = row_starts_[i]; k < row_starts_[i + 1]; ++k) {
        row.emplace_back(columns_[k], values_[k]);
      }
      if (!std::is_sorted(row.begin(), row.end(), by_column)) {
        std::stable_sort(row.begin(), row.end(), by_column);
      }
      row_starts_[i] = kept;
      Index copies = 0;
      for (const auto& [column, value] : row) {
        if (copies > 0 && columns_[kept - 1] == column) {
          merge(policy, i, kept - 1, value, ++copies);
        } else {
          copies = 1;
          columns_[kept] = column;
          values_[kept++] = value;
        }
      }
    }
    row_starts_[rows_] = kept;
    columns_.resize(kept);
    values_.resize(kept);
  }

  void merge(Repeats policy, Index row, Index position, S value, Index copies) {
    ++repeats_;
    S& stored = values_[position];
    if (policy == Repeats::reject) {
      detail::reject("observations(", row, ", ", columns_[position],
                     ") is given more than once; pass Repeats::first, last or mean");
    }
    if (policy == Repeats::last) stored = value;
    if (policy == Repeats::mean) stored += (value - stored) / static_cast<Real<S>>(copies);
  }

  Index rows_ = 0;
  Index cols_ = 0;
  Index repeats_ = 0;
  std::vector<Index> row_starts_;
  std::vector<std::int32_t> columns_;
  std::vector<S> values_;
};

}  // namespace blws
