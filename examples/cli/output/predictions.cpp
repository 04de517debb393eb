#include "output/predictions.hpp"

namespace blws::cli {
namespace {

/// The shortest text that reads back exactly in the precision of the solve.
std::string number_text(double value, bool single_precision) {
  if (std::isnan(value)) return "NA";
  return single_precision ? io::detail::format_number(static_cast<float>(value))
                          : io::detail::format_number(value);
}

}  // namespace

std::vector<Pair> load_pairs(const Session& session, const ModelInfo& info) {
  std::vector<Pair> pairs;
  team::together([&] {
    if (const std::string& path = session.arguments().predict; !path.empty())
      pairs = io::detail::read_pairs(path, info.rows, info.columns, info.allows_new_ids);
  });
  return pairs;
}

void write_predictions(Session& session, OutputFolder& output, const ModelInfo& info,
                       const std::vector<Pair>& pairs, const std::vector<double>& numbers,
                       bool single_precision) {
  const Index with_new_ids = std::count_if(
      pairs.begin(), pairs.end(), [](const Pair& pair) { return pair.row < 0 || pair.col < 0; });
  if (with_new_ids > 0) {
    session.warn(counted(with_new_ids, "pair has", "pairs have") +
                 " an id that the input lacks; those predictions rest on averages alone");
  }
  const bool with_deviations = session.arguments().completion.uncertainty;
  output.add_stream("predictions.csv", [&](std::ostream& out) {
    out << (info.is_complex ? "row,column,real,imaginary" : "row,column,prediction")
        << (with_deviations ? ",sd\n" : "\n");
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      io::detail::write_label(out, pairs[k].row_id, ",");
      io::detail::write_label(out << ',', pairs[k].column_id, ",");
      out << ',' << number_text(numbers[3 * k], single_precision);
      if (info.is_complex) out << ',' << number_text(numbers[3 * k + 1], single_precision);
      if (with_deviations) out << ',' << number_text(numbers[3 * k + 2], single_precision);
      out << '\n';
    }
  });
}

void write_lists(OutputFolder& output, const ModelInfo& info,
                 const std::vector<Recommendation>& best, const ListFile& file) {
  const Index first = team::band(info.rows.count).first;
  output.add_in_turn(file.name, std::ios::ate, [&](std::ostream& out) {
    if (team::is_leader()) out << "row,rank,column," << file.last_column << '\n';
    Index rank = 0;
    for (std::size_t k = 0; k < best.size(); ++k) {
      rank = k > 0 && best[k].row == best[k - 1].row ? rank + 1 : 1;
      io::detail::write_label(out, info.rows[first + best[k].row], ",");
      io::detail::write_label(out << ',' << rank << ',', info.columns[best[k].col], ",");
      out << ',' << number_text(best[k].prediction, file.single_precision) << '\n';
    }
  });
}

}  // namespace blws::cli
