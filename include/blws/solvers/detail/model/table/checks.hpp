#pragma once

#include "blws/core/observations.hpp"
#include "blws/solvers/completion_options.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

template <ScalarType S>
void validate(const Observations<S>& seen, const Reduction& rows,
              const CompletionOptions& options) {
  rows.together([&] { validate(options); });
  require_nonempty("observations", rows.total_rows(seen.rows()), seen.cols());
  if (!rows.any(seen.size() > 0)) reject("observations is empty; it must hold at least 1 entry");
  if (is_complex<S> && options.clip) reject("clip is set; it applies to real data only");
}

inline void require_categories(const Categories& categories, Index rows) {
  if (categories.cols() > 0)
    require_shape("categories", categories.rows(), categories.cols(), rows, categories.cols());
  const int* const end = categories.data() + categories.size();
  if (const int* wrong = std::find_if(categories.data(), end, [](int level) { return level < -1; });
      wrong != end)
    reject("categories holds ", *wrong, "; levels count from 0, and -1 is a gap");
}

/// Adds the entries to the fingerprint of a checkpoint.
template <ScalarType S>
void identify(Fingerprint& fingerprint, const Observations<S>& seen) {
  fingerprint.add_numbers(seen.cols());
  fingerprint.add(seen.row_starts().data(), seen.row_starts().size());
  fingerprint.add(seen.columns().data(), seen.columns().size());
  fingerprint.add(seen.values().data(), seen.values().size());
}

}  // namespace blws::detail
