#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <istream>
#include <string>
#include <string_view>

#include "blws/core/detail/schema.hpp"
#include "blws/io/detail/files/source.hpp"

namespace blws::io::detail {

inline constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

using blws::detail::lower_case;

/// Drops blanks and no-break spaces from both ends.
inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (is_blank(text.front()) || text.starts_with("\xC2\xA0"))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  }
  while (!text.empty() && (is_blank(text.back()) || text.ends_with("\xC2\xA0"))) {
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  }
  return text;
}

inline void append_utf8(std::string& text, std::uint32_t code) {
  const unsigned extra = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<std::uint32_t, 4> lead = {0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[extra] | code >> 6 * extra);
  for (unsigned k = extra; k > 0; --k)
    text += static_cast<char>(0x80 | (code >> 6 * (k - 1) & 0x3F));
}

inline bool is_utf8(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    if (std::array<std::uint64_t, 4> words{}; text.size() - at >= sizeof(words)) {
      std::memcpy(words.data(), text.data() + at, sizeof(words));
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080ULL) == 0) {
        at += sizeof(words);
        continue;
      }
    }
    const auto lead = static_cast<unsigned char>(text[at++]);
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    for (int extra = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; extra > 0; --extra) {
      if (at == text.size() || (text[at++] & 0xC0) != 0x80) return false;
    }
  }
  return true;
}

inline std::string from_windows_1252(std::string_view bytes) {
  // The code page differs from Latin-1 only from 0x80 to 0x9F.
  constexpr std::u16string_view high =
      u"\u20AC\uFFFD\u201A\u0192\u201E\u2026\u2020\u2021"
      u"\u02C6\u2030\u0160\u2039\u0152\uFFFD\u017D\uFFFD"
      u"\uFFFD\u2018\u2019\u201C\u201D\u2022\u2013\u2014"
      u"\u02DC\u2122\u0161\u203A\u0153\uFFFD\u017E\u0178";
  std::string text;
  while (!bytes.empty()) {
    const std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size() - 1) + 1);
    bytes.remove_prefix(line.size());
    if (is_utf8(line)) {  // Files of both encodings get joined.
      text += line;
      continue;
    }
    for (const char byte : line) {
      const std::uint32_t code = static_cast<unsigned char>(byte);
      append_utf8(text, code >= 0x80 && code < 0xA0 ? high[code - 0x80] : code);
    }
  }
  return text;
}

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

/// UTF-16 shows in its byte-order mark or, without one, in the zero half of an ASCII character.
inline bool is_utf16(std::string_view bytes) {
  return bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF") ||
         (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0));
}

inline std::string from_utf16(const Source& source, std::string_view bytes) {
  if (bytes.size() % 2 != 0) source.fail("is binary, or UTF-16 text that is cut short");
  const std::size_t high = bytes[0] == 0 || bytes.starts_with("\xFE\xFF") ? 0 : 1;
  const auto unit = [&](std::size_t at) -> std::uint32_t {
    return static_cast<unsigned char>(bytes[at + high]) * 256U +
           static_cast<unsigned char>(bytes[at + 1 - high]);
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    std::uint32_t code = unit(at);
    if (code >> 10U == 0x36 && at + 2 < bytes.size() && unit(at + 2) >> 10U == 0x37) {
      at += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(at) & 0x3FFU);
    }
    append_utf8(text, code >> 11U == 0x1B ? 0xFFFD : code);
  }
  return text;
}

/// Appends the rest of the stream.
inline void read_rest(const Source& source, std::istream& in, std::string& bytes) {
  for (Index step = std::max<Index>(bytes_left(in) + 1, 4096); in; step = std::ssize(bytes)) {
    const Index before = std::ssize(bytes);
    source.require_memory(static_cast<double>(before) + static_cast<double>(step), "the text");
    bytes.resize(before + step);
    bytes.resize(before + in.read(bytes.data() + before, step).gcount());
  }
  if (in.bad()) source.fail("cannot be read: ", last_system_error());
}

struct Text {
  std::string utf8;
  std::string encoding = "UTF-8";
};

inline Text decode_text(const Source& source, std::string bytes) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    source.fail("is a workbook or an archive; save the sheet as CSV, or unpack the archive");
  }
  if (is_gzip(bytes)) source.fail("is compressed; unpack it with gunzip");
  Text text;
  if (is_utf16(bytes)) {
    text = {from_utf16(source, bytes), "UTF-16"};
  } else if (!is_utf8(bytes)) {
    text = {from_windows_1252(bytes.starts_with(utf8_mark) ? bytes.substr(3) : bytes),
            "Windows-1252"};
  } else {
    if (bytes.starts_with(utf8_mark)) text.encoding = "UTF-8 with a byte-order mark";
    text.utf8 = std::move(bytes);
  }
  while (text.utf8.ends_with('\x1A')) text.utf8.pop_back();  // The end-of-file mark of DOS.
  std::size_t marks = 0;
  while (text.utf8.compare(marks, 3, utf8_mark) == 0) marks += 3;
  text.utf8.erase(0, marks);
  if (text.utf8.find('\0') != std::string::npos) {
    source.fail("holds zero bytes, so it is not text in UTF-8, UTF-16 or Windows-1252");
  }
  return text;
}

inline Text read_text(const Source& source, const std::filesystem::path& path) {
  std::ifstream in = open_input(path);
  std::string bytes;
  read_rest(source, in, bytes);
  return decode_text(source, std::move(bytes));
}

}  // namespace blws::io::detail
