#include "output/flagged_cells.hpp"

#include <set>
#include <span>

#include "blws/io/table_writer.hpp"

namespace blws::cli {
namespace {

std::vector<FlaggedCell> from_all_processes(const std::vector<FlaggedCell>& own) {
  constexpr Index width = 7;
  const auto [first, total] = team::place(std::ssize(own));
  std::vector<double> numbers(width * total);
  auto at = numbers.begin() + width * first;
  for (const FlaggedCell& c : own) {
    const std::array<double, width> fields{
        static_cast<double>(c.row), static_cast<double>(c.col), c.value.real(), c.value.imag(),
        c.expected.real(),          c.expected.imag(),          c.score};
    at = std::copy(fields.begin(), fields.end(), at);
  }
  team::sum(numbers);
  std::vector<FlaggedCell> all;
  for (at = numbers.begin(); at != numbers.end(); at += width) {
    all.push_back({static_cast<Index>(at[0]),
                   static_cast<Index>(at[1]),
                   {at[2], at[3]},
                   {at[4], at[5]},
                   at[6]});
  }
  return all;
}

/// The first column of labels that tells all rows apart, or else the first.
Ids row_names(const Input& input) {
  if (!input.table) return input.row_ids;
  for (const io::LabelColumn& column : input.table->label_columns) {
    const std::set<std::string_view> distinct(column.labels.begin(), column.labels.end());
    if (distinct.size() == column.labels.size()) return {column.labels};
  }
  return input.row_ids;
}

/// As NumPy writes it.
std::string complex_text(std::complex<double> z) {
  return "(" + io::detail::format_number(z.real()) + (std::signbit(z.imag()) ? "" : "+") +
         io::detail::format_number(z.imag()) + "j)";
}

/// One that the spreadsheet which wrote the input will read.
io::TableLayout layout_for_lists(const Input& input) {
  if (!input.table) return {};
  const io::TableLayout& layout = input.table->layout;
  if (layout.separator == ";") return {layout.encoding, ";", layout.decimal};
  return {layout.encoding};
}

}  // namespace

void save_flagged_cells(const Session& session, OutputFolder& output, const Input& input,
                        std::vector<FlaggedCell> cells) {
  constexpr Index shown = 5;
  if (team::size() > 1) cells = from_all_processes(cells);
  std::sort(cells.begin(), cells.end(), comes_first);
  const bool cleans = session.arguments().command == "clean";
  Ids rows = cleans ? row_names(input) : input.row_ids;
  Ids columns = input.column_ids;
  if (cleans) rows.first = columns.first = 0;  // As in the arrays beside the list.

  if (!cells.empty()) session.say(cleans ? "The worst:" : "The largest outliers:");
  const auto brief = [&](std::complex<double> z) {
    return input.info.is_complex ? "(" + rounded(z.real()) + ", " + rounded(z.imag()) + ")"
                                 : rounded(z.real());
  };
  for (const FlaggedCell& cell : std::span(cells).first(std::min(shown, std::ssize(cells)))) {
    session.say(
        detail::join("  row ", io::detail::excerpt(rows[cell.row]), ", column ",
                     io::detail::excerpt(columns[cell.col]), ": ", brief(cell.value), " where ",
                     brief(cell.expected), " was expected",
                     cleans ? ", " + rounded(std::abs(cell.score)) + " deviations off" : ""));
  }

  const io::TableLayout layout = layout_for_lists(input);
  const std::string& separator = layout.separator;
  const auto number = [&](std::complex<double> z) {
    return input.info.is_complex ? complex_text(z)
                                 : io::detail::format_number(z.real(), layout.decimal);
  };
  output.add_stream(cleans ? "cells.csv" : "outliers.csv", [&](std::ostream& out) {
    if (layout.encoding != "UTF-8") out << io::detail::utf8_mark;
    for (const char* name : {"row", "column", "value", "expected"}) out << name << separator;
    out << (cleans ? "score\n" : "outlier\n");
    for (const FlaggedCell& cell : cells) {
      io::detail::write_label(out, rows[cell.row], separator);
      io::detail::write_label(out << separator, columns[cell.col], separator);
      out << separator << number(cell.value) << separator << number(cell.expected) << separator
          << (cleans ? io::detail::format_number(static_cast<float>(cell.score), layout.decimal)
                     : number(cell.outlier))
          << '\n';
    }
  });
}

}  // namespace blws::cli
