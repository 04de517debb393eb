#pragma once

#include <concepts>
#include <utility>

namespace blws::detail {

template <class Signature>
class FunctionRef;

/// A reference to a callable. std::function would allocate, and takes far longer to compile.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <std::invocable<Arguments...> Callable>
  FunctionRef(const Callable& callable)  // NOLINT(google-explicit-constructor): a view.
      : target_(&callable), call_(&call<Callable>) {}

  Result operator()(Arguments... arguments) const { return call_(target_, arguments...); }

 private:
  template <std::invocable<Arguments...> Callable>
  static Result call(const void* target, Arguments... arguments) {
    return (*static_cast<const Callable*>(target))(arguments...);
  }

  const void* target_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace blws::detail
