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

/// Anything printable, so that the code that prints is compiled once and not for each message.
class MessagePart {
 public:
  template <Printable T>
  MessagePart(const T& value)  // NOLINT(google-explicit-constructor): a view.
      : value_(&value), print_(&print<T>) {}
  MessagePart(const char* text)  // NOLINT(google-explicit-constructor): a view.
      : value_(text),
        print_([](std::ostream& out, const void* at) { out << static_cast<const char*>(at); }) {}

  [[gnu::noinline]] static std::string joined(std::initializer_list<MessagePart> parts) {
    std::ostringstream text;
    for (const MessagePart& part : parts) part.print_(text, part.value_);
    return text.str();
  }

  [[noreturn, gnu::noinline]] static void reject(std::initializer_list<MessagePart> parts) {
    throw std::invalid_argument("blws: " + joined(parts));
  }

 private:
  template <Printable T>
  static void print(std::ostream& out, const void* at) {
    out << *static_cast<const T*>(at);
  }

  const void* value_;
  void (*print_)(std::ostream&, const void*);
};

template <Printable... Parts>
std::string join(const Parts&... parts) {
  return MessagePart::joined({parts...});
}

template <Printable... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  MessagePart::reject({parts...});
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
bool all_finite(const S* values, Index count) {
  for (Index k = 0; k < count; ++k) {
    if (!is_finite(values[k])) return false;
  }
  return true;
}

template <class T>
requires std::derived_from<T, Eigen::PlainObjectBase<T>>
bool all_finite(const T& A) { return all_finite(A.data(), A.size()); }

template <ScalarType S>
void require_finite(std::string_view name, Index row, Index col, S value) {
  if (!is_finite(value)) reject(name, "(", row, ", ", col, ") is ", value, "; it must be finite");
}

}  // namespace blws::detail
