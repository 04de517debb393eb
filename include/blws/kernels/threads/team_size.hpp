#pragma once

// How many threads the library's teams have.
#ifdef _OPENMP

#include <omp.h>

#include <cmath>

#include "blws/core/detail/control_group.hpp"

#if __has_include(<pthread.h>) && !defined(_WIN32)
#include <pthread.h>
#define BLWS_DETAIL_FORKS
#endif
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

namespace blws::detail {

/// A forked child has none of its parent's other threads, and GCC's OpenMP would wait for them for
/// ever. So the thread that forked works alone there, unless the parent never had another.
inline thread_local bool lost_its_team = false;

#ifdef BLWS_DETAIL_FORKS
inline thread_local bool had_company = true;

inline const int fork_handlers = pthread_atfork(
    [] {
#if __has_include(<sys/single_threaded.h>)
      had_company = __libc_single_threaded == 0;
#endif
    },
    nullptr, [] { lost_its_team = lost_its_team || had_company; });
#endif

/// OpenMP's default is a thread for each core, however little of their time a container may use.
struct DefaultTeam {
  int cores = omp_get_num_procs();
  /// 0 if there is no quota, or if the user has given a number of threads.
  // NOLINTNEXTLINE(concurrency-mt-unsafe): it only reads.
  int most = std::getenv("OMP_NUM_THREADS") == nullptr
                 ? static_cast<int>(std::ceil(processor_quota()))
                 : 0;
};

inline DefaultTeam& default_team() {
  static DefaultTeam team;
  return team;
}

inline int team_size() {
  if (lost_its_team) return 1;
  const int threads = omp_get_max_threads();
  const DefaultTeam& usual = default_team();
  return threads == usual.cores && usual.most > 0 && usual.most < threads ? usual.most : threads;
}

}  // namespace blws::detail

#endif
