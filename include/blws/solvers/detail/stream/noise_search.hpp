#pragma once

#include "blws/solvers/detail/rpca/adm.hpp"
#include "blws/solvers/detail/rpca/robust_scales.hpp"
#include "blws/solvers/detail/stream/noise_level.hpp"
#include "blws/svd/auto.hpp"

namespace blws::detail {

/// Compression and drift make noise that lasts from column to column, which a split takes for a
/// long tail of faint directions. This counts those that are near the noise's own norm as noise.
template <ScalarType S>
double with_lasting_noise(const RowSample<S>& sample, LowRank<S> A, double noise) {
  constexpr double close = 8;      // In units of the noise's spectral norm.
  constexpr double faint = 0.04;   // Of the data's spread. What is stronger than that is signal.
  constexpr double most_gain = 5;  // Limits the harm if a weak signal is taken for noise.
  const double most = std::clamp(faint * robust_spread(sample.values()), noise, most_gain * noise);
  const double norm_of_unit_noise =
      std::sqrt(2 * static_cast<double>(std::max(A.rows(), A.cols())));
  for (Index kept = 0; (kept = count_above(A.s, close * noise * norm_of_unit_noise)) < A.rank();) {
    A.truncate(kept);
    noise = std::clamp(sample.noise_around(dense_of(A)), noise, most);
  }
  return noise;
}

/// Splits a sample of the rows with too much noise allowed, measures what is left, and repeats with
/// that until it stops falling. From above, no split gets the chance to fit the noise.
template <ScalarType S>
double estimate_noise(In<S> D) {
  constexpr int most_rounds = 10;
  constexpr double settled = 0.85;
  const RowSample<S> sample(D);
  if (!sample.has_values()) return 0;
  const DataSummary data = summarise<S>(sample.values(), {});
  double noise = sample.changes();
  LowRank<S> A;
  for (int round = 0; round < most_rounds && noise > sample.least_noise(); ++round) {
    AutoSvd<S> backend;
    RobustPcaOptions options{.noise = noise};
    resolve_the_noise<S>(options, sample.typical());
    A = run_adm<S>(split_problem<S>(sample.values(), {}, data, options), options,
                   BackendRef<S>(backend), nullptr)
            .low_rank;
    const double last = std::exchange(noise, sample.noise_around(dense_of(A)));
    if (noise > settled * last) break;
  }
  return with_lasting_noise(sample, std::move(A), noise);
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
