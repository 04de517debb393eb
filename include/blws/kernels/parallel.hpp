#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#if defined(_OPENMP) && !defined(_MSC_VER)
#define BLWS_PRAGMA(text) _Pragma(#text)
#define BLWS_SIMD BLWS_PRAGMA(omp simd)
#define BLWS_SIMD_SUM(lanes, ...) BLWS_PRAGMA(omp simd simdlen(lanes) reduction(+ : __VA_ARGS__))
#else
#define BLWS_SIMD
#define BLWS_SIMD_SUM(...)
#endif

namespace blws::detail {

/// Into how many parts to cut about `work` multiply-adds. It depends on the thread count alone,
/// never on timing, so sums round the same way in every run.
inline int parts_for([[maybe_unused]] Index work) {
#ifdef _OPENMP
  constexpr Index least_work_per_thread = 10000;
  if (omp_in_parallel() != 0) return 1;
  return static_cast<int>(
      std::clamp<Index>(work / least_work_per_thread, 1, omp_get_max_threads()));
#else
  return 1;
#endif
}

template <std::invocable<int> Body>
void for_each_part(int parts, const Body& body) {
  if (parts == 1) return body(0);
#ifdef _OPENMP
#pragma omp parallel for schedule(static, 1) num_threads(parts)
#endif
  for (int part = 0; part < parts; ++part) body(part);
}

/// Runs body on pieces of [0, count), whose items cost about `cost` each.
template <std::invocable<Range> Body>
void for_each_range(Index count, Index cost, const Body& body) {
  const int parts = parts_for(count * cost);
  for_each_part(parts, [&](int part) { body(split(count, part, parts)); });
}

template <int Count>
using Sums = Eigen::Array<double, Count, 1>;

/// Adds up what body returns for short pieces of [0, count). The pieces stay in cache, and keep
/// single-precision sums inside body short.
template <int Count, std::invocable<Range> Body>
Sums<Count> sum_over_ranges(Index count, Index cost, const Body& body) {
  const Index piece = std::max<Index>(1, 1024 / std::max<Index>(cost, 1));
  const int parts = parts_for(count * cost);
  std::vector<Sums<Count>> partial(parts);
  for_each_part(parts, [&](int part) {
    const Range mine = split(count, part, parts);
    Sums<Count> sums = Sums<Count>::Zero();
    for (Index begin = mine.begin; begin < mine.end(); begin += piece) {
      sums += body(Range{begin, std::min(piece, mine.end() - begin)});
    }
    partial[part] = sums;
  });
  for (int part = 1; part < parts; ++part) partial[0] += partial[part];
  return partial[0];
}

}  // namespace blws::detail
