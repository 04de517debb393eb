#pragma once

#include <string>
#include <vector>

#include "blws/io/detail/tables/summary_rows.hpp"
#include "blws/io/detail/tables/survey.hpp"

// Decides which columns of a table hold labels and which hold numbers.
namespace blws::io::detail {

/// A number with a unit, such as 12% or $5. Taking these for labels would drop data unseen.
inline bool is_decorated_number(std::string_view cell) {
  std::string bare(cell);
  for (const std::string_view mark :
       {"%", "$", "\xE2\x82\xAC", "\xC2\xA3", "\xC2\xA5", "(", ")", "'", "=\"", "\""}) {
    if (const std::size_t at = bare.find(mark); at != bare.npos) bare.erase(at, mark.size());
  }
  return is_number(trimmed(bare));
}

class ColumnRoles {
 public:
  ColumnRoles(const Source& source, const TableOptions& options, const TableSurvey& survey)
      : source_(source), options_(options), survey_(survey) {}

  /// Fills in the table's names and label columns, and gives the positions of the numeric columns.
  std::vector<Index> assign(Table& table) const {
    if (options_.label_columns)
      require_at_least("label_columns", static_cast<double>(*options_.label_columns), 0);
    const std::vector<bool> ignored = ignored_columns();
    const std::vector<bool> codes = columns_of_codes();
    std::vector<Index> numeric;
    bool leading = true;
    for (Index j = 0; j < survey_.width(); ++j) {
      const bool blank = survey_.is_blank_column(j);
      if (ignored[j]) {
        table.label_columns.push_back({.position = j, .name = name(j), .ignored = true});
      } else if (is_label(j, leading, blank)) {
        table.label_columns.push_back({.position = j, .name = name(j)});
        note_units(j, table);
      } else if (codes[j] || holds_ids_or_dates(j, name(j)) ||
                 (survey_.upper_header() != nullptr &&
                  holds_ids_or_dates(j, std::string((*survey_.upper_header())[j])))) {
        table.label_columns.push_back({.position = j, .name = name(j)});
        table.notes.push_back(
            join("column ", j + 1, ", ", excerpt(name(j)),
                 ", is carried through as labels; with --label-columns it is read as data"));
      } else {
        if (leading) note_counter(j, table);
        numeric.push_back(j);
        if (survey_.header() != nullptr) table.column_names.push_back(name(j));
      }
      leading = leading && blank && numeric.empty();
    }
    if (numeric.empty())
      source_.fail("has no column of numbers; see --separator and --label-columns");
    return numeric;
  }

 private:
  [[nodiscard]] std::string name(Index column) const {
    const Record* header = survey_.header();
    const Index at = survey_.short_header() ? column - 1 : column;
    return header != nullptr && at >= 0 && at < header->size() ? header->fields[at].label() : "";
  }

  [[nodiscard]] std::vector<bool> ignored_columns() const {
    std::vector<bool> ignored(survey_.width());
    for (const std::string& given : options_.ignore) {
      bool named = false;
      for (Index j = 0; j < survey_.width(); ++j) {
        if (!given.empty() && name(j) == given) named = ignored[j] = true;
      }
      const Index number = parse_integer(given).value_or(0);
      if (named) continue;
      if (number < 1 || number > survey_.width()) {
        source_.fail("has no column ", excerpt(given),
                     " to --ignore; give its name, or a number from 1 to ", survey_.width());
      }
      ignored[number - 1] = true;
    }
    return ignored;
  }

  /// None if they are all the numbers that there are, as in a table that is padded with zeros.
  [[nodiscard]] std::vector<bool> columns_of_codes() const {
    std::vector<bool> codes(survey_.width());
    if (options_.label_columns || options_.codes_as_numbers) return codes;
    const std::vector<Record>& sample = survey_.sample();
    bool others = false;
    for (Index j = 0; j < survey_.width(); ++j) {
      std::vector<std::string> cells;
      for (auto record = sample.begin() + survey_.first_data(); record != sample.end(); ++record) {
        const std::string_view cell = (*record)[j];
        if (survey_.is_known_number(cell)) cells.emplace_back(cell);
      }
      const auto is_this = [&](const std::string& given) {
        return given == name(j) || parse_integer(given) == j + 1;
      };
      codes[j] = blws::detail::holds_codes(name(j), cells) &&
                 std::none_of(options_.not_codes.begin(), options_.not_codes.end(), is_this);
      others = others || (!codes[j] && !cells.empty() && !holds_ids_or_dates(j, name(j)));
    }
    return others ? codes : std::vector<bool>(survey_.width());
  }

