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

/// Adds the entries to the fingerprint of a checkpoint.
template <ScalarType S>
void identify(Fingerprint& fingerprint, const Observations<S>& seen) {
  fingerprint.add_numbers(seen.cols());
  fingerprint.add(seen.row_starts().data(), seen.row_starts().size());
  fingerprint.add(seen.columns().data(), seen.columns().size());
  fingerprint.add(seen.values().data(), seen.values().size());
}

}  // namespace blws::detail
