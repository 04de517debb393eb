#pragma once

#include <cmath>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

#include "blws/core/types.hpp"

namespace blws::detail {

template <class T>
concept Printable = requires(std::ostream& out, const T& value) {
  out << value;
};

template <Printable... Parts>
std::string join(const Parts&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

template <Printable... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw std::invalid_argument(join("blws: ", parts...));
}

[[noreturn]] inline void reject_product() {
  reject("a product with the matrix holds a NaN or an infinity; it must be finite");
}

inline void require_between(std::string_view name, Index value, Index low, Index high) {
  if (value < low || value > high) {
    reject(name, " is ", value, "; it must be in [", low, ", ", high, "]");
  }
}

inline void require_at_least(std::string_view name, std::optional<double> value, double low) {
  if (value && !(*value >= low && std::isfinite(*value))) {
    reject(name, " is ", *value, "; it must be finite and at least ", low);
  }
}

inline void require_above(std::string_view name, std::optional<double> value, double low) {
  if (value && !(*value > low && std::isfinite(*value))) {
    reject(name, " is ", *value, "; it must be finite and above ", low);
  }
}

inline void require_nonempty(std::string_view name, Index rows, Index cols) {
  if (rows < 1 || cols < 1) {
    reject(name, " is ", rows, " x ", cols, "; it must have at least 1 row and 1 column");
  }
}

inline void require_shape(std::string_view name, Index rows, Index cols, Index wanted_rows,
                          Index wanted_cols) {
  if (rows != wanted_rows || cols != wanted_cols) {
    reject(name, " is ", rows, " x ", cols, "; it must be ", wanted_rows, " x ", wanted_cols);
  }
}

template <ScalarType S>
bool is_finite(S value) {
  return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
}

/// NaN marks a missing entry.
template <ScalarType S>
bool is_missing(S value) {
  return std::isnan(std::real(value)) || std::isnan(std::imag(value));
}

template <ScalarType S>
void require_finite(std::string_view name, Index row, Index col, S value) {
  if (!is_finite(value)) reject(name, "(", row, ", ", col, ") is ", value, "; it must be finite");
}

}  // namespace blws::detail
