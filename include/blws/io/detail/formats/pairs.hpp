#pragma once

#include <unordered_map>

#include "blws/io/model_types.hpp"
#include "blws/io/ratings.hpp"

namespace blws::io::detail {

/// A cell to predict. An id that the model has not seen has the index -1.
struct Pair {
  std::string row_id;
  std::string column_id;
  Index row = 0;
  Index col = 0;
};

inline constexpr Index unknown_id = -1;
inline constexpr Index shared_id = -2;

class IdLookup {
 public:
  explicit IdLookup(const Ids& ids) : ids_(ids) {
    for (Index k = 0; k < std::ssize(ids.labels); ++k) {
      const auto [entry, is_new] = indices_.try_emplace(ids.labels[k], k);
      if (!is_new) entry->second = shared_id;
    }
  }

  [[nodiscard]] Index find(const std::string& id) const {
    if (ids_.labels.empty()) {
      const Index number = parse_integer(id).value_or(-1);
      return number >= ids_.first && number - ids_.first < ids_.count ? number - ids_.first
                                                                      : unknown_id;
    }
    auto entry = indices_.find(id);
    // The command's own output has an apostrophe before an id that looks like a formula.
    if (entry == indices_.end() && id.starts_with('\''))
      entry = indices_.find(std::string_view(id).substr(1));
    return entry == indices_.end() ? unknown_id : entry->second;
  }

  [[nodiscard]] std::string describe() const {
    if (!ids_.labels.empty()) return "a label such as " + excerpt(ids_.labels[0]);
    return join("a number from ", ids_.first, " to ", ids_.first + ids_.count - 1);
  }

 private:
  const Ids& ids_;
  std::unordered_map<std::string_view, Index> indices_;
};

inline int count_known_ids(const Record& record, const IdLookup& rows, const IdLookup& columns) {
  if (record.size() < 2) return 0;
  return (rows.find(record.fields[0].label()) != unknown_id ? 1 : 0) +
         (columns.find(record.fields[1].label()) != unknown_id ? 1 : 0);
}

/// Ids may hold any character, so the separator is the one under which most of them are known.
inline std::string find_pair_separator(const Source& source, std::string_view& text,
                                       const IdLookup& rows, const IdLookup& columns) {
  std::string best = find_separator(source, text, {});
  int most = 0;
  for (const char* candidate : {"::", "\t", ";", "|", ",", " "}) {
    int known = 0;
    try {
      for (const auto& record : sample_records({source, text, candidate}, 100))
        known += count_known_ids(record, rows, columns);
    } catch (const FileError&) {
      continue;  // The quotes do not fit this separator.
    }
    if (known > most) best = candidate;
    most = std::max(most, known);
  }
  return best;
}

/// Reads lines of `row column [more]`, under an optional header. Unknown ids are an error unless
/// `allow_new` is set, as it is for ratings, where new users and items are to be expected.
inline std::vector<Pair> read_pairs(const std::string& path, const Ids& rows, const Ids& columns,
                                    bool allow_new) {
  const Source source{path};
  const Text file = read_text(source, path);
  std::string_view text = file.utf8;
  const IdLookup row_lookup(rows);
  const IdLookup column_lookup(columns);
  const std::string separator = find_pair_separator(source, text, row_lookup, column_lookup);
  const auto fields = find_rating_fields(sample_records({source, text, separator}, 20));
  RecordReader reader(source, text, separator);
  Record record;
  const auto resolve = [&](const IdLookup& lookup, int field) {
    const Index index = lookup.find(record.fields[field].label());
    if (index == shared_id)
      source.fail_at(record.line, field + 1, "the label ", excerpt(record[field]),
                     " is not unique in the input");
    if (index == unknown_id && !allow_new) {
      source.fail_at(record.line, field + 1, "there is no ", field == 0 ? "row " : "column ",
                     excerpt(record[field]), "; expected ", lookup.describe());
    }
    return index;
  };

  std::vector<Pair> pairs;
  bool had_header = false;
  while (reader.next(record)) {
    fields.put_first(record);
    const bool strange = count_known_ids(record, row_lookup, column_lookup) == 0;
    if (record.is_empty() || (strange && record.is_comment())) continue;
    if (pairs.empty() && !had_header && strange && !is_number(record[0]) && !is_number(record[1])) {
      had_header = !record[1].empty();  // Otherwise it is a title.
      continue;
    }
    if (record[0].empty() || record[1].empty())
      source.fail_at(record.line, record[0].empty() ? 1 : 2, "expected a row id and a column id");
    if (strange && count_known_ids(record, column_lookup, row_lookup) == 2 &&
        !(is_number(record[0]) && is_number(record[1]))) {
      source.fail_at(record.line, 1, "the ids are swapped; the row or user comes first");
    }
    pairs.push_back({record.fields[0].label(), record.fields[1].label(), resolve(row_lookup, 0),
                     resolve(column_lookup, 1)});
  }
  if (pairs.empty()) source.fail("holds no pair of a row id and a column id that the input has");
  return pairs;
}

}  // namespace blws::io::detail
