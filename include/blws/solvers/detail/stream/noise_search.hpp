#pragma once

#include "blws/solvers/detail/rpca/adm.hpp"
#include "blws/solvers/detail/rpca/robust_scales.hpp"
#include "blws/solvers/detail/stream/noise_level.hpp"
#include "blws/svd/auto.hpp"

namespace blws::detail {

/// Splits a sample of the rows with too much noise allowed, measures what is left, and repeats with
/// that until it stops falling. From above, no split gets the chance to fit the noise.
template <ScalarType S>
double estimate_noise(In<S> D) {
  constexpr int most_rounds = 10;
  constexpr double settled = 0.85;
  const RowSample<S> sample(D);
  if (!sample.has_values()) return 0;
  const DataSummary data = summarise<S>(sample.values(), {});
  double noise = sample.spread();
  for (int round = 0; round < most_rounds && noise > sample.least_noise(); ++round) {
    AutoSvd<S> backend;
    RobustPcaOptions options{.noise = noise};
    resolve_the_noise<S>(options, sample.typical());
    const RobustPca<S> fit = run_adm<S>(split_problem<S>(sample.values(), {}, data, options),
                                        options, BackendRef<S>(backend), nullptr);
    const double last = std::exchange(noise, sample.noise_around(dense_of(fit.low_rank)));
    if (noise > settled * last) break;
  }
  return std::max(noise, sample.least_noise());
}
BLWS_DETAIL_PRECOMPILED(estimate_noise)

/// In the units of the option `noise`.
template <ScalarType S>
double noise_for(In<S> D, bool scale_columns) {
  return scale_columns ? estimate_noise<S>(RobustScales<S>(D, {}).standardised(D))
                       : estimate_noise<S>(D);
}
BLWS_DETAIL_PRECOMPILED(noise_for)

}  // namespace blws::detail
