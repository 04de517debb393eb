#pragma once

#include "blws/solvers/clean_result.hpp"
#include "blws/solvers/detail/mistakes/table_rows.hpp"

// Columns that inform the others, and whose own values are never flagged. One that counts the rows
// in equal steps has no mistake in it, and a Gaussian is no judge of a yes or a no.

namespace blws::detail {

/// The columns of a reference's array `unjudged`, which has a row for each such column.
struct UnjudgedField {
  enum : std::uint8_t { column, counts, low, high, count };
};

/// None if all columns are such, for then they are the data.
template <std::floating_point S>
Matrix<double> find_unjudged(In<S> D, const Reduction& rows) {
  const Index m = rows.total_rows(D.rows());
  const Index n = D.cols();
  if (m < fewest_rows) return {};
  Matrix<double> first = zeros<double>(2, n);
  for (Index i = 0; i < D.rows() && rows.first_row() + i < 2; ++i) {
    for (Index j = 0; j < n; ++j) first(rows.first_row() + i, j) = D(i, j);
  }
  rows.sum(first.data(), first.size());
  const auto counted = [&](Index i, Index j) {
    return first(0, j) + static_cast<double>(i) * (first(1, j) - first(0, j));
  };
  Matrix<double> denied(2, n);  // That it counts; that it holds truth values.
  for (Index j = 0; j < n; ++j) {
    bool counts = first(0, j) != first(1, j);
    bool truths = true;
    for (Index i = 0; i < D.rows() && (counts || truths); ++i) {
      const double x = D(i, j);
      counts = counts && x == counted(rows.first_row() + i, j) && x == std::floor(x);
      truths = truths && (x == 0 || x == 1 || std::isnan(x));
    }
    denied(0, j) = counts ? 0 : 1;
    denied(1, j) = truths ? 0 : 1;
  }
  rows.max(denied.data(), denied.size());
  std::vector<Index> columns;
  for (Index j = 0; j < n; ++j) {
    if (denied(0, j) == 0 || denied(1, j) == 0) columns.push_back(j);
  }
  if (columns.empty() || std::ssize(columns) == n) return {};
  Matrix<double> found(std::ssize(columns), UnjudgedField::count);
  for (Index k = 0; k < found.rows(); ++k) {
    const Index j = columns[k];
    const bool counts = denied(0, j) == 0;
    found(k, UnjudgedField::column) = static_cast<double>(j);
    found(k, UnjudgedField::counts) = counts ? 1 : 0;
    found(k, UnjudgedField::low) = counts ? std::min(first(0, j), counted(m - 1, j)) : 0;
    found(k, UnjudgedField::high) = counts ? std::max(first(0, j), counted(m - 1, j)) : 1;
  }
  return found;
}

/// A count that has run on past the fit's says nothing of its row. It refers to `unjudged`.
inline TableRows without_later_counts(TableRows table, const Matrix<double>& unjudged) {
  table.read = [read = std::move(table.read), &unjudged](Index i, double* x) {
    read(i, x);
    for (Index k = 0; k < unjudged.rows(); ++k) {
      double& value = x[static_cast<Index>(unjudged(k, UnjudgedField::column))];
      if (unjudged(k, UnjudgedField::counts) != 0 &&
          (value < unjudged(k, UnjudgedField::low) || value > unjudged(k, UnjudgedField::high)))
        value = std::nan("");
    }
  };
  return table;
}

template <std::floating_point S>
void clear_scores(const Matrix<double>& unjudged, In<S> D, Matrix<float>& scores) {
  for (Index k = 0; k < unjudged.rows(); ++k) {
    const auto j = static_cast<Index>(unjudged(k, UnjudgedField::column));
    const bool counts = unjudged(k, UnjudgedField::counts) != 0;
    for (Index i = 0; i < D.rows(); ++i) {
      if (counts ? !std::isnan(D(i, j)) : D(i, j) == 0 || D(i, j) == 1) scores(i, j) = 0;
    }
  }
}

}  // namespace blws::detail
