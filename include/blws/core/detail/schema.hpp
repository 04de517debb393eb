#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "blws/core/detail/errors.hpp"

// What a table's column is: measurements, a category, or ids and dates. The readers and Python find
// the facts, and only this decides.

namespace blws::detail {

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

/// The names that R, pandas and databases give to a column that numbers the rows.
inline bool names_row_numbers(const std::string& name) {
  const std::string lower = lower_case(name);
  const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };  // userID, but not LIPID.
  constexpr std::array<std::string_view, 12> usual = {
      "",     "rownames", "row.names", "row", "index", "id",
      "name", "label",    "#",         "no.", "...1",  "unnamed: 0"};
  return std::find(usual.begin(), usual.end(), lower) != usual.end() || lower.ends_with("_id") ||
         lower.ends_with(" id") || lower.ends_with(".id") || name.ends_with("Id") ||
         (name.ends_with("ID") && is_lower(name[name.size() - 3]));
}

/// Spreadsheets and databases write these as numbers: days since 1900, or seconds since 1970.
inline bool names_dates(const std::string& name) {
  const std::string lower = lower_case(name);
  for (const std::string word : {"date", "datetime", "timestamp"}) {
    for (const std::string joint : {"_", " ", "."}) {
      if (lower == word || lower.ends_with(joint + word) || lower.starts_with(word + joint))
        return true;
    }
  }
  return name.ends_with("Date");
}

/// Such as 2024-10-27 and 27.10.2024, with anything after them.
inline bool looks_like_date(std::string_view text) {
  const auto skip_digits = [&](std::size_t from) {
    const std::size_t end = std::min(text.find_first_not_of("0123456789", from), text.size());
    return end > from ? end : 0;
  };
  const std::size_t first = skip_digits(0);
  const std::size_t second = first > 0 && first < text.size() ? skip_digits(first + 1) : 0;
  if (second == 0) return false;

  const std::size_t third =
      second < text.size() && text[second] == text[first] ? skip_digits(second + 1) : 0;
  // Without a year of four digits, it may as well be a code or a version.
  return std::string_view("-/.").find(text[first]) != text.npos && third > 0 &&
         (first == 4 || third == second + 5);
}

/// Whole numbers under such a name are codes, as `invoice_no` and `zip` are.
inline bool names_codes(const std::string& name) {
  const std::string lower = lower_case(name);
  constexpr std::array<std::string_view, 7> usual = {
      "zip", "zipcode", "zip_code", "zip code", "postcode", "postal_code", "phone"};
  // In capitals, it is a gas.
  const bool number = name.ends_with("o") || name.ends_with("o.");
  return std::find(usual.begin(), usual.end(), lower) != usual.end() ||
         (number && (lower.ends_with("_no") || lower.ends_with(" no") || lower.ends_with(" no.")));
}

/// pandas adds .0 to whole numbers beside a gap.
inline bool is_digits(std::string_view text) {
  if (text.ends_with(".0")) text.remove_suffix(2);
  return text.find_first_not_of("0123456789") == text.npos;
}

/// Such as 20240131, perhaps with the hour, the minute and the second after it.
inline bool looks_like_day(std::string_view text) {
  const auto within = [&](std::size_t at, std::string_view low, std::string_view high) {
    return text.substr(at, low.size()) >= low && text.substr(at, low.size()) <= high;
  };
  const std::size_t digits = std::min(text.find('.'), text.size());
  return is_digits(text) && digits >= 8 && digits <= 14 && digits % 2 == 0 &&
         within(0, "1900", "2099") && within(4, "01", "12") && within(6, "01", "31");
}

/// Whether a column's first known `cells`, which all read as numbers, are codes or days. No
/// measurement has a leading zero.
inline bool holds_codes(const std::string& name, const std::vector<std::string>& cells) {
  const auto all = [&](auto is) { return std::all_of(cells.begin(), cells.end(), is); };
  if (cells.empty() || !all(is_digits)) return false;
  const auto is_plain = [](const std::string& cell) {
    return !cell.starts_with('0') || cell == "0" || cell == "0.0";
  };
  return names_codes(name) || !all(is_plain) || (cells.size() > 2 && all(looks_like_day));
}

/// Whether a column of numbers is data, and not ids or dates, by its name. Away from the front, one
/// headed "label" is more often a class than a name.
inline bool holds_measurements(const std::string& name, bool whole_numbers, bool leading) {
  if (names_dates(name)) return false;
  if (!names_row_numbers(name)) return true;
  return !leading && (!whole_numbers || name.empty() || lower_case(name) == "label");
}

/// A column with more levels than this holds names.
inline constexpr Index most_levels = 40;

/// What becomes of a column that holds no measurements.
enum class LabelRole {
  carried,   ///< It passes through unread.
  grouping,  ///< It may group the rows, and is never filled.
  category   ///< It informs the numbers, and is filled.
};

/// `known` of its rows hold one of so many distinct `levels`, of which `examples` has all or many.
inline LabelRole role_of_labels(const std::string& name, const std::vector<std::string>& examples,
                                Index rows, Index known, Index levels) {
  if (levels < 2 || 2 * known < 3 * levels || 4 * known < rows) return LabelRole::carried;
  const bool names = !holds_measurements(name, true, false) ||
                     std::all_of(examples.begin(), examples.end(), looks_like_date) ||
                     std::all_of(examples.begin(), examples.end(), looks_like_day);
  return levels <= most_levels && !names ? LabelRole::category : LabelRole::grouping;
}

/// Where each of a fit's `wanted` columns is among the `given` ones of a new table, called `table`.
/// Columns that share a name go by their order. The new table may also have those that are
/// `carried`, and ids and dates; any other is an error.
inline std::vector<Index> match_columns(const std::vector<std::string>& wanted,
                                        const std::vector<std::string>& carried,
                                        const std::vector<std::string>& given,
                                        const std::string& table) {
  std::multimap<std::string, Index> left;
  for (Index k = 0; k < std::ssize(given); ++k) left.emplace(given[k], k);
  std::vector<Index> places;
  std::string fault;
  for (const std::string& name : wanted) {
    const auto [found, end] = left.equal_range(name);
    if (found == end) {
      if (fault.empty()) fault = join(" lacks the column \"", name, "\" of the fit");
      continue;
    }
    places.push_back(found->second);
    left.erase(found);
  }
  for (const auto& [name, place] : left) {
    const auto is_among = [&own = name](const std::vector<std::string>& names) {
      return std::find(names.begin(), names.end(), own) != names.end();
    };
    if (!is_among(wanted) && (is_among(carried) || !holds_measurements(name, true, true))) continue;
    reject(table, fault, fault.empty() ? "" : ", and",
           is_among(wanted) ? " repeats the column \"" : " has a column \"", name,
           is_among(wanted) ? "\"" : "\" that the fit had not");
  }
  if (!fault.empty()) reject(table, fault);
  return places;
}

}  // namespace blws::detail
