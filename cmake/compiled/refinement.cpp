#include "blws/solvers/detail/model/bayes.hpp"
#include "blws/solvers/detail/model/covariance.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(refine_by_bayes)
BLWS_INSTANCE(fit_covariance)
}  // namespace blws::detail
