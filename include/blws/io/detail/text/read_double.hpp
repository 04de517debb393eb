#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>
#include <version>

// std::from_chars for a double, which libc++ lacks before its release 20.
namespace blws::io::detail {

/// strtod would read the locale's decimal mark, so it is given the digits and an exponent alone.
inline std::from_chars_result read_double_by_strtod(const char* start, const char* end,
                                                    double& value) {
  const auto is_digit = [&](const char* c) { return c != end && *c >= '0' && *c <= '9'; };
  const char* at = start != end && *start == '-' ? start + 1 : start;
  std::string plain(start, at);
  for (const std::string_view word : {"infinity", "inf", "nan"}) {
    const auto same = [](char small, char given) { return small == (given | 0x20); };
    if (end - at < std::ssize(word) || !std::equal(word.begin(), word.end(), at, same)) continue;
    value = std::strtod(plain.append(word).c_str(), nullptr);
    return {at + word.size(), {}};
  }
  long exponent = 0;
  for (; is_digit(at); ++at) plain += *at;
  if (at != end && *at == '.') {
    for (++at; is_digit(at); --exponent) plain += *at++;
  }
  if (plain.empty() || plain == "-") return {start, std::errc::invalid_argument};
  if (end - at >= 2 && (*at | 0x20) == 'e') {
    const char* digit = at + (at[1] == '-' || at[1] == '+' ? 2 : 1);
    const long sign = at[1] == '-' ? -1 : 1;
    long written = 0;
    for (; is_digit(digit); at = ++digit)
      written = std::min(10 * written + (*digit - '0'), 100000000L);
    exponent += sign * written;
  }
  const bool zero = plain.find_first_of("123456789") == plain.npos;
  const double found =
      std::strtod(plain.append("e").append(std::to_string(exponent)).c_str(), nullptr);
  if (std::isinf(found) || (found == 0 && !zero)) return {at, std::errc::result_out_of_range};
  value = found;
  return {at, {}};
}

inline std::from_chars_result read_double(const char* start, const char* end, double& value) {
#if defined(__cpp_lib_to_chars) || \
    (defined(_LIBCPP_VERSION) && _LIBCPP_VERSION >= 200000 && !defined(__APPLE__))
  return std::from_chars(start, end, value);
#else
  return read_double_by_strtod(start, end, value);
#endif
}

}  // namespace blws::io::detail
