#pragma once

#include "blws/solvers/detail/rpca/solve.hpp"
#include "blws/solvers/detail/rpca/units.hpp"
#include "blws/solvers/detail/stream/noise_fit.hpp"
#include "blws/svd/auto.hpp"

namespace blws::detail {

/// Of the data's spread. What is stronger than that is signal.
inline constexpr double faint_share = 0.04;

/// Compression and drift make noise that lasts from column to column, which a split takes for a
/// long tail of faint directions. This counts those that are near the noise's own norm as noise.
template <ScalarType S>
double with_lasting_noise(const RowSample<S>& sample, LowRank<S> A, double noise) {
  constexpr double close = 8;      // In units of the noise's spectral norm.
  constexpr double most_gain = 5;  // Limits the harm if a weak signal is taken for noise.
  const double most =
      std::clamp(faint_share * robust_spread(sample.values()), noise, most_gain * noise);
  const double norm_of_unit_noise =
      std::sqrt(2 * static_cast<double>(std::max(A.rows(), A.cols())));
  for (Index kept = 0; (kept = count_above(A.s, close * noise * norm_of_unit_noise)) < A.rank();) {
    A.truncate(kept);
    noise = std::clamp(sample.noise_around(A.dense()), noise, most);
  }
  return noise;
}

/// Splits a sample of the rows with too much noise allowed, measures what is left, and repeats with
/// that until it stops falling. From above, no split gets the chance to fit the noise.
template <ScalarType S>
std::pair<LowRank<S>, double> split_with_its_noise(const RowSample<S>& sample) {
  constexpr int most_rounds = 10;
  constexpr double settled = 0.85;
  const DataSummary data = summarise<S>(sample.values(), {});
  double noise = sample.changes();
  LowRank<S> A = LowRank<S>::zero(sample.values().rows(), sample.values().cols());
  for (int round = 0; round < most_rounds && noise > sample.least_noise(); ++round) {
    AutoSvd<S> backend;
    RobustPcaOptions options{.noise = noise};
    resolve_the_noise<S>(options, sample.typical());
    A = run_adm<S>(split_problem<S>(sample.values(), {}, data, options), options,
                   BackendRef<S>(backend), nullptr)
            .low_rank;
    const double last = std::exchange(noise, sample.noise_around(A.dense()));
    if (noise > settled * last) break;
  }
  return {std::move(A), noise};
}

struct NoiseEstimate {
  double level = 0;
  double convex = 0;  ///< By the convex split alone, with lasting noise.
  std::vector<double> by_column{};
};

template <ScalarType S>
NoiseEstimate measure_noise(In<S> D) {
  constexpr Index room_for_a_tail = 30;
  const RowSample<S> sample(D);
  if (!sample.has_values()) return {};
  const auto [A, noise] = split_with_its_noise(sample);
  const double convex = with_lasting_noise(sample, A, noise);
  const Index side = std::min(A.rows(), A.cols());
  if (!(noise > sample.least_noise()) || side < 2) return {noise, convex};
  NoiseFit<S> fit(sample, A.dense(), noise);
  fit.settle();
  // Only noise that is far from normal, as that of compression, is taken to last; and not while it
  // is so strong that it may be signal yet to be found.
  const double spread = robust_spread(sample.values());
  const bool lasts = side >= room_for_a_tail && fit.noise() < spread / 4 && fit.has_heavy_tails();
  if (!lasts) fit.try_lower();
  const double lasting = lasts ? std::min(convex, faint_share * spread) : 0;
  return {std::max(fit.noise(), lasting), convex, fit.by_column()};
}
BLWS_DETAIL_PRECOMPILED(measure_noise)

template <ScalarType S>
double estimate_noise(In<S> D) {
  return measure_noise<S>(D).level;
}

/// One level serves all columns. Says whether theirs are more alike once they are scaled; those of
/// a spectrum, whose peaks have more signal and not as much more noise, are not.
template <ScalarType S>
bool scaling_evens_the_noise(const RobustScales<S>& scales, const std::vector<double>& levels) {
  Sums<5> sums{};  // The count, and the logarithms with their squares: scaled, then as given.
  for (Index j = 0; j < std::ssize(levels); ++j) {
    if (!(levels[j] > 0 && scales.spreads[j] > 0)) continue;
    const double scaled = std::log(levels[j]);
    const double given = scaled + std::log(double{scales.spreads[j]});
    sums += Sums<5>{{1, scaled, scaled * scaled, given, given * given}};
  }
  return !(sums[2] - sums[1] * sums[1] / sums[0] > sums[4] - sums[3] * sums[3] / sums[0]);
}

/// A checkpoint from before state version 3 belongs to the convex estimate.
template <ScalarType S>
RobustPcaOptions with_estimated_noise(const DenseStorage<S>& D, const RobustPcaOptions& given) {
  std::uint32_t version = 3;
  if (CheckpointStore* const store = given.checkpoints) {
    if (const std::vector<std::uint64_t> saved = store->saved(); !saved.empty())
      store->load(saved.back(), [&](std::istream& in) { Archive(in).numbers(version); });
  }
  std::optional<NoiseEstimate> in_scales;
  bool wanted = false;
  if (leaves_units_open(given) && units_differ(D, {}, given.kind)) {
    const Matrix<S> columns =
        D.transposed ? adjoint_of<S>(D.entries, false) : copy_of<S>(D.entries);
    const RobustScales<S> scales(columns, {});
    in_scales = measure_noise<S>(scales.standardised(columns));
    wanted = scaling_evens_the_noise(scales, in_scales->by_column);
  }
  return with_units(D, {}, given, wanted, [&](bool scaled) {
    if (scaled && !in_scales) in_scales = measure_noise<S>(in_own_scales(D, {}));
    const NoiseEstimate found = scaled ? *in_scales : measure_noise<S>(D.entries);
    return version < 3 ? found.convex : found.level;
  });
}
BLWS_DETAIL_PRECOMPILED(with_estimated_noise)

}  // namespace blws::detail
