#include "output/rpca_views.hpp"

#include <set>

#include "blws/io/table_writer.hpp"

namespace blws::cli {

io::TableLayout layout_for_lists(const Input& input) {
  if (!input.table) return {};
  const io::TableLayout& layout = input.table->layout;
  if (layout.separator == ";") return {layout.encoding, ";", layout.decimal};
  return {layout.encoding};
}

void save_outliers(const Session& session, OutputFolder& output, const Input& input,
                   const Entries& data, const Entries& low_rank, const Entries& sparse,
                   const std::vector<double>& scales) {
  constexpr std::size_t listed = 100;
  constexpr int shown = 5;
  std::set<std::tuple<double, Index, Index>> largest;
  for (Index j = 0; j < input.info.cols; ++j) {
    for (Index i = 0; i < input.info.rows; ++i) {
      const double key = -std::abs(sparse(i, j)) / (scales.empty() ? 1 : scales[j]);
      if (!(key < 0) || std::isnan(data(i, j))) continue;
      if (largest.size() == listed && key >= std::get<0>(*largest.rbegin())) continue;
      largest.emplace(key, i, j);
      if (largest.size() > listed) largest.erase(std::prev(largest.end()));
    }
  }
  io::Table table{.values = Matrix<double>(std::ssize(largest), 3),
                  .column_names = {"value", "expected", "outlier"},
                  .label_columns = {{0, "row"}, {1, "column"}},
                  .layout = layout_for_lists(input)};
  if (!largest.empty()) session.say("The largest outliers:");
  Index k = 0;
  for (const auto& [key, i, j] : largest) {
    table.label_columns[0].labels.push_back(input.row_ids[i]);
    table.label_columns[1].labels.push_back(input.column_ids[j]);
    table.values(k, 0) = input.table ? input.table->values(i, j) : data(i, j);
    table.values(k, 1) = low_rank(i, j);
    table.values(k, 2) = sparse(i, j);
    if (++k > shown) continue;
    session.say(detail::join("  row ", io::detail::excerpt(input.row_ids[i]), ", column ",
                             io::detail::excerpt(input.column_ids[j]), ": ", rounded(data(i, j)),
                             " where ", rounded(low_rank(i, j)), " was expected"));
  }
  output.add("outliers.csv",
             [&](const std::filesystem::path& path) { io::write_table(path, table); });
}

}  // namespace blws::cli
