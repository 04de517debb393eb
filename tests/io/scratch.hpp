#pragma once

#include <filesystem>
#include <fstream>
#include <initializer_list>
#include <random>
#include <sstream>
#include <string>

#include "blws/core/detail/errors.hpp"

/// A temporary folder that lasts as long as the object.
class Scratch {
 public:
  Scratch() { std::filesystem::create_directories(folder_); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::filesystem::path operator/(const std::string& name) const { return folder_ / name; }

  std::filesystem::path write(const std::string& name,
                              const std::string& bytes) const {  // NOLINT(modernize-use-nodiscard)
    std::ofstream(folder_ / name, std::ios::binary) << bytes;
    return folder_ / name;
  }

 private:
  std::filesystem::path folder_ = std::filesystem::temp_directory_path() /
                                  ("blws-test-" + std::to_string(std::random_device()()));
};

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

inline std::ptrdiff_t count_files(const std::filesystem::path& folder) {
  return std::distance(std::filesystem::directory_iterator(folder), {});
}

/// Exact equality, with NaN equal to NaN.
template <blws::ScalarType S>
bool same_values(const blws::Matrix<S>& a, const blws::Matrix<S>& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return false;
  for (blws::Index k = 0; k < a.size(); ++k) {
    if (a(k) != b(k) && !(blws::detail::is_missing(a(k)) && blws::detail::is_missing(b(k))))
      return false;
  }
  return true;
}

using RealMatrix = blws::Matrix<double>;
using ComplexMatrix = blws::Matrix<std::complex<double>>;
inline constexpr double gap = std::numeric_limits<double>::quiet_NaN();
