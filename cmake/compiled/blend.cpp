#include "blws/solvers/detail/model/models/list.hpp"

namespace blws::detail {
template decltype(try_sheet_models<double>) try_sheet_models<double>;
template decltype(blend_guesses<double>) blend_guesses<double>;
}  // namespace blws::detail
