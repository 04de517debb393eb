#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/detail/errors.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// D = low rank + noise + outliers. What is left unset is found from the data.
struct CleanOptions {
  /// Default: as many directions as stand above the noise, if there are cells enough for them.
  std::optional<Index> rank{};
  /// A limit on the rank that is found.
  std::optional<Index> max_rank{};
  /// A cell is an outlier if it misses its expected value by more than so many deviations. The
  /// fit does not depend on it.
  double cut = 3.5;
  Index max_iterations = 1000;
  std::uint64_t seed = 0;
  Callback callback{};
};

namespace detail {

inline void validate(const CleanOptions& options) {
  require_at_least("rank", static_cast<double>(options.rank.value_or(0)), 0);
  require_at_least("max_rank", static_cast<double>(options.max_rank.value_or(0)), 0);
  if (options.rank && options.max_rank && *options.rank > *options.max_rank)
    reject("rank is ", *options.rank, "; it must not be above max_rank, ", *options.max_rank);
  require_above("cut", options.cut, 0);
  require_at_least("max_iterations", static_cast<double>(options.max_iterations), 1);
}

}  // namespace detail
}  // namespace blws
