#include "output/row_verdicts.hpp"

#include "blws/io/table_writer.hpp"
#include "media/cell_map.hpp"

namespace blws::cli {
namespace {

/// The places of at most so many of the largest values, largest first.
std::vector<Index> largest_of(const std::vector<double>& values, Index most) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  const auto end = order.begin() + std::min(most, std::ssize(order));
  std::partial_sort(order.begin(), end, order.end(), [&](Index a, Index b) {
    return std::pair(-values[a], a) < std::pair(-values[b], b);
  });
  return {order.begin(), end};
}

/// The worst rows of all processes.
struct WorstRows {
  WorstRows(const Input& input, const RowVerdicts& verdicts)
      : width(input.info.cols), scores(input.info.rows) {
    constexpr Index most = 40;
    std::copy_n(verdicts.scores.data(), verdicts.scores.size(), scores.begin() + input.band.first);
    team::sum(scores);
    // After the odd rows come those with a flagged cell.
    std::vector<double> standings(scores.size());
    for (Index i = 0; i < input.band.rows; ++i)
      standings[input.band.first + i] = verdicts.scores[i];
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < input.band.rows; ++i) {
        double& standing = standings[input.band.first + i];
        if (std::abs(verdicts.cell_score(i, j)) > verdicts.cut)
          standing = std::max(standing, verdicts.cut);
      }
    }
    team::sum(standings);
    rows = largest_of(standings, most);
    cells.resize(rows.size() * width);
    columns.resize(rows.size());
    for (Index k = 0; k < std::ssize(rows); ++k) {
      const Index i = rows[k] - input.band.first;
      if (i < 0 || i >= input.band.rows) continue;
      columns[k] = static_cast<double>(verdicts.columns[i]);
      for (Index j = 0; j < width; ++j) cells[k * width + j] = verdicts.cell_score(i, j);
    }
    team::sum(cells);
    team::sum(columns);
  }

  /// Of many columns, it has those with the worst cells.
  [[nodiscard]] media::CellMap map(const ListFormat& format, double cut) const {
    constexpr Index most = 60;
    std::vector<double> worst(width);
    for (Index e = 0; e < std::ssize(cells); ++e)
      worst[e % width] = std::fmax(worst[e % width], std::abs(cells[e]));
    std::vector<Index> shown = largest_of(worst, most);
    std::sort(shown.begin(), shown.end());
    media::CellMap map;
    for (const Index j : shown) map.columns.push_back(format.columns[j]);
    for (Index k = 0; k < std::ssize(rows); ++k) {
      const double score = scores[rows[k]];
      media::CellMap::Row& row = map.rows.emplace_back();
      row.name = format.rows[rows[k]];
      row.note = rounded(score) + (score > cut ? " odd" : "");
      for (const Index j : shown) row.cells.push_back(cells[k * width + j] / cut);
    }
    return map;
  }

  Index width;
  std::vector<double> scores;  ///< Of every row.
  std::vector<Index> rows;
  std::vector<double> columns;
  std::vector<double> cells;
};

}  // namespace

void write_row_verdicts(std::ostream& out, const ListFormat& format, const RowVerdicts& verdicts,
                        Index first, bool header) {
  const std::string& separator = format.layout.separator;
  if (header) format.write_header(out, {"row", "score", "odd", "column"});
  for (Index i = 0; i < verdicts.scores.size(); ++i) {
    const double score = verdicts.scores[i];
    io::detail::write_label(out, format.rows[first + i], separator);
    out << separator << io::detail::format_number(score, format.layout.decimal) << separator
        << (score > verdicts.cut ? '1' : '0') << separator;
    io::detail::write_label(out, format.columns[verdicts.columns[i]], separator);
    out << '\n';
  }
}

std::string describe_odd_row(const ListFormat& format, Index row, double score, Index column) {
  return detail::join("row ", io::detail::excerpt(format.rows[row]), ": a score of ",
                      rounded(score), ", mostly from column ",
                      io::detail::excerpt(format.columns[column]));
}

void save_row_verdicts(const Session& session, OutputFolder& output, const Input& input,
                       const RowVerdicts& verdicts) {
  constexpr Index shown = 3;
  const ListFormat format(input, true);
  const WorstRows worst(input, verdicts);
  for (Index k = 0; k < std::min(shown, std::ssize(worst.rows)); ++k) {
    const Index row = worst.rows[k];
    if (worst.scores[row] <= verdicts.cut) break;
    if (k == 0) session.say("The oddest rows:");
    session.say("  " + describe_odd_row(format, row, worst.scores[row],
                                        static_cast<Index>(worst.columns[k])));
  }
  output.add_in_turn("rows.csv", std::ios::ate, [&](std::ostream& out) {
    write_row_verdicts(out, format, verdicts, input.band.first, team::is_leader());
  });
  output.add_stream("cells.png", [&](std::ostream& out) {
    out << media::encode_png(media::draw(worst.map(format, verdicts.cut)));
  });
}

}  // namespace blws::cli
