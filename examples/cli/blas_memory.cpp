#include "blas_memory.hpp"

#include "blws/io/detail/files/memory_limit.hpp"
#include "blws/kernels/dense/dense_products.hpp"

#if defined(OPENBLAS_VERSION) && defined(__linux__)
#include <sched.h>
#include <sys/mman.h>

#include <cstdio>
#include <cstring>

namespace blws::cli {
namespace {

/// A buffer and a stack.
constexpr std::size_t bytes_for_each_thread = std::size_t{128 + 9} << 20U;

/// Whether so many more buffers fit under the limits. If not, `message` says which limit it is. It
/// runs before the C++ library has started, so it allocates nothing.
bool buffers_fit(int count, int threads, std::array<char, 200>& message) {
  rlimit space{};
  rlimit data{};
  getrlimit(RLIMIT_AS, &space);
  getrlimit(RLIMIT_DATA, &data);
  const rlim_t limit = std::min(space.rlim_cur, data.rlim_cur);
  if (limit == RLIM_INFINITY || count <= 0) return true;
  const std::size_t bytes = count * bytes_for_each_thread;
  void* const trial = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (trial != MAP_FAILED) return munmap(trial, bytes) == 0;
  static_cast<void>(std::snprintf(message.data(), message.size(),
                                  "blws: OpenBLAS needs %zu MB more for its buffers; the limit "
                                  "here is %zu MB (ulimit -%c). Raise it%s",
                                  bytes / 1000000, static_cast<std::size_t>(limit / 1000000),
                                  limit == space.rlim_cur ? 'v' : 'd',
                                  threads > 1 ? ", or set OMP_NUM_THREADS=1" : ""));
  return false;
}

int threads_at_start = 1;

/// OpenBLAS takes its threads' buffers as it loads, so this check must run even before that.
void check_before_loading(int /*argc*/, char** /*argv*/, char** environment) {
  cpu_set_t cores;
  threads_at_start = sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 1;
  for (; *environment != nullptr; ++environment) {
    if (std::strncmp(*environment, "OMP_NUM_THREADS=", 16) != 0) continue;
    threads_at_start =
        static_cast<int>(std::clamp(std::strtol(*environment + 16, nullptr, 10), 1L, 1024L));
  }
  std::array<char, 200> message{};
  if (buffers_fit(threads_at_start + 1, threads_at_start, message)) return;
  dprintf(STDERR_FILENO, "%s\n", message.data());
  _exit(2);
}

[[gnu::section(".preinit_array"),
  gnu::used]] void (*const before_loading)(int, char**, char**) = check_before_loading;

}  // namespace

void reserve_blas_memory(int threads) {
  std::array<char, 200> message{};
  if (!buffers_fit(std::max(threads - threads_at_start, 0) + 1, threads_at_start, message))
    throw std::runtime_error(message.data());
  if (!std::string_view(io::detail::memory_limit().name).starts_with("ulimit")) return;
  constexpr Index order = 256;  // Large enough for OpenBLAS to use its buffers and its threads.
  const Matrix<double> A = detail::zeros<double>(order, order);
  Matrix<double> C(order, order);
  detail::blas::gemm<double>(A, false, A, false, C, 1, 0);
}

}  // namespace blws::cli

#else

void blws::cli::reserve_blas_memory(int /*threads*/) {}

#endif
