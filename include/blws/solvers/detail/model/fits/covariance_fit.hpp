#pragma once

#include "blws/solvers/detail/completion/problem.hpp"
#include "blws/solvers/detail/model/fits/covariance_em.hpp"
#include "blws/solvers/detail/model/gauss/row_posterior.hpp"

namespace blws::detail {

/// How much of a table the covariance can be learnt from, at a fraction of a second for each step.
struct CovarianceBudget {
  double variables = 0;
  double samples = 0;
  double density = 0;
  double affordable_samples = 0;

  template <ScalarType S>
  CovarianceBudget(const Observations<S>& seen, const Reduction& rows) {
    constexpr double affordable = 2e9;  // Multiply-adds.
    const auto m = static_cast<double>(rows.total_rows(seen.rows()));
    const auto n = static_cast<double>(seen.cols());
    const double entries = rows.sum(static_cast<double>(seen.size()));
    variables = std::min(m, n);
    samples = std::max(m, n);
    density = entries / (m * n);
    const double work = 2 * variables * variables + std::pow(variables * (1 - density), 3);
    affordable_samples = std::max(affordable, 500 * entries) / work;
  }

  /// With fewer samples than this, the covariance is too noisy to compete.
  [[nodiscard]] double least_samples() const { return std::min(samples, 4 * variables); }

  /// The share of the samples to learn from. At 100 for each variable, the rest would lower the
  /// error by half a percent.
  [[nodiscard]] double share() const {
    const double enough = std::max(2e4, 100 * variables);
    return std::max(least_samples(), std::min(affordable_samples, enough)) / samples;
  }
};

/// With one short side, no direction need be dropped: this learns that side's whole covariance, and
/// fills each gap with its mean given the rest of its sample.
template <ScalarType S>
class CovarianceFit {
  using W = Wide<S>;

 public:
  CovarianceFit(CompletionRun<S>& run, const Observations<S>& seen, const Frame<S>& frame)
      : run_(run),
        frame_(frame),
        mine_{run.rows.first_row(), seen.rows()},
        em_(seen, frame, run.rows),
        share_(CovarianceBudget(seen, run.rows).share()),
        all_(em_.drawn(1)),
        some_(em_.drawn(share_)) {}

  /// Learns from some of the samples, starting at `moments` unless those are empty, and fills all.
  Completion<S> trial(Moments<W>& moments, const CovarianceSettings& settings) {
    iterate(some_, moments, settings, usual_tolerance);
    if (share_ < 1) em_.expect(all_, moments, settings);
    return model(moments, settings);
  }

  /// Learns from all. It first walks down the ridges on some, since EM creeps at a small ridge from
  /// a cold start.
  Completion<S> solve(const CovarianceSettings& goal) {
    constexpr double step = CovarianceSettings::ridge_step;
    Moments<W> moments;
    CovarianceSettings now{.heavy_tails = goal.heavy_tails};
    const Checkpointer::Section section(run_.checkpointer,
                                        [&](Archive& archive) { archive.numbers(now.ridge); });
    const auto cancelled = [&] { return run_.progress.cancelled(); };
    for (; now.ridge * std::sqrt(step) > goal.ridge && !cancelled(); now.ridge *= step)
      iterate(some_, moments, now, usual_tolerance);
    if (share_ < 1 && !cancelled() && !run_.checkpointer.resuming())
      iterate(some_, moments, goal, usual_tolerance);
    if (cancelled()) {
      em_.expect(all_, moments, goal);
      run_.progress.report.status = Status::cancelled;
    } else {
      iterate(all_, moments, goal, run_.options.tolerance.value_or(usual_tolerance));
    }
    return model(moments, goal);
  }

 private:
  /// On the fills' change, in their own standard deviations.
  static constexpr double usual_tolerance = 0.01;

  void iterate(const std::vector<Index>& chosen, Moments<W>& moments,
               const CovarianceSettings& settings, double tolerance) {
    run_.progress.begin_solve();
    if (moments.mean.size() == 0) moments = em_.start;
    const Checkpointer::Section section(run_.checkpointer, [&](Archive& archive) {
      moments.fields(archive);
      archive.matrix(em_.samples.values);
      run_.progress.fields(archive);
    });
    Report& report = run_.progress.report;
    for (int steps = section.resumed() ? 1 : 0;; ++steps) {
      auto expected = em_.expect(chosen, moments, settings);
      report.rank = em_.samples.width();
      report.primal_residual = 0;
      report.dual_residual = std::sqrt(ratio(expected.sums[0], expected.sums[1]));
      report.objective = expected.sums[2] / 2;
      if (!run_.progress.proceed(steps > 0 && report.dual_residual <= tolerance)) return;
      em_.maximise(std::move(expected), settings.ridge, moments);
      run_.checkpointer.save_if_due();
    }
  }

