#pragma once

#include <filesystem>
#include <vector>

#include "blws/io/table_columns.hpp"
#include "blws/io/table_writer.hpp"

namespace blws::io {
namespace detail {

/// Reads the rows below the header into a table whose columns have their roles.
class TableBody {
 public:
  TableBody(const Source& source, const TableOptions& options, Table& table,
            std::vector<Index> numeric, Index width, Index least_width)
      : source_(source),
        options_(options),
        table_(table),
        numeric_(std::move(numeric)),
        width_(width),
        least_width_(least_width) {}

  void read(RecordReader reader) {
    for (Record record; reader.next(record);) {
      if (record.is_empty()) {
        if (record.size() == width_ && table_.label_columns.empty()) empty_rows_.push_back(rows_);
      } else if (!is_comment(record)) {
        read_row(record);
      }
    }
    if (rows_ > max_dimension) source_.fail("has more than ", max_dimension, " rows");
    store(count_kept_columns());
  }

 private:
  [[nodiscard]] bool is_comment(const Record& record) const {
    // A row may start with a label such as #7, or with #N/A.
    return record.is_comment() && !is_missing_mark(record[0]) &&
           (record.size() != width_ ||
            (numeric_[0] == 0 && (record[0] == "#" || record[0][1] == ' ')));
  }

  void read_row(const Record& record) {
    Index used = record.size();
    while (used > width_ && record[used - 1].empty()) --used;
    if (used < least_width_ || used > width_) {
      source_.fail_at(record.line, std::min(used, width_) + 1, "the line has ", used,
                      used == 1 ? " field" : " fields", ", but the table has ", width_);
    }
    const Index cols = std::ssize(numeric_);
    const Index block_rows = 1 + (1 << 15) / cols;
    if (rows_ % block_rows == 0) {
      source_.require_matrix_memory(rows_ + 1, cols, 2 * sizeof(double));
      blocks_.emplace_back().reserve(cols * block_rows);
    }
    for (Index k = 0; k < cols; ++k) {
      if (record[numeric_[k]].empty()) {
        first_empty_cell_ = std::min(first_empty_cell_, k);
      } else {
        filled_columns_ = std::max(filled_columns_, k + 1);
      }
      blocks_.back().push_back(
          parse_cell(source_, record, numeric_[k], table_.layout.decimal, options_.missing));
    }
    for (LabelColumn& column : table_.label_columns) {
      column.labels.push_back(
          column.position < record.size() ? record.fields[column.position].label() : "");
    }
    ++rows_;
  }

  /// Separators at the end of every line do not make columns.
  Index count_kept_columns() {
    Index cols = std::ssize(numeric_);
    const Index last_label =
        table_.label_columns.empty() ? -1 : table_.label_columns.back().position;
    std::vector<std::string>& names = table_.column_names;
    while (cols > std::max<Index>(filled_columns_, 1) && numeric_[cols - 1] > last_label &&
           (names.empty() || names.back().empty())) {
      --cols;
      if (!names.empty()) names.pop_back();
    }
    if (cols < std::ssize(numeric_))
      table_.notes.emplace_back("empty columns at the right were left out");
    return cols;
  }

  void store(Index cols) {
    // A line of bare separators is a row with nothing known if it lies between rows of a table
    // that has no labels and marks gaps by empty cells. Otherwise it is a spreadsheet's spacing.
    std::erase_if(empty_rows_,
                  [&](Index row) { return row == rows_ || first_empty_cell_ >= cols; });
    if (!empty_rows_.empty()) {
      table_.notes.push_back(
          join(empty_rows_.size(), " empty lines were read as rows with no known value"));
    }
    source_.require_matrix_memory(rows_ + std::ssize(empty_rows_), cols, 2 * sizeof(double));
    table_.values.resize(rows_ + std::ssize(empty_rows_), cols);
    auto empty = empty_rows_.begin();
    Index read = 0;
    Index row = 0;
    for (const std::vector<double>& block : blocks_) {
      for (std::size_t at = 0; at < block.size(); at += numeric_.size(), ++read, ++row) {
        for (; empty != empty_rows_.end() && *empty == read; ++empty, ++row) {
          for (Index j = 0; j < cols; ++j) table_.values(row, j) = std::nan("");
        }
        for (Index j = 0; j < cols; ++j) table_.values(row, j) = block[at + j];
      }
    }
  }

  const Source& source_;
  const TableOptions& options_;
  Table& table_;
  std::vector<Index> numeric_;
  Index width_;
  Index least_width_;
  /// Whole rows in pieces of fixed size, so that growing never copies.
  std::vector<std::vector<double>> blocks_;
  std::vector<Index> empty_rows_;
  Index rows_ = 0;
  Index filled_columns_ = 0;
  Index first_empty_cell_ = max_dimension;
};

inline Table parse_table(const Source& source, const Text& input, const TableOptions& options) {
  require_decimal(options.decimal);
  std::string_view text = input.utf8;
  Table table;
  TableLayout& layout = table.layout;
  layout.encoding = input.encoding;
  layout.separator = find_separator(source, text, options.separator);
  if (const auto end = text.find_first_of("\r\n");
      end != text.npos && text.substr(end).starts_with("\r\n")) {
    layout.line_end = "\r\n";
  }

  const TableSurvey survey(source, options, sample_records({source, text, layout.separator}, 1000));
  layout.short_header = survey.short_header();
  for (Index k = 0; k < survey.first_data() - (survey.header() != nullptr ? 1 : 0); ++k) {
    std::vector<std::string>& line = layout.title.emplace_back();
    for (const Field& field : survey.sample()[k].fields) line.push_back(field.label());
  }
  std::vector<Index> numeric = ColumnRoles(source, options, survey).assign(table);

  const Record& first = survey.sample()[survey.first_data()];
  text.remove_prefix(first.offset);
  layout.decimal = options.decimal
                       ? *options.decimal
                       : find_decimal(source, text, layout.separator, first.line, numeric);
  const Index width = survey.width();
  TableBody(source, options, table, std::move(numeric), width,
            width - (survey.is_blank_column(width - 1) ? 1 : 0))
      .read({source, text, layout.separator, first.line});
  if (table.values.rows() == 0) source.fail("has no rows of numbers");
  return table;
}

}  // namespace detail

/// Reads delimited text as spreadsheets, R and pandas write it. Where the file can be read in two
/// ways, it throws a FileError that names the option which settles it.
inline Table read_table(const std::filesystem::path& path, const TableOptions& options = {}) {
  const detail::Source source{path.string()};
  return detail::parse_table(source, detail::read_text(source, path), options);
}

}  // namespace blws::io
