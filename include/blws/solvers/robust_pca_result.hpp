#pragma once

#include "blws/core/low_rank.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// D = low_rank + sparse on the observed entries, plus noise if a level was given.
template <ScalarType S>
struct RobustPca {
  LowRank<S> low_rank{};  ///< A, with values in the missing entries too.
  Matrix<S> sparse{};     ///< Zero where D is missing.
  double lambda = 0;      ///< The weight that was used.
  /// nu in the noise term |D - A - E|_F^2 / (2 nu); 0 without noise.
  double noise_weight = 0;
  Report report{};  ///< How the computation went.
  /// With scale_columns, the spreads that the columns were measured in; otherwise empty.
  Vector<Real<S>> column_scales{};
};

}  // namespace blws
