#pragma once

#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "blws/core/detail/function_ref.hpp"

// The limits that a container, Slurm or systemd puts on a process under Linux.

namespace blws::detail {

/// The start of a small file; nothing if it cannot be read.
inline std::string text_of_file(const std::string& path) {
  std::FILE* const file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return "";
  std::array<char, 8192> text{};
  const std::size_t size = std::fread(text.data(), 1, text.size(), file);
  static_cast<void>(std::fclose(file));
  return {text.data(), size};
}

/// The least positive limit of this process's control group and of all above it; 0 if there is
/// none. `limit_in` gets each group's folder, with its slash. `root` is that of the file system.
inline double least_group_limit(const std::string& root, const std::string& controller,
                                FunctionRef<double(const std::string&)> limit_in) {
  const std::string groups = '\n' + text_of_file(root + "/proc/self/cgroup");
  double least = 0;
  const auto walk = [&](const std::string& mount, std::size_t line) {
    const std::size_t begin = groups.find('/', line);
    const std::string group =
        (begin == groups.npos ? "" : groups.substr(begin, groups.find('\n', begin) - begin)) + '/';
    for (std::size_t end = 0; end != group.npos; end = group.find('/', end + 1)) {
      const double limit = limit_in(root + mount + group.substr(0, end + 1));
      if (limit > 0 && (least == 0 || limit < least)) least = limit;
    }
  };
  walk("/sys/fs/cgroup", groups.find("\n0::"));
  // A line of version 1 lists its controllers in any order. Their folder has the list's name, or
  // each one's own.
  for (std::size_t line = 0; line != groups.npos; line = groups.find('\n', line + 1)) {
    const std::size_t begin = groups.find(':', line) + 1;
    const std::string list = groups.substr(begin, groups.find(':', begin) - begin);
    if (begin == 0 || (',' + list + ',').find(',' + controller + ',') == list.npos) continue;
    walk("/sys/fs/cgroup/" + controller, line);
    if (list != controller) walk("/sys/fs/cgroup/" + list, line);
  }
  return least;
}

/// In bytes.
inline double memory_quota(const std::string& root = "") {
  return least_group_limit(root, "memory", [](const std::string& folder) {
    const std::string text =
        text_of_file(folder + "memory.max") + text_of_file(folder + "memory.limit_in_bytes");
    return std::strtod(text.c_str(), nullptr);
  });
}

/// In cores.
inline double processor_quota(const std::string& root = "") {
  return least_group_limit(root, "cpu", [](const std::string& folder) {
    const std::string text = text_of_file(folder + "cpu.max") +
                             text_of_file(folder + "cpu.cfs_quota_us") +
                             text_of_file(folder + "cpu.cfs_period_us");
    char* rest = nullptr;
    const double time = std::strtod(text.c_str(), &rest);
    const double period = std::strtod(rest, nullptr);
    return period > 0 ? time / period : 0;
  });
}

}  // namespace blws::detail
