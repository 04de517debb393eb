#include "blws/solvers/detail/stream/mask_rule.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(mask_frames)
}  // namespace blws::detail
