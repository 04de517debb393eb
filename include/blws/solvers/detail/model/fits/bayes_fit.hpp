#pragma once

#include "blws/solvers/detail/completion/problem.hpp"
#include "blws/solvers/detail/model/fits/bayes_sweep.hpp"
#include "blws/solvers/detail/model/gauss/row_posterior.hpp"

namespace blws::detail {

/// Variational Bayes on the factors of a fit (Lim and Teh, 2007; Ilin and Raiko, 2010). The nuclear
/// norm shrinks every direction, row and column alike. Here each is shrunk as far as its own
/// evidence asks, priors and noise are learnt from the data, and directions that explain nothing
/// are dropped.
template <ScalarType S>
class BayesFit {
  using W = Wide<S>;

 public:
  BayesFit(CompletionRun<S>& run, const Observations<S>& seen, const Frame<S>& frame)
      : run_(run),
        seen_(seen),
        frame_(frame),
        exact_(seen, frame, run.rows),
        coarse_(seen, frame, run.rows) {
    state_.column_counts = zero_vector<double>(seen.cols());
    seen.for_each(
        [&](Index, Index j, S) { state_.column_counts[j] += frame.scales[j] > 0 ? 1 : 0; });
    run.rows.sum(state_.column_counts.data(), seen.cols());
    state_.row_noise.resize(seen.rows());
    std::fill_n(state_.row_noise.data(), seen.rows(), 1.0);
    for (Index i = 0; i < seen.rows(); ++i) vectors_ += entries_of(seen, i).size > 0 ? 1 : 0;
    vectors_ = run.rows.sum(vectors_) + static_cast<double>(seen.cols());
  }

  /// From the start's row model, or if it has none, from its leading `rank` directions.
  Completion<S> solve(const Completion<S>& start, Index rank, std::optional<double> tolerance) {
    run_.progress.begin_solve();
    Index sweeps = 0;
    if (!run_.checkpointer.resuming()) restart(first_row_model(start, rank), shifts_of(start));
    const Checkpointer::Section section(run_.checkpointer, [&](Archive& archive) {
      state_.fields(archive);
      archive.numbers(sweeps);
      run_.progress.fields(archive);
    });
    Report& report = run_.progress.report;
    for (;;) {
      const SweepResult sweep = single_suffices() ? coarse_.run(state_) : exact_.run(state_);
      const bool settled =
          ++sweeps >= settling_sweeps && sweep.change <= tolerance.value_or(usual_tolerance);
      RowModel<W> rows = row_model();
      const Index dead = sweeps >= settling_sweeps ? drop_dead_directions(rows) : 0;
      report.rank = state_.rank();
      report.primal_residual = 0;
      report.dual_residual = sweep.change;
      report.objective = sweep.misfit / 2 * frame_.unit() * frame_.unit();
      if (!run_.progress.proceed(settled && dead == 0)) return model(start);
      // Dropping directions disturbs the rest, so it waits until it saves a good part of a sweep.
      if (dead > (settled ? 0 : state_.rank() / 8)) {
        restart(rows, column_shifts());
        sweeps = 0;
      }
      run_.checkpointer.save_if_due();
    }
  }

 private:
  /// A further sweep then changes the held-out error by about a ten-thousandth.
  static constexpr double usual_tolerance = 0.004;
  /// A start has no covariances, and this many sweeps bring them back.
  static constexpr Index settling_sweeps = 3;
  /// A direction costs a parameter for each row and column, and noise alone would explain one
  /// variance for each. One that explains this share of that is on its way to zero.
  static constexpr double dead_share = 0.05;

  /// Sums in single precision take half the time, and keep a misfit's leading digits while the
  /// noise is this far above their rounding.
  [[nodiscard]] bool single_suffices() const {
    constexpr double least_noise = 1e-3;
    const double* noise = state_.column_noise.data();
    return *std::min_element(noise, noise + seen_.cols()) > least_noise;
  }

  [[nodiscard]] std::vector<W> shifts_of(const Completion<S>& start) const {
    std::vector<W> shifts(seen_.cols(), 0);
    for (Index j = 0; j < start.column_offsets.size() && frame_.centred; ++j)
      shifts[j] = frame_.standard(j, start.column_offsets[j]);
    return shifts;
  }

