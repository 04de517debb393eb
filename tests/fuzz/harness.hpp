#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

#include "blws/io/detail/files/source.hpp"

/// One fuzz target. A FileError is a right answer to bad input; any other exception is a finding.
void fuzz(const blws::io::detail::Source& source, const std::string& bytes);

inline void ensure(bool invariant) {
  if (!invariant) std::abort();
}
