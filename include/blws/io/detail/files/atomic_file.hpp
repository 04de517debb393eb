#pragma once

#include <filesystem>
#include <fstream>
#include <functional>
#include <random>

#include "blws/io/detail/files/source.hpp"

#ifdef BLWS_DETAIL_POSIX
#include <fcntl.h>
#include <sys/stat.h>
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

/// The file that writing to `path` reaches. It need not exist yet.
inline std::filesystem::path through_links(std::filesystem::path path) {
  constexpr int most_links = 40;
  std::error_code absent;
  for (int links = 0; std::filesystem::is_symlink(path, absent); ++links) {
    if (links == most_links)
      throw FileError(path.string() + ": cannot be written: its links form a loop");
    path = path.parent_path() / std::filesystem::read_symlink(path);
  }
  return path;
}

/// Gives a new file the mode of the one that it will replace, and its owner if that is allowed.
inline void inherit_access(const std::filesystem::path& fresh, const std::filesystem::path& old) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(old, ignored)) return;
#ifdef BLWS_DETAIL_POSIX
  if (struct stat status{}; ::stat(old.c_str(), &status) == 0) {
    [[maybe_unused]] const bool kept =
        ::chown(fresh.c_str(), status.st_uid, status.st_gid) == 0 ||
        ::chown(fresh.c_str(), static_cast<uid_t>(-1), status.st_gid) == 0;
  }
#endif
  std::filesystem::permissions(fresh, std::filesystem::status(old).permissions(), ignored);
}

/// The file appears whole or not at all: it is written under another name and then renamed. It
/// keeps its mode, and a link is written through. A pipe or a device gets the bytes once all are
/// ready.
inline void write_atomically(const std::filesystem::path& path, const Writer& write) {
  std::error_code error;
  const bool is_stream = std::filesystem::is_other(path, error);
  const std::filesystem::path target =
      is_stream ? std::filesystem::temp_directory_path() / "blws" : through_links(path);
  std::filesystem::path temporary = target;
  temporary += "." + std::to_string(std::random_device()()) + ".partial";
  try {
    write_checked(temporary, path.string(), std::ios::trunc, [&](std::ostream& out) {
      using std::filesystem::perms;
      if (is_stream || std::filesystem::exists(target, error)) {
        std::filesystem::permissions(temporary, perms::owner_read | perms::owner_write, error);
      }
      write(out);
    });
    if (is_stream) {
      std::ofstream out(path, std::ios::binary);
      std::ifstream in(temporary, std::ios::binary);
      if (in.peek() != EOF) out << in.rdbuf();
      if (!out.flush() || in.peek() != EOF)
        throw FileError(path.string() + ": cannot be written: " + last_system_error());
      std::filesystem::remove(temporary, error);
      return;
    }
    inherit_access(temporary, target);
    std::filesystem::rename(temporary, target, error);
    if (error) throw FileError(path.string() + ": cannot be written: " + error.message());
  } catch (...) {
    std::filesystem::remove(temporary, error);
    throw;
  }
  flush_to_disk(target.has_parent_path() ? target.parent_path() : ".");
}

/// Moves a whole file to `path`, with the same care for what is there.
inline void move_file(const std::filesystem::path& whole, const std::filesystem::path& path) {
  std::error_code error;
  if (!std::filesystem::is_other(path, error)) {
    inherit_access(whole, path);
    std::filesystem::rename(whole, through_links(path), error);
    if (!error) return;
  }
  // A link may lead to another file system.
  write_atomically(path, [&](std::ostream& out) {
    if (std::ifstream in(whole, std::ios::binary); in.peek() != EOF) out << in.rdbuf();
  });
  std::filesystem::remove(whole, error);
}

}  // namespace blws::io::detail
