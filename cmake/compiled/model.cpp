#include "blws/solvers/detail/model/driver.hpp"
#include "blws/solvers/fold_in.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(complete)
BLWS_INSTANCE(complete_path)
BLWS_INSTANCE(max_lambda)
BLWS_INSTANCE(fold_in)
}  // namespace blws::detail
