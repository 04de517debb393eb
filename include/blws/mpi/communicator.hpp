#pragma once

#include <mpi.h>
#include <functional>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/reduction.hpp"

namespace blws::mpi {

/// What one process has handed to collective operations.
struct Traffic {
  Index messages = 0;  ///< Collective calls.
  Index bytes = 0;     ///< Their total size.
};

/// The processes of a distributed solve. It does not own the MPI communicator, makes only
/// collective calls, and makes them from the calling thread, outside OpenMP regions.
class Communicator final : private detail::ProcessGroup {
 public:
  /// MPI must be initialised.
  explicit Communicator(MPI_Comm comm) : comm_(comm) {
    int initialised = 0;
    MPI_Initialized(&initialised);
    if (initialised == 0) detail::reject("MPI is not initialised; call MPI_Init first");
    MPI_Comm_rank(comm, &rank_);
    MPI_Comm_size(comm, &size_);
  }

  /// This process's number, from 0.
  [[nodiscard]] int rank() const override { return rank_; }
  /// How many processes there are.
  [[nodiscard]] int size() const override { return size_; }
  /// The communicator that it was made from.
  [[nodiscard]] MPI_Comm handle() const { return comm_; }
  /// Since it was made.
  [[nodiscard]] Traffic traffic() const { return traffic_; }

  /// Runs local work in each process. If any throws, all throw the first one's message.
  void together(const std::function<void()>& work) const {
    detail::Reduction(*this, 0, 0).together(work);
  }

  /// @private The policy for consecutive bands of the given local shape.
  [[nodiscard]] detail::Reduction bands(Index rows, Index cols) const {
    std::vector<double> shapes(2 * static_cast<std::size_t>(size_), 0);
    shapes[rank_] = static_cast<double>(rows);
    shapes[size_ + rank_] = static_cast<double>(cols);
    sum(shapes.data(), std::ssize(shapes));
    double first = 0;
    double total = 0;
    for (int process = 0; process < size_; ++process) {
      if (shapes[size_ + process] != shapes[size_]) {
        detail::reject("the band of process ", process, " has ", shapes[size_ + process],
                       " columns; it must have ", shapes[size_], ", like that of process 0");
      }
      if (process == rank_) first = total;
      total += shapes[process];
    }
    return {*this, static_cast<Index>(first), static_cast<Index>(total)};
  }

 private:
  /// MPI counts in int.
  static constexpr Index largest_message = Index{1} << 27U;

  void record(Index bytes) const {
    ++traffic_.messages;
    traffic_.bytes += bytes;
  }

  /// Those that any of a machine's processes may run on.
  static int cores_of([[maybe_unused]] MPI_Comm machine) {
#ifdef CPU_COUNT
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof(allowed), &allowed);
    MPI_Allreduce(MPI_IN_PLACE, &allowed, sizeof(allowed), MPI_BYTE, MPI_BOR, machine);
    if (CPU_COUNT(&allowed) > 0) return CPU_COUNT(&allowed);
#endif
    return static_cast<int>(std::thread::hardware_concurrency());
  }

  /// Whether any machine runs more of the processes than it has cores. The first call is
  /// collective.
  [[nodiscard]] bool crowded() const {
    if (!crowded_) {
      MPI_Comm machine = MPI_COMM_NULL;
      MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
      int neighbours = 1;
      MPI_Comm_size(machine, &neighbours);
      int too_many = neighbours > cores_of(machine) ? 1 : 0;
      MPI_Comm_free(&machine);
      MPI_Allreduce(MPI_IN_PLACE, &too_many, 1, MPI_INT, MPI_MAX, comm_);
      crowded_ = too_many != 0;
    }
    return *crowded_;
  }

