#include "blws/solvers/detail/stream/noise_search.hpp"
#include "blws/solvers/detail/stream/window.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(measure_noise)
BLWS_INSTANCE(with_estimated_noise)
BLWS_INSTANCE(solve_window)
BLWS_INSTANCE(require_no_infinity)
BLWS_INSTANCE(take_column)
BLWS_INSTANCE(hand_out)
}  // namespace blws::detail
