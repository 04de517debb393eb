#include "blws/core/detail/precompiled.hpp"

// A weak symbol, since the library of each scalar type holds a copy.
#ifdef __GNUC__
[[gnu::weak]]
#endif
bool blws::detail::use_the_same_flags_as_blws_compiled(const TheseSettings* /*settings*/) noexcept {
  return true;
}
