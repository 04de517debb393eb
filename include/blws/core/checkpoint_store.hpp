#pragma once

#include <cstdint>
#include <functional>
#include <iosfwd>
#include <vector>

namespace blws {

/// Where a solver keeps its checkpoints; io::CheckpointFolder keeps them in files. In a
/// distributed solve each process has a store of its own.
class CheckpointStore {
 public:
  virtual ~CheckpointStore() = default;

  /// Asked after each iteration: is it time to save?
  virtual bool due() = 0;

  /// Stores what `write` writes under `number`, whole or not at all. The newest checkpoint with a
  /// lower number must survive, because another process may be killed before it has saved this one.
  virtual void save(std::uint64_t number, const std::function<void(std::ostream&)>& write) = 0;

  /// The numbers of the whole checkpoints, in increasing order.
  virtual std::vector<std::uint64_t> saved() = 0;

  /// Hands the checkpoint with that number to `read`.
  virtual void load(std::uint64_t number, const std::function<void(std::istream&)>& read) = 0;
};

}  // namespace blws
