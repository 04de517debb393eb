#pragma once

#include <set>

#include "blws/io/ratings.hpp"

// Whether a text is a table, or lines of user, item and rating.

namespace blws::io::detail {

/// What it is read for, which settles some doubts.
struct TextUse {
  bool filling = false;
  bool lists = false;  ///< Predictions or recommendations.
  bool bare_pairs = false;
};

/// What the first lines of a text say about its first three columns.
struct TripletSigns {
  Index lines = 0;
  Index width = 0;
  bool ids_only = true;
  bool gaps = false;
  bool named = false;
  bool names_times = false;  ///< In its second column, as repeated measures do.
  Index numbers = 0;
  std::array<std::set<std::string_view>, 2> ids;
  std::set<std::pair<std::string_view, std::string_view>> pairs;
  std::array<Index, 2> text_ids{};

  void add(const Record& record) {
    if (!is_number(record[2]) &&
        !(record.size() > 2 && is_missing_mark(record[2]) && !record[1].empty()) && lines == 0) {
      const std::string names =
          lower_case(join(',', record[0], ',', record[1], ',', record[2], ','));
      const std::size_t user = names.find("user");
      named = named || user < names.size() - record[2].size() - 1 ||
              names.find(",rating,") != names.npos;
      for (const char* word : {"time", "visit", "wave", "day", "week", "month", "year", "age"})
        names_times = names_times || lower_case(record[1]).starts_with(word);
      return;
    }
    ++lines;
    numbers += is_number(record[2]) ? 1 : 0;
    width = std::max(width, record.size());
    gaps = gaps || is_missing_mark(record[2]);
    pairs.emplace(record[0], record[1]);
    for (const Index k : {0, 1}) {
      ids[k].insert(record[k]);
      const bool number = is_number(record[k]);
      const bool whole =
          parse_integer(record[k]) || record[k].find_first_not_of("0123456789") == record[k].npos;
      ids_only = ids_only && (named || !is_missing_mark(record[k])) && (whole || !number);
      text_ids[k] += number ? 0 : 1;
    }
  }
};

/// Ratings have two columns of ids that recur, in pairs that hardly ever do.
inline bool holds_ratings(const Source& source, std::string_view text,
                          const std::optional<std::string>& given_separator, const TextUse& use) {
  const std::string separator = find_separator(source, text, given_separator);
  if (separator == "::") return true;
  const auto sample = sample_records({source, text, separator}, 20);
  if (use.bare_pairs && holds_bare_pairs(sample)) return true;
  const auto fields = find_rating_fields(sample);
  TripletSigns signs;
  RecordReader reader(source, text, separator);
  for (Record record;
       signs.lines < 20000 && signs.ids_only && signs.width <= 8 && reader.next(record);) {
    fields.put_first(record);
    if (!record.is_empty() && !record.is_comment()) signs.add(record);
  }
  if (!signs.ids_only || signs.numbers == 0 || signs.width > 8) return false;
  const auto recurrence = [&](int k) {
    return static_cast<double>(signs.lines) / static_cast<double>(signs.ids[k].size());
  };
  const bool distinct_pairs = 10 * std::ssize(signs.pairs) >= 7 * signs.lines;
  if (signs.named && distinct_pairs && std::max(recurrence(0), recurrence(1)) > 1) return true;
  if (signs.width > 4 || !distinct_pairs) return false;
  // Repeated measures: subjects at the same few times, with gaps to fill.
  const bool full_grid = 2 * signs.pairs.size() >= signs.ids[0].size() * signs.ids[1].size();
  if (use.filling && signs.gaps && !use.lists && (full_grid || signs.names_times)) return false;
  if (2 * std::min(signs.text_ids[0], signs.text_ids[1]) > signs.lines &&
      (signs.width == 3 || std::max(recurrence(0), recurrence(1)) > 1))
    return true;
  // As a table it would have nothing to complete.
  const bool both_recur = std::min(recurrence(0), recurrence(1)) > 1;
  if (use.filling && !signs.gaps && (signs.width == 3 || both_recur)) return true;
  if (std::min(recurrence(0), recurrence(1)) < 1.5 || signs.lines < 10) return false;
  if (signs.lines >= 200 && 100 * std::ssize(signs.pairs) >= 99 * signs.lines) return true;
  source.fail(
      "it may be a table of ", signs.width,
      " columns or lines of user, item and rating; pass --format table or --format ratings");
}

}  // namespace blws::io::detail
