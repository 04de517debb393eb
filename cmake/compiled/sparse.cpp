#include "blws/kernels/sparse/sparse_products.hpp"
#include "blws/solvers/detail/completion/factor_steps.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(gather_product)
BLWS_INSTANCE(scatter_product)
BLWS_INSTANCE(sampled_product)
BLWS_INSTANCE(sampled_line)
BLWS_INSTANCE(factor_steps)
}  // namespace blws::detail
