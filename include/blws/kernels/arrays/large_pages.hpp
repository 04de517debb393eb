#pragma once

#include <cstddef>
#include <memory>

#include "blws/core/types.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace blws::detail {

/// Resizes a matrix or a vector, and asks for large pages under it: they take fewer faults to fill,
/// and fewer address translations to sweep.
template <class T>
requires std::derived_from<T, Eigen::PlainObjectBase<T>>
void resize_large(T& array, Index rows, Index cols = 1) {
  [[maybe_unused]] const bool fresh = array.size() != rows * cols;
  array.resize(rows, cols);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{1} << 21U;
  void* start = array.data();
  std::size_t bytes = array.size() * sizeof(typename T::Scalar);
  if (fresh && std::align(page, page, start, bytes) != nullptr) {
    madvise(start, bytes / page * page, MADV_HUGEPAGE);  // Only a hint, so a failure is harmless.
  }
#endif
}

/// Call it before making an array of so many bytes. glibc maps a large one afresh, and would keep
/// the pages of smaller ones that were freed beside it.
inline void release_freed_pages([[maybe_unused]] std::size_t bytes) {
#ifdef __GLIBC__
  constexpr std::size_t large = std::size_t{1} << 24U;
  if (bytes >= large) malloc_trim(0);
#endif
}

}  // namespace blws::detail
