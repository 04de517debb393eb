#pragma once

#include <algorithm>
#include <cmath>
#include <ostream>

#include "blws/core/detail/function_ref.hpp"
#include "blws/io/detail/text/records.hpp"

// A copy of delimited text with some cells replaced, and every other byte as it was.
namespace blws::io::detail {

/// Where a reader found a matrix's cells. The pointers are into the text that it was given.
struct CellPlaces {
  struct Line {
    const char* start = nullptr;
    Index row = 0;
    Index first_column = 0;  ///< That of the first of `fields`.
  };

  std::string separator{};
  char decimal = '.';
  std::vector<Index> fields{};  ///< Of consecutive columns, in increasing order.
  std::vector<Line> lines{};    ///< In the text's order.
};

/// What stands for `cell` in a field, which may be between quotes already.
inline std::string as_field(const std::string& cell, bool in_quotes, const std::string& separator) {
  if (!in_quotes && cell.find_first_of("\"\r\n") == cell.npos &&
      cell.find(separator) == cell.npos && !cell.starts_with('#') && !is_missing_mark(cell))
    return cell;
  std::string inside;
  for (const char c : cell) inside.append(c == '"' ? 2 : 1, c);
  return in_quotes ? inside : '"' + inside + '"';
}

/// `replacement` gives a cell's new text, or none to keep it. The copy is in UTF-8.
inline void rewrite_cells(
    std::ostream& out, const Source& source, const Text& text, const CellPlaces& places,
    blws::detail::FunctionRef<std::string(Index row, Index col)> replacement) {
  if (text.encoding != "UTF-8") out << utf8_mark;
  const char* const end = text.utf8.data() + text.utf8.size();
  const char* copied = text.utf8.data();
  const auto copy_to = [&](const char* stop) { out.write(copied, stop - copied), copied = stop; };
  Record record;
  for (const CellPlaces::Line& line : places.lines) {
    Index width = 0;  // Until the line is read.
    for (Index k = 0; k < std::ssize(places.fields); ++k) {
      const std::string cell = replacement(line.row, line.first_column + k);
      if (cell.empty()) continue;
      if (width == 0) {
        RecordReader(source, {line.start, end}, places.separator).next(record);
        width = record.size();
      }
      const bool present = places.fields[k] < record.size();
      const Field& field = record.fields[present ? places.fields[k] : record.size() - 1];
      if (present) {
        copy_to(field.text.data());
        copied += field.text.size();
      } else {  // The line ends before this cell.
        copy_to(std::find_if(field.text.data() + field.text.size(), end, is_line_end));
        for (; width <= places.fields[k]; ++width) out << places.separator;
      }
      out << as_field(cell, present && field.quoted, places.separator);
    }
  }
  copy_to(end);
}

}  // namespace blws::io::detail