  /// A column of numbers, in any place, whose name says that they are no measurements.
  [[nodiscard]] bool holds_ids_or_dates(Index column, const std::string& title) const {
    if (options_.label_columns || survey_.width() == 1) return false;
    const std::vector<Record>& sample = survey_.sample();
    const bool whole =
        std::all_of(sample.begin() + survey_.first_data(), sample.end(), [&](const Record& record) {
          const double value = parse_number(record[column], '.').value_or(0);
          return !std::isfinite(value) || value == std::floor(value);
        });
    return !blws::detail::holds_measurements(title, whole, false);
  }

  [[nodiscard]] bool is_label(Index column, bool leading, bool blank) const {
    if (column < options_.label_columns.value_or(0)) return true;
    const bool open = leading && !options_.label_columns;
    if (open && survey_.header() != nullptr && survey_.width() > 1 &&
        blws::detail::names_row_numbers(name(column))) {
      return true;
    }
    const Record* upper = survey_.upper_header();
    if (open && upper != nullptr && survey_.width() > 1 &&
        blws::detail::names_row_numbers(std::string((*upper)[column])))
      return true;
    if (blank || (column == 0 && !open)) return false;
    Index numbers = 0;
    Index texts = 0;
    const std::vector<Record>& sample = survey_.sample();
    const Record* decorated = nullptr;
    for (auto record = sample.begin() + survey_.first_data(); record != sample.end(); ++record) {
      const std::string_view cell = (*record)[column];
      if (record->size() != survey_.width()) continue;
      if (!survey_.is_text(cell)) {
        numbers += is_missing_mark(cell) ? 0 : 1;
      } else if (++texts == 1 && !blws::detail::looks_like_date(cell) &&
                 (is_decorated_number(cell) || holds_several_numbers(cell))) {
        decorated = &*record;
      }
    }
    if (open && survey_.width() > 1 && names_a_summary(sample.back()[column])) return true;
    // Only the first column may mix names with numbers; elsewhere that is an error in the data.
    if (texts == 0 || (open ? texts <= numbers : numbers > 0)) return false;
    if (decorated == nullptr) return true;
    source_.fail_at(
        decorated->line, column + 1, excerpt((*decorated)[column]),
        " is not a plain number; remove the unit or, if the column holds labels, move it "
        "to the front and pass --label-columns");
  }

  /// "1.5 kg" may be a measurement or a name.
  void note_units(Index column, Table& table) const {
    const std::string_view cell = survey_.sample().back()[column];
    const std::size_t unit = cell.find_first_not_of("+-.,0123456789");
    if (column < options_.label_columns.value_or(0) || unit == cell.npos ||
        !is_number(cell.substr(0, unit)) || cell.find_first_of("0123456789", unit) != cell.npos) {
      return;
    }
    for (const char* ordinal : {"st", "nd", "rd", "th"}) {
      if (cell.substr(unit) == ordinal) return;
    }
    table.notes.push_back(join("column ", column + 1, " was read as labels; if ", excerpt(cell),
                               " is a value, remove its unit"));
  }

  void note_counter(Index column, Table& table) const {
    const std::vector<Record>& sample = survey_.sample();
    const Index rows = std::ssize(sample) - survey_.first_data();
    const Index start = sample[survey_.first_data()][column] == "0" ? 0 : 1;
    if (options_.label_columns || rows < 5) return;
    for (Index k = 0; k < rows; ++k) {
      if (parse_integer(sample[survey_.first_data() + k][column]) != start + k) return;
    }
    table.notes.push_back(join("column ", column + 1,
                               " counts the rows but was read as data; pass "
                               "--label-columns ",
                               column + 1, " if it is a label"));
  }

  const Source& source_;
  const TableOptions& options_;
  const TableSurvey& survey_;
};

}  // namespace blws::io::detail
