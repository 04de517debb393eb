#include "blws/solvers/clean.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(solve_clean)
#ifdef BLWS_REAL_SCALAR
BLWS_INSTANCE(judge_new_rows)
#endif
}  // namespace blws::detail
