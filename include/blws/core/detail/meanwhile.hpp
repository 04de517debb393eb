#pragma once

#include <concepts>
#include <utility>

namespace blws::detail {

/// Gives a variable another value while it lives.
template <std::movable T>
class Meanwhile {
 public:
  Meanwhile(T& place, T value) : place_(place), before_(std::exchange(place, std::move(value))) {}
  Meanwhile(const Meanwhile&) = delete;
  Meanwhile& operator=(const Meanwhile&) = delete;
  ~Meanwhile() { place_ = std::move(before_); }

 private:
  T& place_;
  T before_;
};

}  // namespace blws::detail
