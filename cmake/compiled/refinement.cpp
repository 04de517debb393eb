#include "blws/solvers/detail/model/fits/bayes_fit.hpp"
#include "blws/solvers/detail/model/fits/covariance_fit.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(fit_bayes)
BLWS_INSTANCE(fit_covariance)
}  // namespace blws::detail
