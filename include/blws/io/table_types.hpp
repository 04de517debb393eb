#pragma once

#include <optional>
#include <string>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::io {

/// For read_table(). Messages name each option as the command spells it.
struct TableOptions {
  /// " " means any run of spaces and tabs. Default: found from the file.
  std::optional<std::string> separator{};
  std::optional<char> decimal{};  ///< '.' or ','. Default: found from the file.
  /// Whether the columns have names. Default: found from the file.
  std::optional<bool> header{};
  /// How many leading columns are labels. Later columns of text are labels in any case, but if this
  /// is set no column is one by its name alone. Default: found from the file.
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
  std::string encoding = "UTF-8";  ///< Of the file that was read.
  std::string separator = ",";     ///< Between the fields.
  char decimal = '.';              ///< The decimal mark.
  std::string line_end = "\n";     ///< LF, or CR LF.
  /// The fields of the lines above the header, or above the data if there is none.
  std::vector<std::vector<std::string>> title{};
  /// R's write.table gives the column of row names no cell in the header.
  bool short_header = false;
  /// The fields of the rows at the end that sum up the others, such as "Total".
  std::vector<std::vector<std::string>> footer{};
};

/// A column of text, ids or dates, which is not among a table's values.
struct LabelColumn {
  /// Among all the columns of the file, from 0.
  Index position = 0;
  std::string name{};                 ///< From the header.
  std::vector<std::string> labels{};  ///< One for each row.
  bool ignored = false;  ///< Whether the options asked for it to be carried through unread.
  /// The rows, in order, whose label is a value though it looks like a mark for a missing one.
  std::vector<Index> literal_rows{};
};

/// A table of text, as its numbers and all that is needed to write it again.
struct Table {
  /// NaN marks a missing entry.
  Matrix<double> values{};
  /// One for each column of `values`, or none if there is no header.
  std::vector<std::string> column_names{};
  /// In the order of their positions.
  std::vector<LabelColumn> label_columns{};
  TableLayout layout{};  ///< Its separator, title and the like.
  /// Choices that the reader made and that a user should hear of.
  std::vector<std::string> notes{};
};

}  // namespace blws::io
