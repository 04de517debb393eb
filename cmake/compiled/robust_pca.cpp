#include "blws/solvers/robust_pca.hpp"

#include "blws/solvers/detail/rpca/solve.hpp"
#include "blws/solvers/split_columns.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(run_adm)
BLWS_INSTANCE(settle_units)
BLWS_INSTANCE(solve_robust_pca)
BLWS_INSTANCE(split_columns)

}  // namespace blws::detail
