#pragma once

#include <algorithm>

#include "blws/io/detail/text/numbers.hpp"
#include "blws/io/table_types.hpp"

namespace blws::io::detail {

inline bool names_a_summary(std::string_view label) {
  std::string word = lower_case(trimmed(label));
  if (word.ends_with(':')) word.pop_back();
  const auto summaries = {"total", "totals", "grand total", "sum", "mean", "average"};
  return std::find(summaries.begin(), summaries.end(), word) != summaries.end();
}

/// The label by which the last row says that it sums up the others. "Average" may be a grade too,
/// and then it recurs.
inline const std::string* summary_label(const Table& table) {
  for (const LabelColumn& column : table.label_columns) {
    const std::string& label = column.labels.back();
    if (names_a_summary(label) &&
        std::count(column.labels.begin(), column.labels.end(), label) == 1)
      return &label;
  }
  return nullptr;
}

/// Moves such rows from the values to the footer.
inline void set_summary_rows_aside(Table& table) {
  while (table.values.rows() > 1 && summary_label(table) != nullptr) {
    table.notes.push_back("the row " + excerpt(*summary_label(table)) +
                          " at the end is carried through, and not read as data");
    const Index last = table.values.rows() - 1;
    std::vector<std::string> line;
    for (Index j = 0; j < table.values.cols(); ++j) {
      const double value = table.values(last, j);
      line.push_back(std::isnan(value) ? "" : format_number(value, table.layout.decimal));
    }
    for (LabelColumn& column : table.label_columns) {
      line.insert(line.begin() + std::min(column.position, std::ssize(line)), column.labels.back());
      column.labels.pop_back();
    }
    table.values.conservativeResize(last, table.values.cols());
    table.layout.footer.insert(table.layout.footer.begin(), line);
  }
  for (const LabelColumn& column : table.label_columns) {
    const auto totals =
        std::count_if(column.labels.begin(), column.labels.end(), [](const std::string& label) {
          return lower_case(label).find("total") != label.npos && names_a_summary(label);
        });
    if (totals > 0)
      table.notes.push_back(join("rows labelled as totals were read as data: ", totals,
                                 "; remove them if they sum up others"));
  }
}

}  // namespace blws::io::detail
