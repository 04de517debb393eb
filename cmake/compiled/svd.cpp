#include "blws/svd/block_lanczos_evd.hpp"
#include "blws/svd/blws.hpp"
#include "blws/svd/detail/norm_bound.hpp"
#include "blws/svd/full.hpp"
#include "blws/svd/lanczos.hpp"
#include "blws/svd/partial_svd.hpp"
#include "blws/svd/shrink.hpp"
#include "blws/svd/thresholder.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(block_lanczos)
BLWS_INSTANCE(converge_block)
BLWS_INSTANCE(blws_svd)
BLWS_INSTANCE(paper_svd)
BLWS_INSTANCE(spectral_norm)
BLWS_INSTANCE(estimate_norm)
BLWS_INSTANCE(full_svd)
BLWS_INSTANCE(auto_svd)
BLWS_INSTANCE(lanczos_svd)
BLWS_INSTANCE(checked_afterwards)
BLWS_INSTANCE(checked_svd)
BLWS_INSTANCE(svd_for_share)
BLWS_INSTANCE(shrink)
BLWS_INSTANCE(threshold_in_loop)
}  // namespace blws::detail
