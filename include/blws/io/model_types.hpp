#pragma once

#include <string>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::io {

/// What the user calls the rows or the columns: labels, or else numbers counted from `first`.
struct Ids {
  std::vector<std::string> labels{};  ///< Empty if the ids are numbers.
  Index count = 0;                    ///< How many rows or columns there are.
  Index first = 1;                    ///< The number of the first.

  /// The id at position k, counted from 0.
  [[nodiscard]] std::string operator[](Index k) const {
    return labels.empty() ? std::to_string(first + k) : labels[k];
  }
};

/// What the codes in a column of `Categories` stand for.
struct CategoryLevels {
  std::string name{};                 ///< The column's.
  std::vector<std::string> levels{};  ///< The text of each code.
  /// False for names and ids, which only group the rows.
  bool fillable = true;
};

/// What a saved model says of its data. write_model() sets the counts, `is_complex`,
/// `single_precision` and `mean`.
struct ModelInfo {
  Ids rows{.first = 0};     ///< The rows' ids.
  Ids columns{.first = 0};  ///< The columns' ids.
  /// Whether the command may predict for other ids, as it does for ratings.
  bool allows_new_ids = false;
  std::vector<CategoryLevels> categories{};  ///< One for each column of the categories.
  bool is_complex = false;                   ///< Whether the factors are complex.
  bool single_precision = false;             ///< Whether they are stored as floats.
  /// Of the known entries.
  double mean = 0;
  /// The columns of numbers that a DataFrame allowed only certain values, with those.
  std::vector<CategoryLevels> choices{};
};

/// What a saved reference says of its table. All are empty for a bare matrix.
struct ReferenceInfo {
  /// The names of the columns of numbers.
  std::vector<std::string> columns{};
  std::vector<CategoryLevels> categories{};  ///< In the order of the fit's.
  /// The names of all the table's columns in their order: those, and its ids, dates and labels.
  std::vector<std::string> fields{};
  /// The user's own marks for a missing value.
  std::vector<std::string> missing{};
  /// The separator of a table that had decimal commas. A few new rows may not show that they have.
  std::string separator_beside_commas{};
};

}  // namespace blws::io
