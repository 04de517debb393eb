#pragma once

#include <map>
#include <vector>

#include "blws/io/detail/text/dialect.hpp"
#include "blws/io/table_types.hpp"

namespace blws::io::detail {

/// Tells a table's title, header and data apart, from its first records.
class TableSurvey {
 public:
  TableSurvey(const Source& source, const TableOptions& options, std::vector<Record> sample)
      : source_(source), options_(options), sample_(std::move(sample)) {
    if (sample_.empty()) source_.fail("is empty");
    find_width();
    find_numeric_columns();
    find_first_data();
    find_header();
  }

  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] const std::vector<Record>& sample() const { return sample_; }
  [[nodiscard]] Index first_data() const { return first_data_; }
  [[nodiscard]] const Record* header() const {
    return header_ ? &sample_[first_data_ - 1] : nullptr;
  }
  [[nodiscard]] bool short_header() const {
    return header_ && header()->size() == width_ - 1 && !is_blank_column(width_ - 1);
  }

  /// A second line of names above the header, which then holds units or the like.
  [[nodiscard]] const Record* upper_header() const {
    if (!header_ || first_data_ < 2) return nullptr;
    const Record& above = sample_[first_data_ - 2];
    return above.size() == width_ && names_columns(above) ? &above : nullptr;
  }

  [[nodiscard]] bool is_text(std::string_view cell) const {
    return !is_missing_mark(cell) && !is_number(cell) &&
           std::find(options_.missing.begin(), options_.missing.end(), cell) ==
               options_.missing.end();
  }

  [[nodiscard]] bool is_known_number(std::string_view cell) const {
    return !is_missing_mark(cell) && is_number(cell) &&
           std::count(options_.missing.begin(), options_.missing.end(), cell) == 0;
  }

  [[nodiscard]] bool is_blank_column(Index column) const {
    return std::all_of(sample_.begin() + first_data_, sample_.end(),
                       [&](const Record& record) { return record[column].empty(); });
  }

 private:
  struct Counts {
    Index numbers = 0;
    Index texts = 0;
  };

  /// The most common length among the records that hold a number; on a tie, the earlier one.
  void find_width() {
    std::map<Index, Index> votes;
    Index most = 0;
    for (const Record& record : sample_) {
      if (record[0] == "#" || record[0].starts_with("# ")) continue;
      const auto numbers = std::count_if(record.fields.begin(), record.fields.end(),
                                         [](const Field& field) { return is_number(field.text); });
      if (numbers > 0 && ++votes[record.size()] > most) {
        most = votes[record.size()];
        width_ = record.size();
      }
    }
    if (most > 0) return;
    source_.fail_at(sample_.back().line, 1, "no numbers found, only text such as ",
                    excerpt(sample_.back()[sample_.back().size() - 1]),
                    "; remove any units from the numbers, or pass --separator");
  }

  /// From the later half of the sample, which is clear of the title and the header.
  void find_numeric_columns() {
    std::vector<Counts> counts(width_);
    for (std::size_t k = sample_.size() / 2; k < sample_.size(); ++k) {
      for (Index j = 0; j < std::min(width_, sample_[k].size()); ++j)
        count(sample_[k][j], counts[j]);
    }
    for (Index j = 0; j < width_; ++j) {
      numeric_.push_back(j >= options_.label_columns.value_or(0) &&
                         counts[j].numbers >= counts[j].texts);
    }
  }

  void count(std::string_view cell, Counts& counts) const {
    if (is_text(cell)) {
      ++counts.texts;
    } else if (is_number(cell) && !is_missing_mark(cell)) {
      ++counts.numbers;
    }
  }

  /// Over the numeric columns, or over all of a record of another length.
  [[nodiscard]] Counts count_cells(const Record& record) const {
    Counts counts;
    for (Index j = 0; j < record.size(); ++j) {
      if (record.size() != width_ || numeric_[j]) count(record[j], counts);
    }
    return counts;
  }

  /// One piece of text on a line, which a spreadsheet pads with separators.
  [[nodiscard]] bool is_lone_text(const Record& record) const {
    const auto filled = std::count_if(record.fields.begin(), record.fields.end(),
                                      [](const Field& field) { return !field.text.empty(); });
    return filled == 1 && is_text(record[0]);
  }

