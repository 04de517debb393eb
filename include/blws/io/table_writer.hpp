#pragma once

#include <filesystem>
#include <ostream>

#include "blws/io/detail/files/atomic_file.hpp"
#include "blws/io/detail/text/records.hpp"
#include "blws/io/table_types.hpp"

namespace blws::io {
namespace detail {

inline void write_cell(std::ostream& out, double value, const TableLayout& layout) {
  if (std::isnan(value)) {
    out << "NA";
    return;
  }
  const std::string text = format_number(value, layout.decimal);
  const char* quote = text.find(layout.separator) != text.npos ? "\"" : "";
  out << quote << text << quote;
}

/// Writes row `row`, or the header if that is -1.
inline void write_table_line(std::ostream& out, const Table& table, Index row) {
  const std::string& separator = table.layout.separator;
  auto labels = table.label_columns.begin();
  const Index width = table.values.cols() + std::ssize(table.label_columns);
  const bool no_corner =
      row < 0 && table.layout.short_header && !table.label_columns.empty() && labels->position == 0;
  if (no_corner) ++labels;
  const Index first = no_corner ? 1 : 0;
  for (Index position = first, col = 0; position < width; ++position) {
    if (position > first) out << separator;
    if (labels != table.label_columns.end() && labels->position == position) {
      write_label(out, row < 0 ? labels->name : labels->labels[row], separator);
      ++labels;
    } else if (row < 0) {
      write_label(out, table.column_names[col++], separator);
    } else {
      write_cell(out, table.values(row, col++), table.layout);
    }
  }
  out << table.layout.line_end;
}

inline void validate_table(const Table& table) {
  const Index cols = table.values.cols();
  if (table.layout.separator.empty()) reject("layout.separator is empty");
  if (!table.column_names.empty())
    require_between("the number of column_names", std::ssize(table.column_names), cols, cols);
  Index lowest = 0;
  for (const LabelColumn& column : table.label_columns) {
    require_between("a label column's position", column.position, lowest,
                    cols + std::ssize(table.label_columns) - 1);
    require_between("the number of labels", std::ssize(column.labels), table.values.rows(),
                    table.values.rows());
    lowest = column.position + 1;
  }
}

inline void format_table(std::ostream& out, const Table& table) {
  validate_table(table);
  // Without the mark Excel would take UTF-8 for the code page that the input came in.
  if (table.layout.encoding != "UTF-8") out << utf8_mark;
  for (const std::vector<std::string>& line : table.layout.title) {
    for (std::size_t k = 0; k < line.size(); ++k) {
      if (k > 0) out << table.layout.separator;
      // A comment stays one, where it is safe without quotes.
      if (k == 0 && line[0].starts_with('#') &&
          line[0].find_first_of("\"\r\n\t,;|:") == line[0].npos) {
        out << line[0];
      } else {
        write_label(out, line[k], table.layout.separator);
      }
    }
    out << table.layout.line_end;
  }
  for (Index row = table.column_names.empty() ? 0 : -1; row < table.values.rows(); ++row) {
    write_table_line(out, table, row);
  }
  for (const std::vector<std::string>& line : table.layout.footer) {
    for (std::size_t k = 0; k < line.size(); ++k) {
      write_label(out << (k > 0 ? table.layout.separator : ""), line[k], table.layout.separator);
    }
    out << table.layout.line_end;
  }
}

}  // namespace detail

/// Writes a table in UTF-8 with its labels and layout, whole or not at all. Values read back
/// exactly. A label that a spreadsheet would run as a formula gets a leading apostrophe.
inline void write_table(const std::filesystem::path& path, const Table& table) {
  detail::write_atomically(path, [&](std::ostream& out) { detail::format_table(out, table); });
}

}  // namespace blws::io
