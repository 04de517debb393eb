#include "output/rpca_views.hpp"

#include <iomanip>
#include <set>

#include "blws/io/table_writer.hpp"

namespace blws::cli {
namespace {

/// The values that show as black and white. Deep frames and arrays may be in any units, so they are
/// stretched.
std::pair<double, double> grey_range(const Input& input, const Entries& data) {
  if (input.format == Format::frames && input.depth == media::Depth::eight) return {0, 255};
  double low = std::numeric_limits<double>::max();
  double high = -low;
  for (Index j = 0; j < input.info.cols; ++j) {
    for (Index i = 0; i < input.band.rows; ++i) {
      low = std::fmin(low, data(i, j));
      high = std::fmax(high, data(i, j));
    }
  }
  for (const double other : team::gather(low)) low = std::min(low, other);
  for (const double other : team::gather(high)) high = std::max(high, other);
  return {low, high > low ? high : low + 1};
}

/// The input's own names if they are distinct, and otherwise numbers.
std::vector<std::string> frame_names(const Input& input) {
  std::vector<std::string> names = input.frames.names;
  if (std::ssize(std::set(names.begin(), names.end())) == input.info.cols) return names;
  names.clear();
  for (Index j = 0; j < input.info.cols; ++j)
    names.push_back(detail::join("frame_", std::setw(6), std::setfill('0'), j + 1));
  return names;
}

}  // namespace

void save_pictures(OutputFolder& output, const Input& input, const Entries& data,
                   const Entries& low_rank, const Entries& sparse) {
  const std::pair<double, double> range = grey_range(input, data);
  const auto picture = [&](const Entries& entries, Index frame, double black) {
    std::vector<double> levels(input.info.rows);
    for (Index i = 0; i < input.band.rows; ++i) {
      levels[input.band.first + i] =
          (entries(i, frame) - black) * 255 / (range.second - range.first);
    }
    team::sum(levels);
    return media::to_image(levels.data(), *input.frame_shape);
  };
  const auto add_png = [&](const std::string& name, const media::Image& image) {
    output.add(name, [&](const std::filesystem::path& path) { media::write_png(path, image); });
  };
  const Entries size_of_sparse = [&](Index i, Index j) { return std::abs(sparse(i, j)); };
  const std::vector<std::string> names = frame_names(input);
  const auto add_frame = [&](const std::string& name, const Entries& entries, Index frame,
                             double black) {
    if (input.format != Format::frames)
      return add_png(name + ".png", picture(entries, frame, black));
    media::Image image{*input.frame_shape, std::vector<float>(input.info.rows), input.depth};
    for (Index i = 0; i < input.info.rows; ++i)
      image.pixels[i] = static_cast<float>(entries(i, frame));
    output.add_text(name + media::ending_for(input.depth), media::encode(image));
  };
  for (Index j = 0; j < input.info.cols; ++j) {
    add_frame("low_rank/" + names[j], low_rank, j, range.first);
    add_frame("sparse/" + names[j], size_of_sparse, j, 0);
  }
  std::vector<std::vector<media::Image>> rows(3);
  for (const Index j : media::overview_frames(input.info.cols)) {
    rows[0].push_back(picture(data, j, range.first));
    rows[1].push_back(picture(low_rank, j, range.first));
    rows[2].push_back(picture(size_of_sparse, j, 0));
  }
  add_png("overview.png", media::overview(rows));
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
                  .label_columns = {{0, "row"}, {1, "column"}}};
  if (input.table) {
    const io::TableLayout& layout = input.table->layout;
    table.layout.encoding = layout.encoding;
    if (layout.separator == ";") table.layout = {layout.encoding, ";", layout.decimal};
  }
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
