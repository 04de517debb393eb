#pragma once

#include "session.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

// What the commands share that work through frames as they come.
namespace blws::cli {

/// The next frames need the arrays that the last ones freed, and fresh pages are slow to come by.
inline void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, std::numeric_limits<int>::max());
#endif
}

inline std::string progress_line(Index done, Index expected, double seconds) {
  const double rate = static_cast<double>(done) / seconds;
  std::string line = detail::join("frame ", done);
  if (expected >= done) line += detail::join(" of ", expected);
  line += "  " + rounded(rate) + " frames a second";
  if (expected > done)
    line += detail::join("  ", std::lround(static_cast<double>(expected - done) / rate), " s left");
  return line;
}

}  // namespace blws::cli