  [[nodiscard]] bool has_header_length(const Record& record) const {
    const bool spaced_comment = record.is_comment() && record.size() != width_;
    return (record.size() == width_ || record.size() == width_ - 1 ||
            (record.size() == width_ + 1 && record[width_].empty())) &&
           !spaced_comment;
  }

  void find_first_data() {
    for (; first_data_ < std::ssize(sample_); ++first_data_) {
      const Record& record = sample_[first_data_];
      const Counts counts = count_cells(record);
      const bool after_names = first_data_ > 0 && names_columns(sample_[first_data_ - 1]);
      if (record.size() != width_) {
        // A row of the wrong length is an error, which must not pass as a title.
        const bool prose = record.is_comment() || counts.numbers == 0 ||
                           (!after_names && counts.numbers <= counts.texts);
        if (!prose) return;
      } else if (counts.texts == 0) {
        if (!is_lone_text(record) || after_names) return;
      } else if (counts.numbers > 0 && (after_names || counts.numbers > counts.texts)) {
        if (after_names || options_.header) return;
        source_.fail_at(record.line, first_text(record) + 1, excerpt(record[first_text(record)]),
                        " is not a number; if this line is the header pass --header yes, and if "
                        "it marks a missing value pass it to --missing");
      }
    }
    source_.fail_at(sample_.back().line, first_text(sample_.back()) + 1,
                    "expected a row of numbers, found ",
                    excerpt(sample_.back()[first_text(sample_.back())]));
  }

  [[nodiscard]] Index first_text(const Record& record) const {
    for (Index j = 0; j < std::min(width_, record.size()); ++j) {
      if (numeric_[j] && is_text(record[j])) return j;
    }
    return 0;
  }

  [[nodiscard]] bool names_columns(const Record& record) const {
    return has_header_length(record) && count_cells(record).texts > 0 &&
           (!is_lone_text(record) || width_ == 1);
  }

  void find_header() {
    header_ = first_data_ > 0 && names_columns(sample_[first_data_ - 1]);
    if (options_.header == false) {
      if (header_ && sample_[first_data_ - 1].size() == width_) --first_data_;
      header_ = false;
    } else if (!header_ && (options_.header || is_numeric_header())) {
      header_ = true;
      if (++first_data_ == std::ssize(sample_)) source_.fail("has a header but no data");
    }
  }

  /// pandas numbers its columns from 0, and wide tables have years.
  [[nodiscard]] bool is_numeric_header() const {
    if (first_data_ + 1 == std::ssize(sample_)) return false;
    const Record& row = sample_[first_data_];
    const Record& below = sample_[first_data_ + 1];
    if (row.size() < 2 || below.size() < 2) return false;
    const bool empty_corner = row[0].empty() && !below[0].empty();
    if (empty_corner && is_text(below[0])) return true;
    if (row.fields.back().quoted && !below.fields.back().quoted &&
        is_number(below.fields.back().text))
      return true;

    Index from = empty_corner ? 1 : 0;
    while (from < row.size() && is_text(row[from])) ++from;
    const std::optional<Index> start = parse_integer(row[from]);
    const Index length = row.size() - from;
    if (!start || *start < 0 || *start > 2200 || length < 2) return false;
    for (Index k = 0; k < length; ++k) {
      if (parse_integer(row[from + k]) != *start + k) return false;
    }
    if (empty_corner && *start <= 1 && (below[0] == "0" || below[0] == "1")) return true;
    if (length < 3 || (*start > 1 && *start < 1800)) return false;
    const bool fractions = std::any_of(
        sample_.begin() + first_data_ + 1, sample_.end(),
        [&](const Record& r) { return is_number(r[from + 1]) && !parse_integer(r[from + 1]); });
    if (fractions && *start != 1) return true;
    if (*start <= 1 && length < 4 + 2 * *start) return false;
    source_.fail_at(row.line, from + 1, "the line counts up from ", *start,
                    ", so it may be a header or data; pass --header yes or --header no");
  }

  const Source& source_;
  const TableOptions& options_;
  std::vector<Record> sample_;
  Index width_ = 0;
  std::vector<bool> numeric_;
  Index first_data_ = 0;
  bool header_ = false;
};

}  // namespace blws::io::detail
