#pragma once

#include <initializer_list>

#include "blws/io/detail/text/records.hpp"

namespace blws::io::detail {

/// Where a line of ratings holds its three parts.
struct RatingFields {
  Index user = 0;
  Index item = 1;
  Index rating = 2;

  [[nodiscard]] Index width() const { return std::max({user, item, rating}) + 1; }

  /// Those that a header names, if it puts the rating elsewhere than third. An id that it does not
  /// name is the first field that is left.
  static std::optional<RatingFields> named_by(const Record& header) {
    const auto find = [&](std::initializer_list<std::string_view> words, bool whole, Index taken,
                          Index also_taken) -> Index {
      for (Index k = 0; k < header.size(); ++k) {
        const std::string name = lower_case(header[k]);
        const auto matches = [&](std::string_view word) {
          return whole ? name == word : name.find(word) != name.npos;
        };
        const bool is_time = name.find("time") != name.npos || name.find("date") != name.npos;
        if (k != taken && k != also_taken && !is_time &&
            std::any_of(words.begin(), words.end(), matches))
          return k;
      }
      return -1;
    };
    Index rating = find({"rating", "ratings", "stars"}, true, -1, -1);
    Index user = find({"user", "customer", "reviewer"}, false, rating, -1);
    Index item = find({"item", "movie", "product", "book"}, false, rating, user);
    // With an id in third place the rating is elsewhere, whatever it is called.
    if (rating < 0 && std::min(user, item) >= 0 && (user == 2 || item == 2))
      rating = find({""}, false, user, item);
    if (rating < 0 || rating == 2 || header.size() < 3) return {};
    if (user < 0) user = find({""}, false, rating, item);
    if (item < 0) item = find({""}, false, rating, user);
    if (user < 0 || item < 0) return {};
    return RatingFields{user, item, rating};
  }

  /// Moves the three parts to the front of a record, in their usual order.
  void put_first(Record& record) const {
    if (rating == 2 || record.size() < width()) return;
    const std::array parts{record.fields[user], record.fields[item], record.fields[rating]};
    std::copy(parts.begin(), parts.end(), record.fields.begin());
  }
};

/// From the header among a file's first records, or else the usual ones.
inline RatingFields find_rating_fields(const std::vector<Record>& sample) {
  for (const Record& record : sample) {
    if (const std::optional<RatingFields> named = RatingFields::named_by(record)) return *named;
    if (record.size() >= 3 && is_number(record[2])) break;
  }
  return {};
}

}  // namespace blws::io::detail
