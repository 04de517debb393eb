#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>

#include "blws/io/detail/text/read_double.hpp"

// The fast path of the text readers. Each function reads a number such as -12.5 at `start`,
// correctly rounded, and gives its end, or `start` if it cannot.
namespace blws::io::detail {

/// Up to eight characters after the sign, without an exponent; ten bytes must be readable. It works
/// on one 64-bit word, because a loop's end is mispredicted for nearly every number.
inline const char* scan_short_number(const char* start, char decimal, double& value) {
  const int negative = *start == '-' ? 1 : 0;
  const char* const at = start + negative;
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof(word));
  word ^= 0x3030303030303030ULL;
  const std::uint64_t others = ((word + 0x7676767676767676ULL) | word) & 0x8080808080808080ULL;
  const int whole = std::countr_zero(others) / 8;
  if (whole == 0 || whole == 8) return start;
  const int marked = at[whole] == decimal ? 1 : 0;
  const int length = marked != 0 ? std::countr_zero(others & (others - 1)) / 8 : whole;
  const int places = length - whole - marked;
  const char next = at[length];
  if (places < marked || (next >= '0' && next <= '9') || next == 'e' || next == 'E') return start;

  // Closes the gap of the mark, then joins the digits in pairs, fours and eights.
  const std::uint64_t before_mark = (std::uint64_t{1} << 8 * whole) - 1;
  word = ((word & before_mark) | (word >> 8U & ~before_mark)) << 8 * (8 - whole - places);
  word = (word * 10 + (word >> 8U)) & 0x00FF00FF00FF00FFULL;
  word = (word * 100 + (word >> 16U)) & 0x0000FFFF0000FFFFULL;
  word = (word * 10000 + (word >> 32U)) & 0xFFFFFFFFULL;
  // Both operands are exact, so the one rounding of the division is the right one.
  static constexpr std::array<double, 14> divisors = {1,    -1,  1e1,  -1e1, 1e2,  -1e2, 1e3,
                                                      -1e3, 1e4, -1e4, 1e5,  -1e5, 1e6,  -1e6};
  value = static_cast<double>(static_cast<std::int64_t>(word)) / divisors[2 * places + negative];
  return at + length;
}

inline const char* scan_long_number(const char* start, const char* end, double& value) {
  const char* const first = start != end && *start == '-' ? start + 1 : start;
  if (first == end || *first < '0' || *first > '9') return start;
  const auto [stop, error] = read_double(start, end, value);
  return error == std::errc() ? stop : start;
}

inline const char* scan_long_number_with_comma(const char* start, const char* end, double& value) {
  std::array<char, 32> copy{};
  const auto length = std::min<std::ptrdiff_t>(end - start, copy.size());
  std::memcpy(copy.data(), start, length);
  const auto mark =
      std::find_if(copy.begin(), copy.end() - 1, [](char c) { return c == ',' || c == '.'; });
  const bool is_decimal =
      *mark == ',' && mark != copy.end() - 1 && mark[1] >= '0' && mark[1] <= '9';
  *mark = is_decimal ? '.' : ' ';
  const auto used = scan_long_number(copy.data(), copy.data() + length, value) - copy.data();
  return used + 3 < std::ssize(copy) ? start + used : start;  // It may go on beyond the copy.
}

inline const char* scan_number(const char* start, const char* end, char decimal, double& value) {
  if (std::endian::native == std::endian::little && end - start >= 10) {
    if (const char* stop = scan_short_number(start, decimal, value); stop != start) return stop;
  }
  return decimal == '.' ? scan_long_number(start, end, value)
                        : scan_long_number_with_comma(start, end, value);
}

}  // namespace blws::io::detail
