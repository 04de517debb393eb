#pragma once

#include <string>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::io {

/// What the user calls the rows or the columns: labels, or else numbers counted from `first`.
struct Ids {
  std::vector<std::string> labels{};
  Index count = 0;
  Index first = 1;

  [[nodiscard]] std::string operator[](Index k) const {
    return labels.empty() ? std::to_string(first + k) : labels[k];
  }
};

/// What the codes in a column of `Categories` stand for.
struct CategoryLevels {
  std::string name{};
  std::vector<std::string> levels{};
  /// False for names and ids, which only group the rows.
  bool fillable = true;
};

/// What a saved model says of its data. write_model sets the counts, and the three after
/// `categories`.
struct ModelInfo {
  Ids rows{.first = 0};
  Ids columns{.first = 0};
  /// Whether the command may predict for other ids, as it does for ratings.
  bool allows_new_ids = false;
  std::vector<CategoryLevels> categories{};
  bool is_complex = false;
  bool single_precision = false;
  /// Of the known entries.
  double mean = 0;
  /// The columns of numbers that a DataFrame allowed only certain values, with those.
  std::vector<CategoryLevels> choices{};
};

/// What a saved reference says of its table. All are empty for a bare matrix.
struct ReferenceInfo {
  /// The names of the columns of numbers.
  std::vector<std::string> columns{};
  std::vector<CategoryLevels> categories{};
  /// The names of all the table's columns in their order: those, and its ids, dates and labels.
  std::vector<std::string> fields{};
  /// The user's own marks for a missing value.
  std::vector<std::string> missing{};
  /// The separator of a table that had decimal commas. A few new rows may not show that they have.
  std::string separator_beside_commas{};
};

}  // namespace blws::io
