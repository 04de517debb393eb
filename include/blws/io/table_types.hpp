#pragma once

#include <optional>
#include <string>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::io {

/// What is left unset is found from the file. Messages name each option as the command spells it.
struct TableOptions {
  /// " " means any run of spaces and tabs.
  std::optional<std::string> separator{};
  /// '.' or ','.
  std::optional<char> decimal{};
  std::optional<bool> header{};
  /// How many leading columns are labels. Later columns of text are labels in any case, but
  /// if this is set no column is one by its name alone.
  std::optional<Index> label_columns{};
  /// Cells that mean "missing", besides empty ones, NA, NaN, N/A, null and the like.
  std::vector<std::string> missing{};
  /// More columns to carry through as labels, by name or by number from 1.
  std::vector<std::string> ignore{};
  /// Reads codes, such as 01067 and 20240131, as measurements and not as labels.
  bool codes_as_numbers = false;
  /// The same for these columns alone, by name or by number from 1.
  std::vector<std::string> not_codes{};
};

/// How a table was written, so that it can be written the same way again.
struct TableLayout {
  std::string encoding = "UTF-8";
  std::string separator = ",";
  char decimal = '.';
  std::string line_end = "\n";
  /// The fields of the lines above the header, or above the data if there is none.
  std::vector<std::vector<std::string>> title{};
  /// R's write.table gives the column of row names no cell in the header.
  bool short_header = false;
  /// The fields of the rows at the end that sum up the others, such as "Total".
  std::vector<std::vector<std::string>> footer{};
};

struct LabelColumn {
  /// Among all the columns of the file, from 0.
  Index position = 0;
  std::string name{};
  std::vector<std::string> labels{};
  bool ignored = false;  ///< Whether the options asked for it to be carried through unread.
  /// The rows, in order, whose label is a value though it looks like a mark for a missing one.
  std::vector<Index> literal_rows{};
};

struct Table {
  /// NaN marks a missing entry.
  Matrix<double> values{};
  /// One for each column of `values`, or none if there is no header.
  std::vector<std::string> column_names{};
  /// In the order of their positions.
  std::vector<LabelColumn> label_columns{};
  TableLayout layout{};
  /// Choices that the reader made and that a user should hear of.
  std::vector<std::string> notes{};
};

}  // namespace blws::io
