#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "blws/core/detail/errors.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// Where a cell's expected value comes from.
enum class CleanModel {
  /// A low-rank fit of the whole matrix. It is chosen for complex data, for footage, and wherever
  /// the other two are not.
  factors,
  /// What the rest of its row predicts for it. It is chosen for tables of under 20 columns and at
  /// least 20 rows, and up to 200 columns where it predicts better than the factors.
  rows,
  /// What the rest of its column predicts. It is chosen for wide matrices of at most 200 rows where
  /// it predicts better. Rows and new rows are still judged by the factors, which may flag many
  /// more cells.
  columns
};

/// The enumerator's name.
constexpr std::string_view to_string(CleanModel model) {
  return model == CleanModel::factors ? "factors" : model == CleanModel::rows ? "rows" : "columns";
}

/// D = low rank + noise + outliers. What is left unset is found from the data.
struct CleanOptions {
  /// The result has exactly this rank. Default: as many directions as stand above the noise.
  std::optional<Index> rank{};
  /// A limit on the rank that is found. Default: besides the means, two directions for every five
  /// known cells of the median row or column.
  std::optional<Index> max_rank{};
  /// A cell is an outlier, and a row is odd, if its score is beyond this. Gaussian noise passes 3.5
  /// in 0.05% of the cells. The fit does not depend on it.
  double cut = 3.5;
  Index max_iterations = 1000;  ///< Past this, the status is Status::iteration_limit.
  std::uint64_t seed = 0;       ///< Seeds the random starts, and the default backend.
  Callback callback{};          ///< Sees each iteration, and may cancel.
  /// Default: the one that suits the data; the factors if a rank or a limit on it is given.
  std::optional<CleanModel> model{};
};

namespace detail {

inline void validate(const CleanOptions& options) {
  require_at_least("rank", static_cast<double>(options.rank.value_or(0)), 0);
  require_at_least("max_rank", static_cast<double>(options.max_rank.value_or(0)), 0);
  if (options.rank && options.max_rank && *options.rank > *options.max_rank)
    reject("rank is ", *options.rank, "; it must not be above max_rank, ", *options.max_rank);
  if ((options.rank || options.max_rank) &&
      options.model.value_or(CleanModel::factors) != CleanModel::factors)
    reject("rank and max_rank belong to the model \"factors\"");
  require_above("cut", options.cut, 0);
  require_at_least("max_iterations", static_cast<double>(options.max_iterations), 1);
}

}  // namespace detail
}  // namespace blws
