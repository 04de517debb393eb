#pragma once

#include <set>

#include "input/input.hpp"

namespace blws::cli {

/// How a list of cells or rows names them, in a layout that the input's spreadsheet will read.
struct ListFormat {
  /// The lists of clean count from 0, as the arrays beside them do.
  ListFormat(const Input& input, bool cleans) : rows(input.row_ids), columns(input.column_ids) {
    if (cleans) rows.first = columns.first = 0;
    if (!input.table) return;
    const io::TableLayout& own = input.table->layout;
    layout = own.separator == ";" ? io::TableLayout{own.encoding, ";", own.decimal}
                                  : io::TableLayout{own.encoding};
    if (!cleans) return;
    rows = {.labels = row_names(*input.table, input.categories), .first = input.rows_before};
    numbers_rows = std::set<std::string_view>(rows.labels.begin(), rows.labels.end()).size() <
                   rows.labels.size();
  }

  void write_header(std::ostream& out, const std::vector<std::string>& names) const {
    if (layout.encoding != "UTF-8") out << io::detail::utf8_mark;
    for (const std::string& name : names)
      out << name << (&name == &names.back() ? "\n" : layout.separator);
  }

  Ids rows;
  Ids columns;
  io::TableLayout layout{};
  bool numbers_rows = false;  ///< Names that repeat do not say where a cell is.

 private:
  /// The first column of labels that tells all rows apart, or else the first. A category names
  /// none.
  static std::vector<std::string> row_names(const io::Table& table,
                                            const io::TableCategories& categories) {
    const std::vector<std::string>* first = nullptr;
    for (Index k = 0; k < std::ssize(table.label_columns); ++k) {
      const std::vector<std::string>& labels = table.label_columns[k].labels;
      const std::set<std::string_view> distinct(labels.begin(), labels.end());
      const auto is_this = [&](const io::TableCategories::Column& c) {
        return c.label_column == k;
      };
      if (std::any_of(categories.columns.begin(), categories.columns.end(), is_this) ||
          distinct == std::set<std::string_view>{""})
        continue;
      if (distinct.size() == labels.size()) return labels;
      if (first == nullptr) first = &labels;
    }
    return first != nullptr ? *first : std::vector<std::string>();
  }
};

}  // namespace blws::cli
