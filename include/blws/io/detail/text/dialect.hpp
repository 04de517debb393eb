#pragma once

#include <optional>
#include <string>
#include <vector>

#include "blws/io/detail/text/marks.hpp"
#include "blws/io/detail/text/records.hpp"

// Finds the separator and the decimal mark of delimited text.
namespace blws::io::detail {

/// The first records that are not empty: at least 10, then up to `count` or about 256 kB.
inline std::vector<Record> sample_records(RecordReader reader, std::size_t count) {
  std::vector<Record> sample;
  for (Record record; sample.size() < count && reader.next(record);) {
    if (!record.is_empty()) sample.push_back(record);
    if (sample.size() >= 10 && record.offset > (1U << 18U)) break;
  }
  return sample;
}

/// Several numbers in one field, such as "1;2", show that the text was split at the wrong mark.
inline bool holds_several_numbers(std::string_view text) {
  return text.find_first_of(" \t,;|") != text.npos && !is_number(text) &&
         text.find_first_not_of(" \t,;|.0123456789+-eENAan") == text.npos &&
         text.find_first_of("0123456789") != text.npos;
}

/// How well a separator fits: 2 if it frees numbers in most lines, 1 if it only splits most lines.
inline int separator_fit(const Source& source, std::string_view text,
                         const std::string& separator) {
  Index lines = 0;
  Index split = 0;
  Index clean = 0;
  RecordReader reader(source, text, separator);
  try {
    for (Record record;
         lines < 100 && reader.next(record) && (lines < 10 || record.offset < 1 << 18);) {
      if (record.is_empty() || record.is_comment()) continue;
      ++lines;
      if (record.size() < 2) continue;
      ++split;
      const auto any = [&](bool (*test)(std::string_view)) {
        return std::any_of(record.fields.begin(), record.fields.end(),
                           [&](const Field& f) { return !f.quoted && test(f.text); });
      };
      const bool numbers = std::any_of(record.fields.begin(), record.fields.end(),
                                       [](const Field& f) { return is_number(f.text); });
      clean += numbers && !any(holds_several_numbers) ? 1 : 0;
    }
  } catch (const FileError&) {
    // A stray quote ends the trial; the lines before it still count.
  }
  if (clean > 0 && 2 * clean >= lines) return 2;
  return split > 0 && 2 * split >= lines ? 1 : 0;
}

/// Removes Excel's "sep=;" line from the text, keeping its line end so that lines keep their
/// numbers.
inline std::string find_separator(const Source& source, std::string_view& text,
                                  const std::optional<std::string>& given) {
  if (given && (given->empty() || given->find_first_of("\"\r\n") != given->npos)) {
    reject("separator is ", excerpt(*given), "; it must not be empty, a quote or a line end");
  }
  if (text.size() > 5 && text.starts_with("sep=") && is_line_end(text[5]) &&
      !is_line_end(text[4]) && text[4] != '"') {
    const std::string declared(1, text[4]);
    text.remove_prefix(5);
    return given.value_or(declared);
  }
  if (given) return *given;
  std::string best = ",";
  int best_fit = 0;
  for (const char* candidate : {"::", "\t", ";", "|", ",", " "}) {
    if (const int fit = separator_fit(source, text, candidate); fit > best_fit) {
      best = candidate;
      best_fit = fit;
    }
    if (best_fit == 2) break;
  }
  return best;
}

/// The first number in the given columns that reads only one way settles the decimal mark.
inline char find_decimal(const Source& source, std::string_view text, const std::string& separator,
                         Index first_line, const std::vector<Index>& columns) {
  const bool may_hold_commas = text.find(separator == "," ? '"' : ',') != text.npos;
  if (!may_hold_commas && separator != ";") return '.';
  RecordReader reader(source, text, separator, first_line);
  Record doubtful;
  Index doubtful_column = 0;
  for (Record record; reader.next(record);) {
    for (const Index column : columns) {
      if (column >= record.size()) break;
      const std::string_view cell = record[column];
      if (cell.find_first_of(".,") == cell.npos) continue;
      const bool point = parse_number(cell, '.').has_value();
      const bool comma = parse_number(cell, ',').has_value();
      if (point != comma) return point ? '.' : ',';
      // 1.234 is in doubt only beside semicolons, the separator of places with a decimal comma.
      if (point && doubtful.line == 0 && (separator == ";" || cell.find(',') != cell.npos)) {
        doubtful = record;
        doubtful_column = column;
      }
    }
  }
  if (doubtful.line == 0) return '.';
  source.fail_at(doubtful.line, doubtful_column + 1, "the mark in ",
                 excerpt(doubtful[doubtful_column]),
                 " may be a decimal or a thousands mark; pass --decimal point or --decimal comma");
}

inline void require_decimal(std::optional<char> decimal) {
  if (decimal && decimal != '.' && decimal != ',') reject("decimal must be '.' or ','");
}

/// A cell's value, or NaN if it is missing.
inline double parse_cell(const Source& source, const Record& record, Index column, char decimal,
                         MissingMarks& marks) {
  const std::string_view cell = record[column];
  if (marks.match(cell) || cell.empty()) return std::nan("");
  const auto unless_marked = [&](double value) {
    return marks.match(cell, value) ? std::nan("") : value;
  };
  const char* const end = cell.data() + cell.size();
  if (double plain = 0; scan_number(cell.data(), end, decimal, plain) == end)
    return unless_marked(plain);
  if (cell == "NA") return std::nan("");
  const std::optional<double> value = parse_number(cell, decimal);
  if (value && !std::isinf(*value)) return unless_marked(*value);
  if (is_missing_mark(cell)) return std::nan("");
  if (is_number(cell) && !value) {
    source.fail_at(record.line, column + 1, excerpt(cell), " does not fit the decimal ",
                   decimal == '.' ? "point" : "comma", " of the other numbers; see --decimal");
  }
  source.fail_at(record.line, column + 1, excerpt(cell), " is not a ", value ? "finite " : "",
                 "number; correct it or, if it marks a missing value, pass it to --missing");
}

}  // namespace blws::io::detail