  /// The ridge is the noise, and the rest of each filled sample is the low-rank term. In a gap that
  /// is the conditional mean itself. This uses up the samples.
  Completion<S> model(const Moments<W>& moments, const CovarianceSettings& settings) {
    Sheet<W>& samples = em_.samples;
    const Index n = samples.width();
    Matrix<W> smoother = identity<W>(n);
    for (Index q = 0; q < n; ++q) {
      for (Index p = 0; p < n; ++p)
        smoother(p, q) -= settings.ridge * em_.start.covariance(p, p) * em_.precision(p, q);
    }
    for (Index s = 0; s < samples.height(); ++s)
      add_scaled<W>(-1, moments.mean.data(), &samples.values(0, s), n);
    Matrix<W> deviations = adjoint_of<W>(samples.values, false);
    samples.values = Matrix<W>();

    Completion<S> result = frame_.model(mine_.size, em_.wide ? nullptr : moments.mean.data());
    result.model = CompletionModel::covariance;
    result.covariance_ridge = settings.ridge;
    result.heavy_tails = settings.heavy_tails;
    RowModel<W>& rows = result.row_model;
    rows = {.noise = Vector<double>(result.low_rank.cols()),
            .unit = frame_.unit(),
            .holds_offset = !em_.wide};
    std::fill_n(rows.noise.data(), rows.noise.size(), settings.ridge);
    if (em_.wide) {
      result.low_rank = low_rank_of<S>(copy_of<W>(in(smoother).band(mine_)), std::move(deviations),
                                       rows.unit, run_.rows);
      describe_wide_rows(result, moments);
    } else {
      result.low_rank = low_rank_of<S>(std::move(deviations), smoother, rows.unit, run_.rows);
      describe_tall_rows(rows, moments, settings);
    }
    return result;
  }

  void describe_tall_rows(RowModel<W>& rows, const Moments<W>& moments,
                          const CovarianceSettings& settings) const {
    rows.features = moments.covariance;
    Vector<double> signal = hermitian_eigen<W>(rows.features, run_.rows);
    for (Index v = 0; v < signal.size(); ++v) signal[v] = std::max(0.0, signal[v] - settings.ridge);
    rows.features = scaled_columns<W>(rows.features, roots_of(signal));
    if (settings.heavy_tails) rows.row_freedom = CovarianceSettings::freedom;
    rows.row_spreads.resize(mine_.size);
    for (Index i = 0; i < mine_.size; ++i)
      rows.row_spreads[i] = em_.weights[i] > 0 ? 1 / em_.weights[i] : 1;
  }

  /// A row model cannot follow each gap of a wide table, so it takes their variances as a factor
  /// for each column times one for each row.
  void describe_wide_rows(Completion<S>& result, const Moments<W>& moments) const {
    RowModel<W>& rows = result.row_model;
    const Index n = moments.mean.size();
    const auto first_variance = [&](Index v) { return std::real(em_.start.covariance(v, v)); };
    Vector<double> sums = zero_vector<double>(n);
    Vector<double> counts = sums;
    for (Index s = 0; s < rows.noise.size(); ++s) {
      const auto gaps = em_.samples.gaps(s);
      const Index count = std::ssize(gaps);
      if (count == n) rows.noise[s] = 1;
      if (count == n) continue;
      const double* variances = em_.variances.data() + em_.samples.starts[s];
      double sum = 0;
      for (Index q = 0; q < count; ++q) sum += variances[q] / first_variance(gaps[q]);
      if (sum > 0) rows.noise[s] = sum / static_cast<double>(count);
      for (Index q = 0; q < count; ++q) {
        sums[gaps[q]] += variances[q] / rows.noise[s];
        ++counts[gaps[q]];
      }
    }
    rows.row_spreads.resize(mine_.size);
    for (Index v = mine_.begin; v < mine_.end(); ++v) {
      rows.row_spreads[v - mine_.begin] = (sums[v] + first_variance(v)) / (counts[v] + 1);
      if (frame_.centred) result.row_offsets[v - mine_.begin] = S(moments.mean[v] * rows.unit);
    }
    rows.features = converted<W, S>(scaled_columns<S>(result.low_rank.V, result.low_rank.s));
    conjugate<W>(rows.features);
    rescale(rows.features, 1 / (rows.unit * std::sqrt(static_cast<double>(n))));
  }

  CompletionRun<S>& run_;
  const Frame<S>& frame_;
  Range mine_;  ///< This process's rows.
  CovarianceEm<S> em_;
  double share_;
  std::vector<Index> all_;
  std::vector<Index> some_;
};

/// A trial that goes on from `moments` and leaves its own there, or if that is null, the final fit.
template <ScalarType S>
Completion<S> fit_covariance(CompletionRun<S>& run, const Observations<S>& seen,
                             const Frame<S>& frame, const CovarianceSettings& settings,
                             Moments<Wide<S>>* moments) {
  CovarianceFit<S> fit(run, seen, frame);
  return moments != nullptr ? fit.trial(*moments, settings) : fit.solve(settings);
}
BLWS_DETAIL_PRECOMPILED(fit_covariance)

}  // namespace blws::detail
