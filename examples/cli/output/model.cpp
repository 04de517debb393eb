#include <numeric>

#include "output/model.hpp"

namespace blws::cli {
namespace {

/// Version 2 added the columns' ranges, which a reader must not pass over, and optional arrays.
/// Version 3 added a table's codes and deviations; a model without them is written as version 2.
constexpr int model_version = 3;

void put_ids(Document& document, const std::string& side, const Ids& ids) {
  document.set(side + "s", ids.count);
  if (ids.labels.empty()) {
    document.set("first_" + side, ids.first);
  } else {
    document.set(side + "_ids", ids.labels);
  }
}

Ids get_ids(const io::detail::Source& source, const Document& document, const std::string& side) {
  const auto whole = [&](const std::string& key) {
    const double value = document.number(key);
    if (value < 0 || value > io::detail::max_dimension) source.fail('"', key, "\" is out of range");
    return static_cast<Index>(value);
  };
  const Index count = whole(side + "s");
  if (!document.has(side + "_ids")) return {.count = count, .first = whole("first_" + side)};
  Ids ids{.labels = document.texts(side + "_ids"), .count = count};
  if (std::ssize(ids.labels) != count)
    source.fail("lists ", ids.labels.size(), " ids for ", counted(count, side));
  return ids;
}

}  // namespace

std::string ModelInfo::json() const {
  Document document;
  document.set("format_version", has("column_codes") || has("deviations") ? model_version : 2);
  document.set("field", is_complex ? "complex" : "real");
  document.set("new_ids", allows_new_ids ? "allowed" : "refused");
  document.set("mean", mean);
  document.set("vectors", vectors);
  if (clip) {
    document.set("clip_low", clip->low);
    document.set("clip_high", clip->high);
  }
  if (deviation_factor) document.set("deviation_factor", *deviation_factor);
  if (hits) {
    document.set("hit_rows", hits->rows);
    document.set("hit_rate", hits->rate);
    document.set("hit_rate_of_most_popular", hits->rate_of_most_popular);
  }
  put_ids(document, "row", rows);
  put_ids(document, "column", columns);
  return document.json();
}

ModelInfo ModelInfo::read(const std::filesystem::path& folder) {
  const io::detail::Source source{(folder / "model.json").string()};
  const Document document =
      Document::parse(source.name, io::detail::read_text(source, source.name).utf8);
  if (const double version = document.number("format_version");
      version != 1 && version != 2 && version != model_version) {
    source.fail("has format version ", version, "; this release reads up to ", model_version);
  }
  ModelInfo info{.rows = get_ids(source, document, "row"),
                 .columns = get_ids(source, document, "column"),
                 .allows_new_ids = document.text("new_ids") == "allowed",
                 .is_complex = document.text("field") == "complex",
                 .mean = document.number("mean"),
                 .vectors = document.texts("vectors")};
  if (document.has("clip_low"))
    info.clip = {document.number("clip_low"), document.number("clip_high")};
  if (document.has("deviation_factor")) info.deviation_factor = document.number("deviation_factor");
  if (document.has("hit_rate")) {
    info.hits = {static_cast<Index>(
                     std::clamp<double>(document.number("hit_rows"), 0, io::detail::max_dimension)),
                 document.number("hit_rate"), document.number("hit_rate_of_most_popular")};
  }
  if (info.clip && info.clip->low > info.clip->high) source.fail("clip_low is above clip_high");
  return info;
}

std::vector<std::string> model_names() {
  return {"model.json",        "row_offsets.npy",           "column_offsets.npy",
          "column_scales.npy", "column_lows.npy",           "column_highs.npy",
          "row_counts.npy",    "known_columns.npy",         "column_features.npy",
          "column_noise.npy",  "row_spreads.npy",           "column_codes.npy",
          "deviations.npy",    "recommender_u.npy",         "recommender_s.npy",
          "recommender_v.npy", "recommender_popularity.npy"};
}

void save_pattern(OutputFolder& output, ModelInfo& info, const std::vector<Index>& starts,
                  const std::vector<std::int32_t>& columns) {
  Vector<double> counts(std::ssize(starts) - 1);
  for (Index i = 0; i < counts.size(); ++i)
    counts[i] = static_cast<double>(starts[i + 1] - starts[i]);
  output.add_npy_band<double>("row_counts.npy",
                              {.rows = info.rows.count, .cols = 1, .dimensions = 1}, counts);
  const std::vector<double> sizes = team::gather(static_cast<double>(columns.size()));
  const auto before = [&](int process) {
    return static_cast<Index>(std::accumulate(sizes.begin(), sizes.begin() + process, 0.0));
  };
  Vector<double> known(std::ssize(columns));
  std::copy(columns.begin(), columns.end(), known.data());
  output.add_in_turn("known_columns.npy", {}, [&](std::ostream& out) {
    io::detail::write_npy_band<double>(out,
                                       {.rows = before(team::size()), .cols = 1, .dimensions = 1},
                                       before(team::rank()), known);
  });
  info.vectors.insert(info.vectors.end(), {"row_counts", "known_columns"});
}

std::pair<std::vector<Index>, std::vector<std::int32_t>> load_pattern(
    const std::filesystem::path& folder, const ModelInfo& info, io::RowBand band) {
  const io::detail::Source source{folder.string()};
  if (!info.has("known_columns")) {
    source.fail(
        "was saved without the cells that were observed, which --top, --recommend and "
        "--uncertainty need; fit "
        "it again");
  }
  const auto whole = [&](double value, Index most) {
    if (value < 0 || value > static_cast<double>(most))
      source.fail("row_counts.npy or known_columns.npy is damaged");
    return static_cast<Index>(value);
  };
  const Matrix<double> counts =
      load_model_array<double>(folder / "row_counts.npy", info.rows.count, 1);
  std::vector<Index> all{0};
  for (Index i = 0; i < counts.size(); ++i)
    all.push_back(all.back() + whole(counts(i), info.columns.count));
  std::vector<Index> starts(all.begin() + band.first, all.begin() + band.first + band.rows + 1);
  for (Index& start : starts) start -= all[band.first];
  const Matrix<double> known = load_model_array<double>(
      folder / "known_columns.npy", all.back(), 1, io::RowBand{all[band.first], starts.back()});
  std::vector<std::int32_t> columns(known.size());
  for (Index k = 0; k < known.size(); ++k)
    columns[k] = static_cast<std::int32_t>(whole(known(k), info.columns.count - 1));
  return {std::move(starts), std::move(columns)};
}

}  // namespace blws::cli
