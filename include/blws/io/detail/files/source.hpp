#pragma once

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>

#include "blws/io/detail/files/memory_limit.hpp"
#include "blws/io/file_error.hpp"

namespace blws::io::detail {

/// Sparse indices are 32 bits wide.
inline constexpr Index max_dimension = std::numeric_limits<std::int32_t>::max();

/// What a parser knows of its input besides the bytes: the name for messages, and a memory budget.
struct Source {
  std::string name;
  MemoryLimit memory = memory_limit();

  template <Printable... Parts>
  [[noreturn]] void fail(const Parts&... cause) const {
    throw FileError(join(name, ": ", cause...));
  }

  /// Lines and columns count from 1. A column is a field, as in a spreadsheet.
  template <Printable... Parts>
  [[noreturn]] void fail_at(Index line, Index column, const Parts&... cause) const {
    throw FileError(join(name, ", line ", line, ", column ", column, ": ", cause...));
  }

  void require_memory(double bytes, const std::string& what) const {
    if (bytes <= memory.bytes) return;
    fail(what, " needs ", describe_bytes(bytes), " of memory; ", describe(memory));
  }

  void require_matrix_memory(Index rows, Index cols, double bytes_per_entry) const {
    require_memory(static_cast<double>(rows) * static_cast<double>(cols) * bytes_per_entry,
                   join("a dense ", rows, " x ", cols, " matrix"));
  }
};

/// Part of a file in quotes, short and without control characters, so that it is safe to print.
inline std::string excerpt(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 40);
  while (length < text.size() && length < 44 && (text[length] & 0xC0) == 0x80) ++length;
  std::string shown(text.substr(0, length));
  for (char& c : shown) {
    if (static_cast<unsigned char>(c) < 0x20 || c == 0x7F) c = '?';
  }
  return '"' + shown + (length < text.size() ? "...\"" : "\"");
}

inline std::string last_system_error() {
  return errno == 0 ? "input/output error" : std::generic_category().message(errno);
}

inline std::ifstream open_input(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) {
    throw FileError(path.string() + ": is a folder, not a file");
  }
  errno = 0;
  std::ifstream in(path, std::ios::binary);
  if (!in) throw FileError(path.string() + ": cannot be opened: " + last_system_error());
  return in;
}

/// The bytes from the read position to the end, or -1 for a pipe.
inline Index bytes_left(std::istream& in) {
  const std::streamoff here = in.tellg();
  if (here < 0) return -1;
  const std::streamoff end = in.seekg(0, std::ios::end).tellg();
  in.clear();
  in.seekg(here);
  return end < 0 ? -1 : end - here;
}

}  // namespace blws::io::detail