  [[nodiscard]] RowModel<W> first_row_model(const Completion<S>& start, Index rank) {
    if (start.row_model.noise.size() > 0) {
      const Vector<double>& spreads = start.row_model.row_spreads;
      std::copy_n(spreads.data(), std::min(spreads.size(), seen_.rows()), state_.row_noise.data());
      state_.row_freedom = start.row_model.row_freedom;
      return start.row_model;
    }
    const LowRank<S>& X = start.low_rank;
    rank = std::min(rank, X.rank());
    const auto m = static_cast<double>(run_.rows.total_rows(seen_.rows()));
    const Sums<3> sums =
        sum_over_entries<3>(seen_, run_.rows, X.rank() + 4, [&](Index i, Index j, S value) {
          const double miss =
              frame_.scales[j] > 0
                  ? std::abs(start.unclipped(X(i, j), i, j) - value) / frame_.scales[j]
                  : 0;
          const double offset = frame_.centred ? std::abs(start.row_offsets[i]) / frame_.unit() : 0;
          return Sums<3>{{miss * miss, offset * offset, 1}};
        });
    const double noise = std::max(sums[0] / sums[2], std::sqrt(epsilon<W>));
    RowModel<W> rows{Matrix<W>(X.cols(), rank + 1), Vector<double>(X.cols())};
    rows.factor_variances = zero_vector<double>(rank + 1);
    // Undoing the shrinkage keeps the weakest directions from being dropped before they are tried.
    const double shrinkage = start.lambda * m * static_cast<double>(X.cols()) / sums[2];
    for (Index j = 0; j < X.cols(); ++j) {
      for (Index k = 0; k < rank; ++k) {
        rows.features(j, k) = Eigen::numext::conj(W(X.V(j, k))) *
                              ((X.s[k] + shrinkage) / frame_.unit() / std::sqrt(m));
      }
      rows.features(j, rank) = std::sqrt(sums[1] / sums[2] + noise / 100);
      rows.noise[j] = noise;
    }
    rows.factor_variances[rank] = noise / 100;
    return rows;
  }

  /// Starts from columns that are known exactly, with their variance counted as noise.
  void restart(const RowModel<W>& rows, const std::vector<W>& shifts) {
    const Index k = rows.features.cols() - 1;
    const Index n = seen_.cols();
    state_.row_prior = {k + 1, identity<W>(k + 2)};
    state_.row_prior.moments(k, k) = frame_.centred ? Eigen::numext::abs2(rows.features(0, k)) : 0;
    state_.column_prior = {k, identity<W>(k + 2)};
    state_.column_means = zeros<W>(k + 2, n);
    state_.column_moments = zeros<W>(packed_size(k + 2), n);
    state_.column_noise.resize(n);
    std::vector<W> sum(packed_size(k + 2), 0);
    for (Index j = 0; j < n; ++j) {
      W* const mean = &state_.column_means(0, j);
      const bool known = j < rows.features.rows();
      for (Index c = 0; c < k && known; ++c) mean[c] = rows.features(j, c);
      mean[k] = 1;
      mean[k + 1] = shifts[j];
      add_packed_square(mean, &state_.column_moments(0, j), k + 2);
      if (state_.column_counts[j] > 0) add_packed_square(mean, sum.data(), k + 2);
      state_.column_noise[j] = known && rows.noise[j] < infinity ? rows.noise[j] : 1;
    }
    state_.column_prior.learn(sum);
    for (Index c = 0; c < k; ++c) state_.column_prior.moments(c, c) += rows.factor_variances[c];
    if (frame_.centred) state_.column_prior.moments(k + 1, k + 1) += rows.factor_variances[k];
  }

  /// The columns' offsets for a row at the mean of the prior.
  [[nodiscard]] std::vector<W> column_shifts() const {
    std::vector<W> shifts(seen_.cols(), 0);
    for (Index j = 0; j < seen_.cols() && frame_.centred; ++j) {
      for (Index p = 0; p < state_.order(); ++p)
        shifts[j] += state_.row_prior.mean(p) * state_.column_means(p, j);
    }
    return shifts;
  }

  /// The rows' prior, made standard. Its last feature is the part of a row's offset that its
  /// factors do not predict. With `about_zero` its mean counts as spread, since no offsets hold it.
  [[nodiscard]] RowModel<W> row_model(bool about_zero = false) const {
    const Index k = state_.rank();
    const Index order = state_.order();
    SidePrior<W> spread = state_.row_prior;
    for (Index p = 0; p <= k && about_zero; ++p)
      spread.moments(p, k + 1) = spread.moments(k + 1, p) = 0;
    const Matrix<W> root = copy_of<W>(in(spread.root()).top(k + 1).left(k + 1));
    RowModel<W> rows{product<W>(adjoint_of<W>(in(state_.column_means).top(k + 1), false), root),
                     state_.column_noise,
                     frame_.unit(),
                     true,
                     state_.row_freedom,
                     state_.row_noise};
    std::vector<W> prior;
    for (Index q = 0; q < order; ++q) {
      for (Index p = q; p < order; ++p)
        prior.push_back(Eigen::numext::conj(state_.row_prior.moments(p, q)));
    }
    std::vector<W> covariance(prior.size());
    std::vector<W> total(prior.size(), 0);
    for (Index j = 0; j < seen_.cols(); ++j) {
      copy_scaled(-1, &state_.column_moments(0, j), covariance.data(), std::ssize(covariance));
      add_packed_square(&state_.column_means(0, j), covariance.data(), order);
      rows.noise[j] += std::max(0.0, -packed_trace(prior.data(), covariance.data(), order));
      add_scaled<W>(-1.0 / static_cast<double>(seen_.cols()), covariance.data(), total.data(),
                    std::ssize(covariance));
    }
    // Those of the factors are shared evenly, since dropping directions turns the rest.
    double factors = 0;
    for (Index j = 0; j < seen_.cols(); ++j)
      factors += (rows.noise[j] - state_.column_noise[j]) / static_cast<double>(seen_.cols());
    rows.factor_variances.resize(k + 1);
    rows.factor_variances[k] = std::max(0.0, std::real(total.back()));
    std::fill_n(rows.factor_variances.data(), k,
                std::max(0.0, factors - rows.factor_variances[k]) /
                    static_cast<double>(std::max<Index>(k, 1)));
    return rows;
  }

