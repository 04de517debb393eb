#pragma once

#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "blws/io/detail/text/numbers.hpp"
#include "blws/io/detail/text/scan_number.hpp"

// Delimited text: the splitting and quoting that tables and ratings share.
namespace blws::io::detail {

struct Field {
  std::string_view text;
  bool quoted = false;
  /// Set if the reader has already read the field as a number.
  bool scanned = false;
  double value = 0;

  /// The text with its doubled quotes undone.
  [[nodiscard]] std::string label() const {
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
      plain += text[at];
      if (quoted && text[at] == '"') ++at;
    }
    return plain;
  }
};

struct Record {
  std::vector<Field> fields;
  Index line = 0;
  std::size_t offset = 0;

  [[nodiscard]] Index size() const { return std::ssize(fields); }
  /// Empty beyond the last field.
  [[nodiscard]] std::string_view operator[](Index k) const {
    return k >= 0 && k < size() ? fields[k].text : std::string_view();
  }
  [[nodiscard]] bool is_empty() const {
    return std::all_of(fields.begin(), fields.end(), [](const Field& f) { return f.text.empty(); });
  }
  [[nodiscard]] bool is_comment() const {
    return !fields[0].quoted && fields[0].text.starts_with('#');
  }
};

/// Splits text into records, skipping blank lines. The separator " " means any run of blanks.
class RecordReader {
 public:
  RecordReader(const Source& source, std::string_view text, std::string separator, Index line = 1)
      : source_(source), text_(text), separator_(std::move(separator)), line_(line) {
    by_blanks_ = separator_ == " ";
    for (const char c : {separator_[0], '\n', '\r', by_blanks_ ? '\t' : '\n'}) {
      may_end_field_[static_cast<unsigned char>(c)] = true;
    }
  }

  /// From now on plain numbers are read in the same pass that finds their ends.
  void scan_numbers(char decimal) {
    const bool in_numbers =
        separator_[0] == decimal || separator_.find_first_of("0123456789+-eE") == 0;
    decimal_ = in_numbers ? '\0' : decimal;
  }

  bool next(Record& record) {
    while (at_ < text_.size()) {
      record.fields.clear();
      record.line = line_;
      record.offset = at_;
      skip_padding();
      const bool blank = at_line_end();
      if (!blank) read_fields(record);
      at_ += text_.substr(at_).starts_with("\r\n") ? 2 : 1;
      ++line_;
      if (!blank) return true;
    }
    return false;
  }

 private:
  [[nodiscard]] bool at_line_end() const { return at_ == text_.size() || is_line_end(text_[at_]); }

  [[nodiscard]] bool at_field_end() const {
    if (at_ == text_.size()) return true;
    if (!may_end_field_[static_cast<unsigned char>(text_[at_])]) return false;
    return separator_.size() == 1 || at_line_end() || text_.substr(at_).starts_with(separator_);
  }

  void skip_padding() {
    while (at_ < text_.size() && is_blank(text_[at_]) && (by_blanks_ || !at_field_end())) ++at_;
  }

  /// Takes fields for as long as they are plain numbers. True if they reach the end of the line.
  bool read_numbers(Record& record) {
    const char* const end = text_.data() + text_.size();
    const char* at = text_.data() + at_;
    const char separator = separator_[0];
    bool line_ended = false;
    for (double value = 0; !line_ended;) {
      const char* const stop = scan_number(at, end, decimal_, value);
      if (stop == at) break;
      line_ended = stop == end || is_line_end(*stop);
      // A blank separator may be padding, which the slow path skips.
      if (!line_ended && (*stop != separator || (by_blanks_ && (end - stop < 2 || stop[1] <= ' '))))
        break;
      Field& field = record.fields.emplace_back();
      field.text = std::string_view(at, stop - at);
      field.scanned = true;
      field.value = value;
      at = line_ended ? stop : stop + 1;
    }
    at_ = at - text_.data();
    return line_ended;
  }

  void read_fields(Record& record) {
    while (true) {
      if (decimal_ != 0 && separator_.size() == 1 && read_numbers(record)) return;
      skip_padding();
      Field& field = record.fields.emplace_back();
      if (at_ == text_.size() || text_[at_] != '"' || !read_quoted(record, field)) {
        const std::size_t start = at_;
        while (!at_field_end()) ++at_;
        field.text = text_.substr(start, at_ - start);
        if (at_ > start && !(is_digit(text_[start]) && is_digit(text_[at_ - 1]))) {
          field.text = trimmed(field.text);
        }
      }
      skip_padding();
      if (at_line_end()) return;
      if (!by_blanks_) at_ += separator_.size();
    }
  }

  /// False if the quotes enclose only the start of the field, as in "Jaws" (1975).
  bool read_quoted(const Record& record, Field& field) {
    const std::size_t open = at_;
    std::size_t close = text_.find('"', open + 1);
    while (close != text_.npos && text_.substr(close).starts_with("\"\"")) {
      close = text_.find('"', close + 2);
    }
    if (close == text_.npos) source_.fail_at(line_, record.size(), "a quote is never closed");
    const std::string_view inside = text_.substr(open + 1, close - open - 1);
    Index breaks = 0;
    for (std::size_t k = open + 1; k < close; ++k) {
      breaks += text_[k] == '\n' || (text_[k] == '\r' && text_[k + 1] != '\n') ? 1 : 0;
    }
    at_ = close + 1;
    if (!by_blanks_) skip_padding();
    if (!at_field_end()) {
      if (breaks > 0) source_.fail_at(line_, record.size(), "a quote is not closed on its line");
      at_ = open;
      return false;
    }
    line_ += breaks;
    field = {trimmed(inside), true};
    return true;
  }

  const Source& source_;
  std::string_view text_;
  std::string separator_;
  bool by_blanks_ = false;
  char decimal_ = 0;
  std::array<bool, 256> may_end_field_{};
  std::size_t at_ = 0;
  Index line_;
};

/// Writes text as one field. An apostrophe goes before what a spreadsheet would run as a formula.
inline void write_label(std::ostream& out, std::string_view label, std::string_view separator) {
  const bool formula = label.find_first_of("=+-@\t\r") == 0 && !is_number(label);
  // Other separators are quoted too, because a spreadsheet may split the line at any of them.
  const bool quote = label.find_first_of("\"\r\n\t,;") != label.npos || label.starts_with('#') ||
                     label.find(separator) != label.npos || (label.empty() && separator == " ");
  if (quote) out << '"';
  if (formula) out << '\'';
  for (const char c : label) {
    if (c == '"') out << c;
    out << c;
  }
  if (quote) out << '"';
}

}  // namespace blws::io::detail
