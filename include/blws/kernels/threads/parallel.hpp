#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <exception>
#include <utility>
#include <vector>

#include "blws/core/detail/function_ref.hpp"
#include "blws/core/detail/interruption.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/threads/shared_cores.hpp"
#include "blws/kernels/threads/team_size.hpp"

// The library's one parallel region. Work is cut into parts by its size and the thread count alone,
// so sums round the same way in every run, whichever threads turn up to take the parts.

namespace blws::detail {

#ifdef _OPENMP
/// Whether this thread is running a part, in a team or alone.
inline thread_local bool inside_part = false;
#endif

inline bool in_parallel_part() {
#ifdef _OPENMP
  return inside_part || omp_in_parallel() != 0;
#else
  return false;
#endif
}

inline int available_threads() {
#ifdef _OPENMP
  if (!in_parallel_part()) return team_size();
#endif
  return 1;
}

/// Into how many parts to cut `work`, counted in scalar operations: at most one for each thread.
inline int parts_for(Index work) {
  constexpr Index least_work = 20000;  // A part must outlast waking a thread.
  return static_cast<int>(std::clamp<Index>(work / least_work, 1, available_threads()));
}

/// The same where a part needs no storage of its own. Long work gets several parts for each thread,
/// so that a slow thread takes fewer.
inline int pieces_for(Index work) {
  constexpr Index long_work = 1000000;
  const int parts = parts_for(work);
  return parts *
         static_cast<int>(parts == 1 ? 1 : std::clamp<Index>(work / long_work / parts, 1, 4));
}

#ifdef _OPENMP
/// Stops a thread's part once another has failed, and passes on what its own watch says.
class TeamWatch final : public Watch {
 public:
  TeamWatch(Watch* own, const std::atomic<bool>& failed) : own_(own), failed_(failed) {}

  void check() override {
    if (failed_.load(std::memory_order_relaxed)) throw Interrupted();
    if (own_ != nullptr) own_->check();
  }

 private:
  Watch* own_;
  const std::atomic<bool>& failed_;
};

/// Hands the parts out to a team, and gives the time that one thread would have needed for all.
inline double run_team(int parts, FunctionRef<void(int)> body, std::exception_ptr& failure) {
  // The team is always whole: for a smaller one, GCC's OpenMP would end threads and remake them.
  const int team = team_size();
  const int threads = std::min(parts, team);
  // A thread starts on the part with its own number, whose data it may still have in cache.
  std::vector<std::atomic<bool>> taken(parts);
  std::vector<double> pace(threads, infinity);
  std::atomic<bool> failed = false;
#pragma omp parallel num_threads(team)
  if (const int thread = omp_get_thread_num(); thread < threads) {
    const double start = omp_get_wtime();
    const bool was_inside = std::exchange(inside_part, true);
    TeamWatch watch(Watch::current, failed);
    int done = 0;
    try {
      for (int k = 0; k < parts; ++k) {
        const int part = (thread * parts / threads + k) % parts;
        if (taken[part].exchange(true)) continue;
        watch.check();
        body(part);
        ++done;
      }
    } catch (...) {  // It may not leave the region.
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    inside_part = was_inside;
    if (done > 0) pace[thread] = (omp_get_wtime() - start) / done;
  }
  return parts * *std::min_element(pace.begin(), pace.end());
}
#endif

inline void run_alone(int parts, FunctionRef<void(int)> body) {
  for (int part = 0; part < parts; ++part) {
    heed_interruption();
    body(part);
  }
}

inline void for_each_part(int parts, FunctionRef<void(int)> body) {
#ifdef _OPENMP
  if (parts > 1 && available_threads() > 1) {
    // It decides only who does the work, never the result.
    static thread_local ThreadAccount account;
    std::exception_ptr failure;
    const double start = omp_get_wtime();
    if (account.threads_pay(start)) {
      const double alone = run_team(parts, body, failure);
      const double end = omp_get_wtime();
      account.record(end, end - start, alone);
    } else {
      inside_part = true;
      try {
        run_alone(parts, body);
      } catch (...) {
        failure = std::current_exception();
      }
      inside_part = false;
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  run_alone(parts, body);
}

/// Runs body on pieces of [0, count), whose items cost about `cost` each.
inline void for_each_range(Index count, Index cost, FunctionRef<void(Range)> body) {
  const auto parts = static_cast<int>(std::clamp<Index>(count, 1, pieces_for(count * cost)));
  // Under a watch, a long part goes in slices.
  constexpr Index longest = 10000000;
  const Index slices = Watch::current == nullptr ? 1 : count * cost / parts / longest + 1;
  for_each_part(parts, [&](int part) {
    const Range mine = split(count, part, parts);
    const Index own = std::clamp<Index>(mine.size, 1, slices);
    for (Index k = 0; k < own; ++k) {
      if (k > 0) heed_interruption();
      const Range slice = split(mine.size, k, own);
      body({mine.begin + slice.begin, slice.size});
    }
  });
}

/// A few sums that are taken together.
template <int Count>
struct Sums : std::array<double, Count> {
  Sums& operator+=(const Sums& other) {
    for (int k = 0; k < Count; ++k) (*this)[k] += other[k];
    return *this;
  }
  friend Sums operator+(Sums left, const Sums& right) { return left += right; }
};

/// Adds up what body returns for each part, in the order of the parts.
template <class T>
requires requires(T total, const T& part) { total += part; }
T sum_over_parts(int parts, FunctionRef<T(int)> body) {
  std::vector<T> partial(parts);
  for_each_part(parts, [&](int part) { partial[part] = body(part); });
  for (int part = 1; part < parts; ++part) partial[0] += partial[part];
  return std::move(partial[0]);
}

/// Adds up what body returns for short pieces of [0, count). The pieces stay in cache, and keep
/// single-precision sums inside body short.
template <int Count>
Sums<Count> sum_over_ranges(Index count, Index cost, FunctionRef<Sums<Count>(Range)> body) {
  const Index piece = std::max<Index>(1, 1024 / std::max<Index>(cost, 1));
  const auto parts = static_cast<int>(std::clamp<Index>(count, 1, pieces_for(count * cost)));
  return sum_over_parts<Sums<Count>>(parts, [&](int part) {
    const Range mine = split(count, part, parts);
    Sums<Count> sums{};
    for (Index begin = mine.begin; begin < mine.end(); begin += piece) {
      sums += body(Range{begin, std::min(piece, mine.end() - begin)});
    }
    return sums;
  });
}

}  // namespace blws::detail
