#include "blws/solvers/detail/model/blend/choose.hpp"

namespace blws::detail {
template decltype(choose_blend<double>) choose_blend<double>;
template decltype(apply_blend<double>) apply_blend<double>;
}  // namespace blws::detail
