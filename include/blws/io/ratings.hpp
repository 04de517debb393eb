#pragma once

#include <filesystem>
#include <string>
#include <unordered_map>
#include <vector>

#include "blws/io/detail/formats/alike_ids.hpp"
#include "blws/io/detail/formats/entries.hpp"
#include "blws/io/detail/formats/rating_fields.hpp"
#include "blws/io/detail/text/dialect.hpp"
#include "blws/io/detail/text/rewrite.hpp"

namespace blws::io {

/// For read_ratings().
struct RatingsOptions {
  /// " " means any run of spaces and tabs. Default: found from the file.
  std::optional<std::string> separator{};
  std::optional<char> decimal{};  ///< '.' or ','. Default: found from the file.
  /// Whether a line of names comes first. Default: found from the file.
  std::optional<bool> header{};
  std::vector<std::string> missing{};  ///< As in TableOptions.
  Repeats repeats = Repeats::reject;   ///< For a pair that is rated twice.
  /// Lets a file hold only `user item` on each line. Each such pair has the value 1.
  bool bare_pairs = false;
};

/// Row i is users[i] and column j is items[j], in the order of their first appearance.
template <ScalarType S>
struct Ratings {
  Observations<S> observations;      ///< The ratings.
  std::vector<std::string> users{};  ///< The id of each row.
  std::vector<std::string> items{};  ///< The id of each column.
  std::string separator{};           ///< As it was found.
  bool has_header = false;           ///< Whether a line of names came first.
  /// Lines whose rating is missing. Their user and item are listed all the same.
  Index unrated = 0;
  /// What a user should hear of.
  std::vector<std::string> notes{};
};

namespace detail {

/// Numbers ids in the order of their first appearance. Ids are text: 7 and 007 differ.
class IdIndex {
 public:
  int add(const Field& id) {
    // Ratings mostly come grouped by one of their ids.
    if (!ids_.empty() && id.text == last_) return last_index_;
    const auto [entry, is_new] = indices_.try_emplace(id.text, static_cast<int>(ids_.size()));
    if (is_new) ids_.push_back(id.label());
    last_ = id.text;
    return last_index_ = entry->second;
  }

  std::vector<std::string>& ids() { return ids_; }

