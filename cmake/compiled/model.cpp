#include "blws/solvers/detail/model/select/complete.hpp"
#include "blws/solvers/detail/model/select/path.hpp"
#include "blws/solvers/detail/model/table/cells.hpp"
#include "blws/solvers/fold_in.hpp"
#include "blws/solvers/recommend.hpp"
#include "blws/solvers/top_columns.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "instance.hpp"

namespace blws::detail {
BLWS_INSTANCE(complete)
BLWS_INSTANCE(complete_path)
BLWS_INSTANCE(max_lambda)
BLWS_INSTANCE(predictions)
BLWS_INSTANCE(all_predictions)
BLWS_INSTANCE(known_entries)
BLWS_INSTANCE(fold_in)
BLWS_INSTANCE(top_columns)
BLWS_INSTANCE(uncertainty_of_cells)
BLWS_INSTANCE(uncertainty_of_gaps)
#ifdef BLWS_REAL_SCALAR
BLWS_INSTANCE(fit_recommender)
#endif
}  // namespace blws::detail
