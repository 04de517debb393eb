#include "output/flagged_cells.hpp"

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

/// As NumPy writes it.
std::string complex_text(std::complex<double> z) {
  return "(" + io::detail::format_number(z.real()) + (std::signbit(z.imag()) ? "" : "+") +
         io::detail::format_number(z.imag()) + "j)";
}

}  // namespace

void save_flagged_cells(const Session& session, OutputFolder& output, const Input& input,
                        std::vector<FlaggedCell> cells) {
  constexpr Index shown = 5;
  if (team::size() > 1) cells = from_all_processes(cells);
  std::sort(cells.begin(), cells.end(), comes_first);
  const bool cleans = session.arguments().command == "clean";
  const ListFormat format(input, cleans);
  const Ids& rows = format.rows;
  const Ids& columns = format.columns;

  if (!cells.empty()) session.say(cleans ? "The worst:" : "The largest outliers:");
  const auto brief = [&](std::complex<double> z) {
    return input.info.is_complex ? "(" + rounded(z.real()) + ", " + rounded(z.imag()) + ")"
                                 : rounded(z.real());
  };
  for (const FlaggedCell& cell : std::span(cells).first(std::min(shown, std::ssize(cells)))) {
    session.say(detail::join("  row ", io::detail::excerpt(rows[cell.row]), ", column ",
                             io::detail::excerpt(columns[cell.col]), ": ", brief(cell.value),
                             " where ", brief(cell.expected), " was expected",
                             cleans ? ", a score of " + rounded(std::abs(cell.score)) : ""));
  }

  output.add_stream(cleans ? "cells.csv" : "outliers.csv", [&](std::ostream& out) {
    std::vector<std::string> names{"row", "column", "value", "expected",
                                   cleans ? "score" : "outlier"};
    if (format.numbers_rows) names.emplace_back("row_number");
    format.write_header(out, names);
    write_flagged_cells(out, format, cells, input.info.is_complex, cleans);
  });
}

void write_flagged_cells(std::ostream& out, const ListFormat& format,
                         const std::vector<FlaggedCell>& cells, bool is_complex, bool scores) {
  const std::string& separator = format.layout.separator;
  const char decimal = format.layout.decimal;
  const auto number = [&](std::complex<double> z) {
    return is_complex ? complex_text(z) : io::detail::format_number(z.real(), decimal);
  };
  for (const FlaggedCell& cell : cells) {
    io::detail::write_label(out, format.rows[cell.row], separator);
    io::detail::write_label(out << separator, format.columns[cell.col], separator);
    out << separator << number(cell.value) << separator << number(cell.expected) << separator
        << (scores ? io::detail::format_number(static_cast<float>(cell.score), decimal)
                   : number(cell.outlier));
    if (format.numbers_rows) out << separator << cell.row;
    out << '\n';
  }
}

}  // namespace blws::cli
