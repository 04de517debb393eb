#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "blws/core/detail/control_group.hpp"
#include "blws/core/detail/errors.hpp"

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#define BLWS_DETAIL_POSIX
#endif

namespace blws::io::detail {

using namespace blws::detail;

struct MemoryLimit {
  double bytes = 0x1p46;
  /// What sets it.
  const char* name = "the address space";

  void lower_to(double cap, const char* cause) {
    if (cap > 0 && cap < bytes) *this = {cap, cause};
  }
};

/// What this process may use, if `sharing` processes of one job run on its machine.
inline MemoryLimit memory_limit([[maybe_unused]] int sharing = 1) {
  MemoryLimit limit;
#ifdef BLWS_DETAIL_POSIX
  const double machine =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  limit.lower_to(machine / sharing,
                 sharing > 1 ? "one process's share of the machine" : "the machine's memory");
  limit.lower_to(memory_quota() / sharing,
                 sharing > 1 ? "one process's share of the control group" : "the control group's");
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY) {
      limit.lower_to(static_cast<double>(cap.rlim_cur),
                     resource == RLIMIT_AS ? "ulimit -v" : "ulimit -d");
    }
  }
#endif
  return limit;
}

inline std::string describe_bytes(double bytes) {
  return bytes < 1e9 ? join(std::ceil(bytes / 1e6), " MB")
                     : join(std::round(bytes / 1e8) / 10, " GB");
}

inline std::string describe(const MemoryLimit& limit) {
  return join("the limit here is ", describe_bytes(limit.bytes), " (", limit.name, ")");
}

}  // namespace blws::io::detail
