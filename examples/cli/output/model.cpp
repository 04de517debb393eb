#include "output/model.hpp"

namespace blws::cli {
namespace {

constexpr int model_version = 1;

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
  document.set("format_version", model_version);
  document.set("field", is_complex ? "complex" : "real");
  document.set("new_ids", allows_new_ids ? "allowed" : "refused");
  document.set("mean", mean);
  document.set("vectors", vectors);
  if (clip) {
    document.set("clip_low", clip->low);
    document.set("clip_high", clip->high);
  }
  put_ids(document, "row", rows);
  put_ids(document, "column", columns);
  return document.json();
}

ModelInfo ModelInfo::read(const std::filesystem::path& folder) {
  const io::detail::Source source{(folder / "model.json").string()};
  const Document document =
      Document::parse(source.name, io::detail::read_text(source, source.name).utf8);
  if (const double version = document.number("format_version"); version != model_version) {
    source.fail("has format version ", version, "; this release reads version ", model_version);
  }
  ModelInfo info{.rows = get_ids(source, document, "row"),
                 .columns = get_ids(source, document, "column"),
                 .allows_new_ids = document.text("new_ids") == "allowed",
                 .is_complex = document.text("field") == "complex",
                 .mean = document.number("mean"),
                 .vectors = document.texts("vectors")};
  if (document.has("clip_low"))
    info.clip = {document.number("clip_low"), document.number("clip_high")};
  if (info.clip && info.clip->low > info.clip->high) source.fail("clip_low is above clip_high");
  return info;
}

}  // namespace blws::cli
