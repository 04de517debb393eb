#pragma once

#include "blws/blws.hpp"
#include "blws_instances/svds.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define BLWS_SOLVER_INSTANCES(KIND, S)                                                       \
  KIND RobustPca<S> solve_robust_pca<S>(const ConstBlock<S>&, const Reduction&,              \
                                        const RobustPcaOptions&, const BackendRef<S>&);      \
  KIND ColumnSplit<S> split_columns<S>(const RobustPca<S>&, const ConstBlock<S>&,            \
                                       const ColumnSplitOptions&);                           \
  KIND Completion<S> complete<S>(const Observations<S>&, const Reduction&,                   \
                                 const CompletionOptions&, const BackendRef<S>&,             \
                                 const Completion<S>*);                                      \
  KIND std::vector<Completion<S>> complete_path<S>(                                          \
      const Observations<S>&, const std::vector<double>&, const CompletionOptions&,          \
      const BackendRef<S>&);                                                                 \
  KIND Index factor_steps<S>(MeasurementMap<S>&, Matrix<S>&, Matrix<S>&, Vector<S>&, double, \
                             double, Index);                                                 \
  KIND double max_lambda<S>(const Observations<S>&, const CompletionOptions&);               \
  KIND Completion<S> fold_in<S>(const Completion<S>&, const Observations<S>&);               \
  KIND Recovery<S> recover<S>(const MeasurementFunctions<S>&, const Vector<S>&,              \
                              const CompletionOptions&, const BackendRef<S>&);
// NOLINTEND(bugprone-macro-parentheses)

namespace blws::detail {
BLWS_DECLARE_INSTANCES(BLWS_SOLVER_INSTANCES)
}
