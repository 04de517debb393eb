#include "blws/solvers/detail/video/given_background.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(mask_frames)
}  // namespace blws::detail
