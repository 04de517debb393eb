#pragma once

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>

#include "blws/core/detail/errors.hpp"

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#define BLWS_DETAIL_POSIX
#endif

namespace blws::io::detail {

using namespace blws::detail;

/// The bytes this process may use: the least of the machine's memory, the container's and ulimit's.
inline double memory_limit() {
  double limit = 0x1p46;
#ifdef BLWS_DETAIL_POSIX
  const auto pages = static_cast<double>(sysconf(_SC_PHYS_PAGES));
  if (pages > 0) limit = pages * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit cap{};
    if (getrlimit(resource, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY) {
      limit = std::min(limit, static_cast<double>(cap.rlim_cur));
    }
  }
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double cap = 0; std::ifstream(file) >> cap && cap > 0) limit = std::min(limit, cap);
  }
#endif
  return limit;
}

inline std::string describe_bytes(double bytes) {
  return bytes < 1e9 ? join(std::ceil(bytes / 1e6), " MB")
                     : join(std::round(bytes / 1e8) / 10, " GB");
}

}  // namespace blws::io::detail
