#pragma once

#include <algorithm>
#include <vector>

#include "blws/io/detail/text/dialect.hpp"
#include "blws/io/table_types.hpp"

namespace blws::io::detail {

/// Reads the rows below the header into a table whose columns have their roles.
class TableBody {
 public:
  TableBody(const Source& source, const TableOptions& options, Table& table,
            std::vector<Index> numeric, Index width, Index least_width)
      : source_(source),
        marks_(options.missing, table.layout.decimal),
        table_(table),
        numeric_(std::move(numeric)),
        width_(width),
        least_width_(least_width) {}

  void read(std::string_view text, Index first_line) {
    Index lines = is_line_end(text.back()) ? 0 : 1;
    for (auto at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++lines;
    reserve_rows(std::min(lines, std::ssize(text) / width_ + 1));
    RecordReader reader(source_, text, table_.layout.separator, first_line);
    reader.scan_numbers(table_.layout.decimal);
    for (Record record; reader.next(record);) {
      if (record.is_empty()) {
        if (record.size() != width_) continue;
        empty_rows_.push_back(rows_);
        empty_starts_.push_back(text.data() + record.offset);
      } else if (!is_comment(record)) {
        read_row(record);
        starts_.push_back(text.data() + record.offset);
      }
    }
    if (rows_ > max_dimension) source_.fail("has more than ", max_dimension, " rows");
    flush_block();
    const Index cols = count_kept_columns();
    table_.values.conservativeResize(rows_, cols);
    insert_empty_rows();
    if (first_empty_cell_ < cols && !writes_gaps_out_) take_na_for_a_value();
    marks_.note_unmatched(table_.notes);
  }

  /// In the text that was read.
  [[nodiscard]] const char* row_start(Index row) const { return starts_[row]; }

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
    if (rows_ - flushed_ == block_rows) flush_block();
    if (rows_ < block_rows) block_.resize((rows_ + 1) * cols);
    double* const row = block_.data() + (rows_ - flushed_) * cols;
    const bool only_usual_marks = marks_.empty();
    for (Index k = 0; k < cols; ++k) {
      const Index column = numeric_[k];
      const bool scanned =
          only_usual_marks && column < record.size() && record.fields[column].scanned;
      row[k] = scanned ? record.fields[column].value
                       : parse_cell(source_, record, column, table_.layout.decimal, marks_);
      if (!scanned && record[column].empty()) {
        first_empty_cell_ = std::min(first_empty_cell_, k);
      } else if (k >= filled_columns_) {
        filled_columns_ = k + 1;
      }
      if (std::isnan(row[k]) && !record[column].empty()) writes_gaps_out_ = true;
    }
    for (LabelColumn& column : table_.label_columns) {
      column.labels.push_back(
          column.position < record.size() ? record.fields[column.position].label() : "");
      if (!only_usual_marks) marks_.match(column.labels.back());
      // R quotes its text, and neither its numbers nor its gaps.
      if (!column.labels.back().empty() && record.fields[column.position].quoted &&
          numeric_[0] < record.size() && !record.fields[numeric_[0]].quoted &&
          is_missing_mark(column.labels.back()))
        column.literal_rows.push_back(rows_);
    }
    ++rows_;
  }

  /// Where gaps are empty cells, NA is a code, such as North America's.
  void take_na_for_a_value() {
    for (LabelColumn& column : table_.label_columns) {
      std::vector<Index>& rows = column.literal_rows;
      for (Index i = 0; i < std::ssize(column.labels); ++i) {
        if (column.labels[i] == "NA") rows.push_back(i);
      }
      std::sort(rows.begin(), rows.end());
    }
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

  void reserve_rows(Index rows) {
    source_.require_matrix_memory(rows, std::ssize(numeric_), 2 * sizeof(double));
    table_.values.conservativeResize(rows, std::ssize(numeric_));
  }

  void flush_block() {
    if (rows_ > table_.values.rows()) reserve_rows(2 * rows_);  // Lines that end in a bare CR.
    const Index cols = std::ssize(numeric_);
    const Index count = rows_ - flushed_;
    for (Index j = 0; j < cols && count > 0; ++j) {
      double* const column = &table_.values(flushed_, j);
      for (Index k = 0; k < count; ++k) column[k] = block_[k * cols + j];
    }
    flushed_ = rows_;
  }

  /// A line of bare separators is a row with nothing known if it lies between rows of a table
  /// that marks gaps by empty cells, and has some in each column of labels. Otherwise it is a
  /// spreadsheet's spacing.
  void insert_empty_rows() {
    const Index cols = table_.values.cols();
    std::erase(empty_rows_, rows_);
    if (empty_rows_.empty() || first_empty_cell_ >= cols) return;
    for (const LabelColumn& column : table_.label_columns) {
      if (std::count(column.labels.begin(), column.labels.end(), "") == 0) return;
    }
    table_.notes.push_back(join("lines of bare separators were read as rows with no known value: ",
                                empty_rows_.size()));
    source_.require_matrix_memory(rows_ + std::ssize(empty_rows_), cols, 2 * sizeof(double));
    Matrix<double> spread(rows_ + std::ssize(empty_rows_), cols);
    std::fill_n(spread.data(), spread.size(), std::nan(""));
    for (LabelColumn& column : table_.label_columns) column.labels.resize(spread.rows());
    for (Index row = rows_ - 1; row >= 0; --row) {
      const Index shift =
          std::upper_bound(empty_rows_.begin(), empty_rows_.end(), row) - empty_rows_.begin();
      for (Index j = 0; j < cols; ++j) spread(row + shift, j) = table_.values(row, j);
      for (LabelColumn& column : table_.label_columns)
        column.labels[row + shift] = std::exchange(column.labels[row], {});
    }
    for (LabelColumn& column : table_.label_columns) {
      for (Index& row : column.literal_rows)
        row += std::upper_bound(empty_rows_.begin(), empty_rows_.end(), row) - empty_rows_.begin();
    }
    table_.values.swap(spread);
    starts_.insert(starts_.end(), empty_starts_.begin(),
                   empty_starts_.begin() + std::ssize(empty_rows_));
    std::sort(starts_.begin(), starts_.end());
  }

  const Source& source_;
  MissingMarks marks_;
  Table& table_;
  std::vector<Index> numeric_;
  Index width_;
  Index least_width_;
  /// Rows wait here, so that each column of the matrix is written a few cache lines at a time.
  static constexpr Index block_rows = 32;
  std::vector<double> block_;
  Index flushed_ = 0;
  std::vector<Index> empty_rows_;
  std::vector<const char*> starts_;
  std::vector<const char*> empty_starts_;
  Index rows_ = 0;
  Index filled_columns_ = 0;
  bool writes_gaps_out_ = false;
  Index first_empty_cell_ = max_dimension;
};

}  // namespace blws::io::detail
