#pragma once

#include "blws/solvers/detail/clean/balance.hpp"
#include "blws/solvers/detail/clean/outcome.hpp"
#include "blws/solvers/detail/clean/rank_rule.hpp"
#include "blws/solvers/detail/clean/start.hpp"
#include "blws/solvers/detail/loop/progress.hpp"

namespace blws::detail {

template <ScalarType S>
struct FactorFit {
  Cleaning<S> result;  ///< Without its outliers, and with nothing on its rows.
  CellUnits noise;     ///< The scores' units.
  bool gap = false;    ///< Whether the weakest direction stands well above the noise.
};

/// Low rank L, noise of the levels N, and outliers. From medians, each pass takes
///   Z = the pulls of the misfits (D - L) / N, which leave holes out and hold outliers back;
///   L = N times what stands above the noise in the SVD of L / N + Z;
///   N = the levels of the new misfits.
/// L / N + Z barely changes from pass to pass, so one warm block step gives that SVD.
template <ScalarType S>
FactorFit<S> fit_factors(In<S> D, const KnownCells& known, const CleanOptions& options,
                         const BackendRef<S>& backend) {
  const Reduction& rows = known.rows;
  Progress progress(options.callback, options.max_iterations, rows);
  Random random(options.seed);
  const Space space{rows, &random};
  RankRule<S> ranks(known, options, backend, space);
  CleanSchedule schedule(known);
  const ColumnProfiles<S> columns(D, known, random.fork(0));
  const CellSample sample(known, columns.telling, random.fork(2));
  Misfits<S> misfits(D, known);

  ScaledFit<S> fit = median_fit<S>(D, known, columns, space);
  CellUnits noise;
  const auto judge_the_fit = [&](const NoiseRule& rule) {
    misfits.measure(fit);
    noise = noise_levels(misfits, rows, columns, sample, rule);
    if (schedule.rule().rejects()) return;
    schedule.note(sample.pattern(misfits, noise, schedule.rule().cut));
  };
  judge_the_fit({.fastest_fall = 0.02});  // The first units are the columns' whole spreads.

  for (bool running = true; running;) {
    const std::vector<double> before = sample.sizes(misfits, noise);
    const PullRule rule = schedule.rule();
    const CellUnits balance = balance_of(misfits, known, fit.svd.rank());
    CellUnits units = times(noise, balance);
    const Matrix<S> ones = unit_ones<S>(units, rows);
    const PullSums<S> pulls = misfits.pull(rule, noise, balance, ones);
    fit = ranks.next(fit, std::move(units), ones, misfits.cells(), pulls, schedule);
    judge_the_fit(schedule.noise_rule());

    const PassOutcome pass{
        .rank = fit.svd.rank(),
        .gap = ranks.gap(),
        .waiting = ranks.held_back(),
        .kept = pulls.kept / known.size(),
        .move = ranks.move() / std::sqrt(known.size()),
        .rounding = ranks.rounding() / std::sqrt(known.size()),
        .noise = summarise_noise(noise, known, columns),
        .followed =
            share_followed(before, sample.sizes(misfits, misfits.units()), rule, known.share())};
    progress.report.rank = pass.rank;
    progress.report.primal_residual = pass.move;
    progress.report.products = ranks.products();
    running = progress.proceed(schedule.record(pass) && !ranks.fill_up(pass.rank));
  }

  Cleaning<S> result{.low_rank = in_data_units(fit, space), .cut = options.cut};
  pad_with_zeros(result.low_rank, options.rank.value_or(0), space);
  state_noise(noise, misfits, known, columns, result);
  result.scores = std::move(misfits).scores(noise);
  CleanReport& report = result.report;
  report.empty_columns = known.n - static_cast<Index>(known.width);
  report.patchy = schedule.patchy();
  report.structured = ranks.structured();
  report.rank_limited = ranks.limited();
  static_cast<Report&>(report) = progress.finish();
  return {std::move(result), std::move(noise), ranks.gap()};
}

}  // namespace blws::detail
