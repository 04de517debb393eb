#pragma once

#include <filesystem>
#include <fstream>
#include <functional>
#include <random>

#include "blws/io/detail/files/source.hpp"

#ifdef BLWS_DETAIL_POSIX
#include <fcntl.h>
#endif

namespace blws::io::detail {

using Writer = std::function<void(std::ostream&)>;

/// Waits until a file or folder is on the disk. Some file systems report a full disk only here.
inline bool flush_to_disk([[maybe_unused]] const std::filesystem::path& path) {
#ifdef BLWS_DETAIL_POSIX
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool flushed = ::fsync(descriptor) == 0 || errno == EINVAL;
  return ::close(descriptor) == 0 && flushed;
#else
  return true;
#endif
}

/// Runs `write` on a file opened in `mode`, and throws unless every byte reached the disk.
inline void write_checked(const std::filesystem::path& path, const std::string& shown_name,
                          std::ios::openmode mode, const Writer& write) {
  errno = 0;
  std::ofstream out(path, mode | std::ios::binary);
  out.imbue(std::locale::classic());
  if (out) {
    write(out);
    out.close();
  }
  if (!out || !flush_to_disk(path)) {
    throw FileError(shown_name + ": cannot be written: " + last_system_error());
  }
}

/// The file appears whole or not at all: it is written under another name and then renamed.
inline void write_atomically(const std::filesystem::path& path, const Writer& write) {
  std::filesystem::path temporary = path;
  temporary += "." + std::to_string(std::random_device()()) + ".partial";
  std::error_code error;
  try {
    write_checked(temporary, path.string(), std::ios::trunc, write);
    std::filesystem::rename(temporary, path, error);
    if (error) throw FileError(path.string() + ": cannot be written: " + error.message());
  } catch (...) {
    std::filesystem::remove(temporary, error);
    throw;
  }
  flush_to_disk(path.has_parent_path() ? path.parent_path() : ".");
}

}  // namespace blws::io::detail
