#pragma once

#include <filesystem>
#include <string>

#include "support/catch.hpp"

/// A file of the public test data, which is kept outside the project.
inline std::filesystem::path shared_data(const std::string& relative = "") {
  return std::filesystem::path(BLWS_SHARED_DATA) / relative;
}

/// Starts a test tagged [data]. CTest reports the test as skipped when it sees the warning.
#define REQUIRE_SHARED_DATA()                                    \
  if (!std::filesystem::is_directory(shared_data())) {           \
    WARN("SKIPPED: no test data at " << shared_data().string()); \
    return;                                                      \
  }