  /// Makes a collective call. MPI spins while it waits, which on a crowded machine keeps the
  /// awaited process off the core, so there this one sleeps. Yielding would not do: it hands
  /// another program a whole time slice.
  template <std::copyable Blocking, std::copyable Immediate, std::copyable... Arguments>
  void call(Blocking blocking, Immediate immediate, Arguments... arguments) const {
    if (!crowded()) {
      blocking(arguments..., comm_);
      return;
    }
    constexpr int tests_between_naps = 32;
    MPI_Request request = MPI_REQUEST_NULL;
    immediate(arguments..., comm_, &request);
    for (int done = 0, tests = 1; done == 0; ++tests) {
      if (tests % tests_between_naps == 0)
        std::this_thread::sleep_for(std::chrono::microseconds(1));
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    }
  }

  template <std::floating_point T>
  void all_reduce(T* values, Index count, MPI_Datatype type, MPI_Op operation) const {
    for (Index first = 0; first < count; first += largest_message) {
      const Index length = std::min(largest_message, count - first);
      record(length * static_cast<Index>(sizeof(T)));
      call(MPI_Allreduce, MPI_Iallreduce, MPI_IN_PLACE, values + first, static_cast<int>(length),
           type, operation);
    }
  }

  void broadcast_from(int root, void* bytes, Index count) const {
    for (Index first = 0; first < count; first += largest_message) {
      const Index length = std::min(largest_message, count - first);
      record(length);
      call(MPI_Bcast, MPI_Ibcast, static_cast<char*>(bytes) + first, static_cast<int>(length),
           MPI_BYTE, root);
    }
  }

  void broadcast(void* bytes, Index count) const override { broadcast_from(0, bytes, count); }
  void gather(void* items, int item_bytes, int count) const override {
    std::vector<int> sizes(size_);
    std::vector<int> starts(size_);
    for (int process = 0; process < size_; ++process) {
      const detail::Range part = detail::split(count, process, size_);
      sizes[process] = static_cast<int>(part.size);
      starts[process] = static_cast<int>(part.begin);
    }
    record(Index{item_bytes} * count);
    MPI_Datatype item{};
    MPI_Type_contiguous(item_bytes, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    call(MPI_Allgatherv, MPI_Iallgatherv, MPI_IN_PLACE, 0, item, items, sizes.data(), starts.data(),
         item);
    MPI_Type_free(&item);
  }
  void sum(double* values, Index count) const override {
    all_reduce(values, count, MPI_DOUBLE, MPI_SUM);
  }
  void sum(float* values, Index count) const override {
    all_reduce(values, count, MPI_FLOAT, MPI_SUM);
  }
  void max(double* values, Index count) const override {
    all_reduce(values, count, MPI_DOUBLE, MPI_MAX);
  }

  void share_failure(const std::exception_ptr& failure) const override {
    double first = failure ? -rank_ : -size_;
    max(&first, 1);
    const int root = static_cast<int>(-first);
    if (root == size_) return;
    std::string message = "an exception of unknown type";
    bool bad_argument = false;
    try {
      if (rank_ == root) std::rethrow_exception(failure);
    } catch (const std::exception& error) {
      message = error.what();
      bad_argument = dynamic_cast<const std::invalid_argument*>(&error) != nullptr;
    } catch (...) {  // The default message stands.
    }
    std::int64_t length = std::ssize(message);
    broadcast_from(root, &length, sizeof(length));
    broadcast_from(root, &bad_argument, sizeof(bad_argument));
    message.resize(length);
    broadcast_from(root, message.data(), length);
    if (bad_argument) throw std::invalid_argument(message);
    throw std::runtime_error(message);
  }

  MPI_Comm comm_;
  int rank_ = 0;
  int size_ = 1;
  mutable Traffic traffic_;
  mutable std::optional<bool> crowded_;
};

/// Consecutive rows that one process holds.
struct Band {
  Index first = 0;  ///< Counted from 0.
  Index rows = 0;   ///< How many.
};

/// This process's rows when they are dealt evenly. Any other consecutive bands work too.
inline Band even_band(Index total_rows, const Communicator& comm) {
  const detail::Range range = detail::split(total_rows, comm.rank(), comm.size());
  return {range.begin, range.size};
}

}  // namespace blws::mpi
