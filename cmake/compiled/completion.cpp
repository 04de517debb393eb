#include "blws/solvers/detail/completion/solve.hpp"
#include "blws/solvers/recover.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(solve_completion)
BLWS_INSTANCE(recover)
}  // namespace blws::detail
