#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "blws/io/detail/tables/columns.hpp"

namespace blws::io {

/// The columns of a table's labels whose values recur, as `complete` takes them.
struct TableCategories {
  /// What one column of `codes` stands for.
  struct Column {
    Index label_column = 0;             ///< Its place among the table's.
    std::vector<std::string> levels{};  ///< The text of each code.
    /// False for names and ids, which may group the rows but are never filled.
    bool is_category = false;
    Index gaps = 0;  ///< How many of its cells are missing.
  };

  Categories codes{};             ///< For complete() and clean().
  std::vector<Column> columns{};  ///< One for each column of `codes`.

  /// Writes the levels that a fit has found into the gaps of the table's categories.
  void fill(Table& table, const Categories& filled) const {
    blws::detail::require_shape("filled", filled.rows(), filled.cols(), codes.rows(), codes.cols());
    for (Index c = 0; c < codes.cols(); ++c) {
      std::vector<std::string>& labels = table.label_columns.at(columns[c].label_column).labels;
      for (Index i = 0; i < codes.rows() && columns[c].is_category; ++i) {
        if (codes(i, c) < 0 && filled(i, c) >= 0) labels.at(i) = columns[c].levels.at(filled(i, c));
      }
    }
  }
};

namespace detail {

/// Na, Nan and None are words. "none" is as often a level, of schooling or of fences, as a gap.
inline bool is_missing_label(const std::string& label, const TableOptions& options) {
  const bool word =
      label == "Na" || label == "Nan" || label == "Null" || lower_case(label) == "none";
  return (is_missing_mark(label) && !word) ||
         std::find(options.missing.begin(), options.missing.end(), label) != options.missing.end();
}

inline bool is_gap(const LabelColumn& column, Index row, const TableOptions& options) {
  const std::string& label = column.labels[row];
  if (!std::binary_search(column.literal_rows.begin(), column.literal_rows.end(), row))
    return is_missing_label(label, options);
  return std::find(options.missing.begin(), options.missing.end(), label) != options.missing.end();
}

}  // namespace detail

/// A column of text is a category if it has from 2 to 40 values that recur, in at least a quarter
/// of its rows. `options` are those that the table was read with.
inline TableCategories find_categories(const Table& table, const TableOptions& options = {}) {
  const Index rows = table.values.rows();
  TableCategories found;
  std::vector<int> all;
  for (Index k = 0; k < std::ssize(table.label_columns); ++k) {
    const LabelColumn& own = table.label_columns[k];
    if (own.ignored) continue;
    TableCategories::Column column{k};
    std::unordered_map<std::string_view, int> numbers;
    for (Index i = 0; i < std::ssize(own.labels); ++i) {
      const std::string& label = own.labels[i];
      if (detail::is_gap(own, i, options)) {
        all.push_back(-1);
        ++column.gaps;
        continue;
      }
      const auto [entry, is_new] = numbers.try_emplace(label, static_cast<int>(numbers.size()));
      if (is_new) column.levels.push_back(label);
      all.push_back(entry->second);
    }
    using blws::detail::LabelRole;
    const LabelRole role = blws::detail::role_of_labels(
        own.name, column.levels, rows, rows - column.gaps, std::ssize(column.levels));
    if (role == LabelRole::carried) {
      all.resize(all.size() - own.labels.size());
      continue;
    }
    column.is_category =
        role == LabelRole::category && own.position >= options.label_columns.value_or(0);
    found.columns.push_back(std::move(column));
  }
  found.codes.resize(rows, std::ssize(found.columns));
  std::copy_n(all.begin(), found.codes.size(), found.codes.data());
  return found;
}

}  // namespace blws::io