  /// Turns the features so that the strongest come first, and drops the dead ones. Gives how many.
  Index drop_dead_directions(RowModel<W>& rows) const {
    const Index k = state_.rank();
    const Index n = seen_.cols();
    // What all columns share is a row's offset, whichever direction carries it.
    Matrix<W> weighted(n, k);
    Matrix<W> shared = zeros<W>(1, k);
    const double entries = std::max(1.0, sum_of(state_.column_counts));
    for (Index c = 0; c < k; ++c) {
      for (Index j = 0; j < n && frame_.centred; ++j)
        shared(0, c) += rows.features(j, c) * (state_.column_counts[j] / entries);
      for (Index j = 0; j < n; ++j) {
        weighted(j, c) = (rows.features(j, c) - shared(0, c)) *
                         std::sqrt(state_.column_counts[j] / state_.column_noise[j]);
      }
    }
    Matrix<W> turn = lower_gram<W>(weighted, {});
    const Index alive = count_above(hermitian_eigen<W>(turn, run_.rows), dead_share * vectors_);
    const double offset =
        std::sqrt(Eigen::numext::abs2(rows.features(0, k)) +
                  squared_norm<W>(product<W>(shared, in(turn).right_of(alive)), {}));
    rows.features = product<W>(in(rows.features).left(k), in(turn).left(alive));
    resize_columns(rows.features, alive + 1);
    std::fill_n(&rows.features(0, alive), n, W(offset));
    rows.factor_variances[alive] = rows.factor_variances[k];
    keep_head(rows.factor_variances, alive + 1);
    return k - alive;
  }

  /// A direction can die too slowly to be dropped before the fit settles. Its part of the fitted
  /// values is by then far below what noise alone would give it, and too small to matter.
  void drop_idle_directions(LowRank<S>& X) const {
    constexpr double idle_share = 0.2;   // Of what noise would give.
    constexpr double negligible = 1e-3;  // Of the largest value.
    const double entries = std::max(1.0, sum_of(state_.column_counts));
    for (Index k = X.rank() - 1; k > 0 && X.s[k] < negligible * X.s[0]; --k) {
      double over_rows = 0;
      double over_columns = 0;
      for (Index i = 0; i < X.rows(); ++i)
        over_rows +=
            Eigen::numext::abs2(X.U(i, k)) * static_cast<double>(entries_of(seen_, i).size);
      for (Index j = 0; j < X.cols(); ++j) {
        over_columns +=
            Eigen::numext::abs2(X.V(j, k)) * state_.column_counts[j] / state_.column_noise[j];
      }
      const double explained =
          std::pow(X.s[k] / frame_.unit(), 2) * run_.rows.sum(over_rows) * over_columns / entries;
      if (explained > idle_share * vectors_) return;
      X.truncate(k);
    }
  }

  [[nodiscard]] Completion<S> model(const Completion<S>& start) const {
    const Index k = state_.rank();
    Completion<S> result = frame_.model(seen_.rows(), column_shifts().data());
    Matrix<W> factors = adjoint_of<W>(in(state_.row_means).top(k), false);
    for (Index i = 0; i < seen_.rows() && frame_.centred; ++i) {
      const bool empty = entries_of(seen_, i).size == 0;
      for (Index c = 0; c < k; ++c)
        factors(i, c) = empty ? 0 : factors(i, c) - state_.row_prior.mean(c);
      if (!empty)
        result.row_offsets[i] =
            S((state_.row_means(k, i) - state_.row_prior.mean(k)) * frame_.unit());
    }
    result.low_rank =
        low_rank_of<S>(std::move(factors), adjoint_of<W>(in(state_.column_means).top(k), false),
                       frame_.unit(), run_.rows);
    drop_idle_directions(result.low_rank);
    result.model = CompletionModel::bayes;
    result.lambda = start.lambda;
    result.offset_ridge = start.offset_ridge;
    result.row_model = row_model(!frame_.centred);
    return result;
  }

  CompletionRun<S>& run_;
  const Observations<S>& seen_;
  const Frame<S>& frame_;
  BayesSweep<S, W> exact_;
  BayesSweep<S, Single<S>> coarse_;
  BayesState<W> state_;
  double vectors_ = 0;  ///< The rows that hold entries, and the columns.
};

template <ScalarType S>
Completion<S> fit_bayes(CompletionRun<S>& run, const Observations<S>& seen, const Frame<S>& frame,
                        const Completion<S>& start, Index rank, std::optional<double> tolerance) {
  return BayesFit<S>(run, seen, frame).solve(start, rank, tolerance);
}
BLWS_DETAIL_PRECOMPILED(fit_bayes)

}  // namespace blws::detail
