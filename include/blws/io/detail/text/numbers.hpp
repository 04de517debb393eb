#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <string>
#include <string_view>

#include "blws/io/detail/text/read_double.hpp"
#include "blws/io/detail/text/text.hpp"

// Numbers as people write them. Nothing here depends on the locale.
namespace blws::io::detail {

/// A number in C's notation, nan and inf included. One too large for a double gives infinity.
inline std::optional<double> parse_plain_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = read_double(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size() || error == std::errc::invalid_argument) return {};
  if (error == std::errc()) return value;
  const std::size_t exponent = text.find_first_of("eE");
  const bool tiny = exponent != std::string_view::npos
                        ? text[exponent + 1] == '-'
                        : text.find('.') < text.find_first_of("123456789");
  return std::copysign(tiny ? 0 : infinity, text.starts_with('-') ? -1 : 1);
}

/// The length of the mark between groups of digits that starts `text`, or 0.
inline std::size_t group_mark_length(std::string_view text, char decimal) {
  if (text.starts_with(decimal == '.' ? ',' : '.')) return 1;
  for (const std::string_view mark : {" ", "'", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x99"}) {
    if (text.starts_with(mark)) return mark.size();
  }
  return 0;
}

/// Takes a typographic minus, digits in groups of three, and a decimal comma.
inline std::optional<double> parse_written_number(std::string_view text, char decimal) {
  std::string plain;
  if (text.starts_with("\xE2\x88\x92") || text.starts_with('-') || text.starts_with('+')) {
    if (!text.starts_with('+')) plain = "-";
    text.remove_prefix(text.starts_with('\xE2') ? 3 : 1);
  }
  if (text.starts_with('-') || text.starts_with('+')) return {};
  const auto take_digits = [&] {
    const auto count = std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
    plain += text.substr(0, count);
    text.remove_prefix(count);
    return count;
  };
  const bool leading_zero = text.starts_with('0');
  const auto leading = take_digits();
  while (const std::size_t mark = group_mark_length(text, decimal)) {
    text.remove_prefix(mark);
    if (leading_zero || leading < 1 || leading > 3 || take_digits() != 3) return {};
  }
  if (text.starts_with(decimal)) {
    plain += '.';
    text.remove_prefix(1);
    if (take_digits() == 0 && decimal == ',') return {};
  } else if (leading == 0) {
    return {};
  }
  return parse_plain_number(plain += text);
}

inline std::optional<double> parse_number(std::string_view text, char decimal) {
  if (decimal == '.' || text.find('.') == std::string_view::npos) {
    if (const std::optional<double> value = parse_plain_number(text)) return value;
  }
  return parse_written_number(text, decimal);
}

/// True under either decimal mark.
inline bool is_number(std::string_view text) {
  return parse_number(text, '.') || parse_number(text, ',');
}

inline bool is_missing_mark(std::string_view text) {
  if (text.empty() || text == "NA") return true;
  if (text.size() > 4) return false;
  constexpr std::array<std::string_view, 10> marks = {"na",   "nan",  "-nan", "n/a", "#n/a",
                                                      "<na>", "null", "none", "?",   "\\n"};
  return std::find(marks.begin(), marks.end(), lower_case(text)) != marks.end();
}

inline std::optional<Index> parse_integer(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Index value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

/// The shortest text that reads back as the same value.
template <std::floating_point T>
std::string format_number(T value, char decimal = '.') {
  std::array<char, 32> buffer{};
  const bool ordinary = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e15);
  const auto style = ordinary ? std::chars_format::fixed : std::chars_format::scientific;
  std::string text(buffer.data(),
                   std::to_chars(buffer.data(), buffer.data() + 32, value, style).ptr);
  std::replace(text.begin(), text.end(), '.', decimal);
  return text;
}

}  // namespace blws::io::detail