 private:
  std::unordered_map<std::string_view, int> indices_;
  std::vector<std::string> ids_;
  std::string_view last_;
  int last_index_ = 0;
};

/// The position of the first rating in the sample. Above it stand a title and a header.
inline std::size_t find_first_rating(const Source& source, const std::vector<Record>& sample,
                                     const RatingsOptions& options) {
  if (sample.empty()) source.fail("is empty");
  bool had_header = false;
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const Record& record = sample[k];
    if (record.is_comment() && (record.size() < 3 || record[0].size() == 1)) continue;
    const bool rated = is_number(record[2]) || is_missing_mark(record[2]) ||
                       std::count(options.missing.begin(), options.missing.end(), record[2]) > 0;
    const bool complete = record.size() >= 3 && !record[1].empty();
    if (complete && rated) return k == 0 && options.header == true ? 1 : k;
    // A line with a numeric id is a faulty rating, which must not pass as a header.
    if (is_number(record[0]) && (record.size() == 1 || is_number(record[1]))) return k;
    const bool id_recurs = std::any_of(
        sample.begin() + static_cast<Index>(k) + 1, sample.end(),
        [&](const Record& later) { return later[0] == record[0] || later[1] == record[1]; });
    if (complete && (options.header == false || had_header || id_recurs)) return k;
    had_header = complete && lower_case(record[2]).starts_with("rating");
  }
  source.fail_at(sample.back().line, 3, "expected lines of user, item and rating; see --separator");
}

inline bool holds_bare_pairs(const std::vector<Record>& sample) {
  return !sample.empty() && std::all_of(sample.begin(), sample.end(), [](const Record& record) {
    return record.size() == 2 || record.is_comment();
  });
}

/// The same for bare pairs. Ids may be any text, so a header shows only by its words, or as text
/// above numbers.
inline std::size_t find_first_pair(const std::vector<Record>& sample,
                                   const RatingsOptions& options) {
  std::size_t k = 0;
  while (k + 1 < sample.size() && sample[k].is_comment() &&
         (sample[k].size() != 2 || sample[k][0].size() == 1))
    ++k;
  const auto names_ids = [&](Index field) {
    std::string name = lower_case(sample[k][field]);
    if (name.ends_with("id")) name.resize(name.size() - 2);
    if (name.ends_with('_') || name.ends_with(' ')) name.pop_back();
    constexpr std::array words{"user", "customer", "item", "movie", "product", "row", "column"};
    return std::find(words.begin(), words.end(), name) != words.end() ||
           (!is_number(sample[k][field]) && is_number(sample.back()[field]));
  };
  return k + (options.header.value_or(names_ids(0) || names_ids(1)) ? 1 : 0);
}

/// Fills in `places`, if it is given.
template <ScalarType S>
Ratings<S> parse_ratings(const Source& source, std::string_view text, const RatingsOptions& options,
                         CellPlaces* places = nullptr) {
  require_decimal(options.decimal);
  const std::string separator = find_separator(source, text, options.separator);
  std::vector<Record> sample = sample_records({source, text, separator}, 20);
  const RatingFields at = options.header == false ? RatingFields() : find_rating_fields(sample);
  for (Record& record : sample) at.put_first(record);
  const bool bare = options.bare_pairs && holds_bare_pairs(sample);
  const std::size_t first =
      bare ? find_first_pair(sample, options) : find_first_rating(source, sample, options);
  if (first == sample.size()) source.fail("has a header but no ratings");

  text.remove_prefix(sample[first].offset);
  const Index line = sample[first].line;
  const char decimal =
      options.decimal ? *options.decimal : find_decimal(source, text, separator, line, {at.rating});

  const Index width = bare ? 2 : at.width();
  if (places != nullptr) *places = {separator, decimal, {at.rating}};
  MissingMarks marks(options.missing, decimal);
  IdIndex users;
  IdIndex items;
  Index unrated = 0;
  std::vector<Eigen::Triplet<S>> entries;
  RecordReader reader(source, text, separator, line);
  for (Record record; reader.next(record);) {
    if (record.is_empty() || (record.is_comment() &&
                              (record.size() < std::min<Index>(width, 3) || record[0].size() == 1)))
      continue;
    if (bare && record.size() > 2)
      source.fail_at(record.line, 3, "expected only a user and an item, as on the first lines");
    if (record.size() < width || record[at.user].empty() || record[at.item].empty()) {
      const Index lacking = record[at.user].empty()   ? at.user
                            : record[at.item].empty() ? at.item
                                                      : at.rating;
      source.fail_at(record.line, lacking + 1, "expected a user, an item and a rating");
    }
    const int user = users.add(record.fields[at.user]);
    const int item = items.add(record.fields[at.item]);
    if (std::max(user, item) == max_dimension - 1)
      source.fail("has more than ", max_dimension - 1, " ids");
    if (places != nullptr) places->lines.push_back({text.data() + record.offset, user, item});
    const double rating = bare ? 1 : parse_cell(source, record, at.rating, decimal, marks);
    if (std::isnan(rating)) {
      ++unrated;
    } else {
      entries.emplace_back(user, item, narrow<S>(source, rating));
    }
  }
  const auto name_pair = [&](Index user, Index item) {
    return join("the rating of ", excerpt(items.ids()[item]), " by ", excerpt(users.ids()[user]));
  };
  std::vector<std::string> notes;
  marks.note_unmatched(notes);
  note_alike_ids(users.ids(), "users", notes);
  note_alike_ids(items.ids(), "items", notes);
  return {merge_entries<S>(source, std::ssize(users.ids()), std::ssize(items.ids()), entries,
                           options.repeats, name_pair),
          std::move(users.ids()),
          std::move(items.ids()),
          separator,
          first > 0 && !sample[first - 1][bare ? 1 : 2].empty(),
          unrated,
          std::move(notes)};
}

}  // namespace detail

/// Reads lines of `user item rating [more]`, with any ids and any separator. A header
/// may name the fields in another order.
template <ScalarType S>
Ratings<S> read_ratings(const std::filesystem::path& path, const RatingsOptions& options = {}) {
  const detail::Source source{path.string()};
  return detail::parse_ratings<S>(source, detail::read_text(source, path).utf8, options);
}

}  // namespace blws::io
