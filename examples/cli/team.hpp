#pragma once

#include <functional>
#include <numeric>
#include <vector>

#include "blws/io/matrix_info.hpp"

// The processes that run the command. blws links serial.cpp and blws-mpi links distributed.cpp;
// all other code is shared. Every process must make the same calls in the same order.
namespace blws::cli::team {

bool is_distributed();
int rank();
int size();
/// How many of the processes share this one's memory.
int on_this_machine();

/// This process's share of the rows.
io::RowBand band(Index total_rows);

/// Runs work that may throw, so that all processes throw the first failure or none does.
void together(const std::function<void()>& work);

/// Replaces each value by its sum over the processes.
void sum(std::vector<double>& values);

/// Called on the way out after an error. Says whether this process should print the message.
bool speaks_for_failure();

inline bool is_leader() { return rank() == 0; }

inline double sum(double value) {
  std::vector<double> values{value};
  sum(values);
  return values[0];
}

inline Index sum(Index count) { return static_cast<Index>(sum(static_cast<double>(count))); }

/// For items of which this process has so many: the number of its first, and how many all have.
inline io::RowBand place(Index count) {
  std::vector<double> counts(size());
  counts[rank()] = static_cast<double>(count);
  sum(counts);
  const auto before = [&](int process) {
    return static_cast<Index>(std::accumulate(counts.begin(), counts.begin() + process, 0.0));
  };
  return {before(rank()), before(size())};
}

inline void on_leader(const std::function<void()>& work) {
  together([&] {
    if (is_leader()) work();
  });
}

inline void in_turn(const std::function<void()>& work) {
  for (int turn = 0; turn < size(); ++turn) {
    together([&] {
      if (turn == rank()) work();
    });
  }
}

}  // namespace blws::cli::team
