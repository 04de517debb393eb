#include "output/flagged_cells.hpp"

#include <numeric>
#include <set>

#include "blws/io/table_writer.hpp"
#include "output/rpca_views.hpp"

namespace blws::cli {
namespace {

std::vector<FlaggedCell> from_all_processes(const std::vector<FlaggedCell>& own) {
  constexpr Index width = 7;
  const std::vector<double> counts = team::gather(static_cast<double>(own.size()));
  const auto before = [&](int rank) {
    return static_cast<Index>(std::accumulate(counts.begin(), counts.begin() + rank, 0.0));
  };
  std::vector<double> numbers(width * before(team::size()));
  auto at = numbers.begin() + width * before(team::rank());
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
                   static_cast<float>(at[6])});
  }
  return all;
}

/// Without labels they count from 0, as in the arrays beside the list.
std::string name_in(const Ids& ids, Index k) {
  return ids.labels.empty() ? std::to_string(k) : ids.labels[k];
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

void write_cells(std::ostream& out, const Input& input, const Ids& rows,
                 const std::vector<FlaggedCell>& cells) {
  const io::TableLayout layout = layout_for_lists(input);
  const std::string& separator = layout.separator;
  const auto number = [&](std::complex<double> z) {
    return input.info.is_complex ? complex_text(z)
                                 : io::detail::format_number(z.real(), layout.decimal);
  };
  if (layout.encoding != "UTF-8") out << io::detail::utf8_mark;
  out << "row" << separator << "column" << separator << "value" << separator << "expected"
      << separator << "score\n";
  for (const FlaggedCell& cell : cells) {
    io::detail::write_label(out, name_in(rows, cell.row), separator);
    io::detail::write_label(out << separator, name_in(input.column_ids, cell.col), separator);
    out << separator << number(cell.value) << separator << number(cell.expected) << separator
        << io::detail::format_number(cell.score, layout.decimal) << '\n';
  }
}

}  // namespace

void save_flagged_cells(const Session& session, OutputFolder& output, const Input& input,
                        std::vector<FlaggedCell> cells) {
  if (team::size() > 1) cells = from_all_processes(cells);
  std::sort(cells.begin(), cells.end(), [](const FlaggedCell& a, const FlaggedCell& b) {
    if (std::abs(a.score) != std::abs(b.score)) return std::abs(a.score) > std::abs(b.score);
    return a.row != b.row ? a.row < b.row : a.col < b.col;
  });
  const Ids rows = row_names(input);
  constexpr Index shown = 5;
  if (!cells.empty()) session.say("The worst:");
  const auto brief = [&](std::complex<double> z) {
    return input.info.is_complex ? "(" + rounded(z.real()) + ", " + rounded(z.imag()) + ")"
                                 : rounded(z.real());
  };
  for (Index k = 0; k < std::min(shown, std::ssize(cells)); ++k) {
    const FlaggedCell& cell = cells[k];
    session.say(detail::join("  row ", io::detail::excerpt(name_in(rows, cell.row)), ", column ",
                             io::detail::excerpt(name_in(input.column_ids, cell.col)), ": ",
                             brief(cell.value), " where ", brief(cell.expected), " was expected, ",
                             rounded(std::abs(cell.score)), " deviations off"));
  }
  output.add_in_turn("cells.csv", std::ios::ate, [&](std::ostream& out) {
    if (team::is_leader()) write_cells(out, input, rows, cells);
  });
}

}  // namespace blws::cli
