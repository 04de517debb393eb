#pragma once

#include "blws/kernels/small_systems.hpp"
#include "blws/solvers/detail/completion/problem.hpp"
#include "blws/solvers/detail/model/row_posterior.hpp"

namespace blws::detail {

/// The mean and covariance of a table's shorter side.
template <ScalarType W>
struct Moments {
  Vector<W> mean{};
  Matrix<W> covariance{};

  void fields(Archive& archive) {
    archive.matrix(mean);
    archive.matrix(covariance);
  }
};

struct CovarianceChoice {
  /// Where a path of ridges starts, and its step: half a decade.
  static constexpr double first_ridge = 0.1;
  static constexpr double ridge_step = 0.31622776601683794;
  /// Student's t with so many degrees of freedom gives an unusual sample about half the weight.
  static constexpr double freedom = 8;

  /// Added to each variance at each step, in units of that variance at the start.
  double ridge = first_ridge;
  bool heavy_tails = false;
};

/// Whether the covariance model suits the data: a table, with an iteration that is affordable.
inline bool covariance_pays(double rows, double cols, double entries) {
  constexpr double affordable = 2e9;  // Multiply-adds: a fraction of a second.
  const double variables = std::min(rows, cols);
  const double density = entries / (rows * cols);
  const double gaps = variables * (1 - density);
  const double work = std::max(rows, cols) * (2 * variables * variables + gaps * gaps * gaps);
  return variables > 1 && density >= table_density && work <= std::max(affordable, 500 * entries);
}

/// With one short side, no direction need be dropped: this learns that side's whole covariance by
/// EM (Dempster, Laird and Rubin, 1977), and fills each gap with its mean given the rest of its
/// sample. The samples are the rows of a tall table, and the columns of a wide one.
template <ScalarType S>
class CovarianceFit {
  using W = Wide<S>;

 public:
  CovarianceFit(CompletionRun<S>& run, const Observations<S>& seen, const Frame<S>& frame)
      : run_(run),
        frame_(frame),
        local_rows_(seen.rows()),
        wide_(run.rows.total_rows(seen.rows()) < seen.cols()),
        samples_over_(wide_ ? Reduction() : run.rows) {
    const Index variables = wide_ ? run.rows.total_rows(seen.rows()) : seen.cols();
    values_ = zeros<W>(variables, wide_ ? seen.cols() : seen.rows());
    Matrix<double> known = zeros<double>(values_.rows(), values_.cols());
    seen.for_each([&](Index i, Index j, S value) {
      const Index cell = wide_ ? run.rows.first_row() + i + j * variables : j + i * variables;
      values_.data()[cell] = frame.standard(j, value);
      known.data()[cell] = 1;
    });
    if (wide_) {  // Its few rows are not worth sharing out.
      run.rows.sum(values_.data(), values_.size());
      run.rows.sum(known.data(), known.size());
    }
    list_gaps(known);
    variances_ = zeros<double>(values_.rows(), values_.cols());
  }

  /// Runs EM from `moments`, which may be empty, and leaves the result there.
  Completion<S> solve(Moments<W>& moments, const CovarianceChoice& choice,
                      std::optional<double> tolerance) {
    run_.progress.begin_solve();
    if (moments.mean.size() == 0) moments = first_;
    filled_ = zeros<W>(values_.rows(), values_.cols());
    const Checkpointer::Section section(run_.checkpointer, [&](Archive& archive) {
      moments.fields(archive);
      archive.matrix(filled_);
      run_.progress.fields(archive);
    });
    Report& report = run_.progress.report;
    for (int steps = section.resumed() ? 1 : 0;; ++steps) {
      const Expectation e = expect(moments, choice);
      report.rank = values_.rows();
      report.primal_residual = 0;
      report.dual_residual = std::sqrt(ratio(e.sums[0], e.sums[1]));
      report.objective = e.sums[2] / 2;
      const bool settled = steps > 0 && report.dual_residual <= tolerance.value_or(usual_tolerance);
      if (!run_.progress.proceed(settled)) return model(moments, e, choice);
      maximise(e, choice, moments);
      run_.checkpointer.save_if_due();
    }
  }

 private:
  /// On the fills' change, in their own standard deviations.
  static constexpr double usual_tolerance = 0.01;

  struct Expectation {
    Matrix<W> precision;
    Matrix<W> doubt;         ///< The sum of the gaps' covariances.
    Vector<double> weights;  ///< Of the samples.
    /// The fills' squared change and their variance, and the samples' squared distances.
    Sums<3> sums{};
  };

  void list_gaps(const Matrix<double>& known) {
    const Index n = values_.rows();
    Matrix<W> sums = zeros<W>(n, 3);
    gaps_.resize(values_.cols());
    std::vector<double> counts(values_.cols());
    for (Index s = 0; s < values_.cols(); ++s) {
      for (Index v = 0; v < n; ++v) {
        if (known(v, s) == 0) gaps_[s].push_back(static_cast<std::int32_t>(v));
        sums(v, 0) += known(v, s);
        sums(v, 1) += values_(v, s);
        sums(v, 2) += Eigen::numext::abs2(values_(v, s));
      }
      counts[s] = static_cast<double>(gaps_[s].size());
    }
    order_ = decreasing_order(counts);
    samples_over_.sum(sums.data(), sums.size());
    first_ = {zero_vector<W>(n), identity<W>(n)};
    for (Index v = 0; v < n; ++v) {
      const double count = std::real(sums(v, 0));
      if (count > 0 && frame_.centred) first_.mean[v] = sums(v, 1) / count;
      // The frame has scaled the columns, if that was wanted; rows get their scales here.
      const double variance =
          ratio(std::real(sums(v, 2)), count) - Eigen::numext::abs2(first_.mean[v]);
      if (wide_ && count >= few_entries) first_.covariance(v, v) = std::max(variance, 1e-6);
    }
  }

  /// Fills each sample's gaps with their conditional means.
  Expectation expect(const Moments<W>& moments, const CovarianceChoice& choice) {
    const Index n = values_.rows();
    const Index count = values_.cols();
    Matrix<W> root = moments.covariance;
    if (!cholesky<W>(root))
      reject("covariance_ridge is ", choice.ridge, "; it is too small for this data");
    Expectation e{inverse_by_cholesky<W>(root), zeros<W>(n, n), Vector<double>(count)};

    Matrix<W> centred = values_;
    for (Index s = 0; s < count; ++s) {
      add_scaled<W>(-1, moments.mean.data(), &centred(0, s), n);
      for (const Index v : gaps_[s]) centred(v, s) = 0;
    }
    const Matrix<W> pulls = product<W>(e.precision, centred);
    constexpr int lanes = SmallSystems<W>::lanes;
    const int parts = parts_for(count * n * n);
    std::vector<Expectation> partial(parts, {{}, e.doubt, {}});
    for_each_part(parts, [&](int part) {
      SmallSystems<W> systems;
      for (Index first = Index{part} * lanes; first < count; first += Index{parts} * lanes) {
        const Index order = std::ssize(gaps_[order_[first]]) + 1;
        const auto batch = static_cast<int>(std::min<Index>(lanes, count - first));
        systems.reset(order);
        for (int lane = 0; lane < batch; ++lane) {
          const std::vector<std::int32_t>& gaps = gaps_[order_[first + lane]];
          for (Index q = 0; q < std::ssize(gaps); ++q) {
            const Index top = packed_index(order, 0, q);
            for (Index p = q; p < std::ssize(gaps); ++p)
              systems.packed(lane, top + p) = e.precision(gaps[p], gaps[q]);
            systems.set(lane, q, order - 1, -pulls(gaps[q], order_[first + lane]));
          }
        }
        systems.solve(order - 1);
        for (int lane = 0; lane < batch; ++lane) {
          const Index s = order_[first + lane];
          const double distance =
              fill(s, moments, systems, lane, order, &pulls(0, s), &centred(0, s), partial[part]);
          const auto observed = static_cast<double>(n - std::ssize(gaps_[s]));
          constexpr double freedom = CovarianceChoice::freedom;
          e.weights[s] = observed == 0        ? 0
                         : choice.heavy_tails ? (freedom + observed) / (freedom + distance)
                                              : 1;
        }
      }
    });
    for (const Expectation& piece : partial) {
      add_scaled<W>(1, piece.doubt.data(), e.doubt.data(), n * n);
      e.sums += piece.sums;
    }
    samples_over_.sum(e.doubt.data(), n * n);
    samples_over_.sum(e.sums.data(), 3);
    return e;
  }

  /// Takes one sample's solved system, and gives its squared Mahalanobis distance.
  double fill(Index s, const Moments<W>& moments, SmallSystems<W>& systems, int lane, Index order,
              const W* pull, const W* centred, Expectation& tally) {
    const Index n = values_.rows();
    const std::vector<std::int32_t>& gaps = gaps_[s];
    double distance = real_dot(centred, pull, n);
    std::vector<W> before(&filled_(0, s), &filled_(0, s) + n);
    std::copy_n(&values_(0, s), n, &filled_(0, s));
    for (Index q = 0; q < std::ssize(gaps); ++q) {
      const W x = systems.get(lane, q, order - 1);
      distance += std::real(Eigen::numext::conj(x) * pull[gaps[q]]);
      filled_(gaps[q], s) = moments.mean[gaps[q]] + x;
      if (std::ssize(gaps) == n) continue;  // An empty sample teaches nothing.
      const Index top = packed_index(order, 0, q);
      for (Index p = q; p < std::ssize(gaps); ++p)
        tally.doubt(gaps[p], gaps[q]) -= systems.packed(lane, top + p);
      const double variance = variances_(gaps[q], s) = -std::real(systems.packed(lane, top + q));
      tally.sums += {{Eigen::numext::abs2(filled_(gaps[q], s) - before[gaps[q]]), variance, 0}};
    }
    tally.sums[2] += distance;
    return std::max(distance, 0.0);
  }

  /// The filled samples less the mean, one in each row.
  [[nodiscard]] Matrix<W> deviations(const Vector<W>& mean) const {
    Matrix<W> centred = filled_;
    for (Index s = 0; s < centred.cols(); ++s)
      add_scaled<W>(-1, mean.data(), &centred(0, s), centred.rows());
    return adjoint_of<W>(centred, false);
  }

  void maximise(const Expectation& e, const CovarianceChoice& choice, Moments<W>& moments) const {
    const Index n = values_.rows();
    const double total = samples_over_.sum(sum_of(e.weights));
    if (frame_.centred) {
      moments.mean = zero_vector<W>(n);
      for (Index s = 0; s < filled_.cols(); ++s)
        add_scaled<W>(e.weights[s] / total, &filled_(0, s), moments.mean.data(), n);
      samples_over_.sum(moments.mean.data(), n);
    }
    Matrix<W> weighted = deviations(moments.mean);
    const Vector<double> roots = roots_of(e.weights);
    for (Index v = 0; v < n; ++v) {
      for (Index s = 0; s < weighted.rows(); ++s)
        weighted(s, v) = Eigen::numext::conj(weighted(s, v)) * roots[s];
    }
    moments.covariance = lower_gram<W>(weighted, samples_over_);
    add_scaled<W>(1, e.doubt.data(), moments.covariance.data(), n * n);
    rescale(moments.covariance, 1 / total);
    for (Index v = 0; v < n; ++v)
      moments.covariance(v, v) += choice.ridge * first_.covariance(v, v);
  }

  /// A row model cannot follow each gap of a wide table, so it takes their variances as a factor
  /// for each column times one for each row.
  void describe_wide_noise(RowModel<W>& law, Range mine) const {
    Vector<double> rows = zero_vector<double>(values_.rows());
    Vector<double> counts = rows;
    for (Index s = 0; s < values_.cols(); ++s) {
      const bool empty = std::ssize(gaps_[s]) == values_.rows();
      double sum = 0;
      for (const Index v : gaps_[s])
        sum += empty ? 1 : variances_(v, s) / std::real(first_.covariance(v, v));
      if (sum > 0) law.noise[s] = sum / static_cast<double>(gaps_[s].size());
      for (const Index v : gaps_[s]) {
        rows[v] += variances_(v, s) / law.noise[s];
        counts[v] += empty ? 0 : 1;
      }
    }
    law.row_spreads.resize(mine.size);
    for (Index v = mine.begin; v < mine.end(); ++v) {
      law.row_spreads[v - mine.begin] =
          (rows[v] + std::real(first_.covariance(v, v))) / (counts[v] + 1);
    }
  }

  /// The ridge is the noise, and the rest of each filled sample is the low-rank term. In a gap that
  /// is the conditional mean itself.
  Completion<S> model(const Moments<W>& moments, const Expectation& e,
                      const CovarianceChoice& choice) const {
    const Index n = values_.rows();
    Matrix<W> smoother = identity<W>(n);
    for (Index q = 0; q < n; ++q) {
      for (Index p = 0; p < n; ++p)
        smoother(p, q) -= choice.ridge * first_.covariance(p, p) * e.precision(p, q);
    }
    Completion<S> result = frame_.model(local_rows_, wide_ ? nullptr : moments.mean.data());
    RowModel<W>& law = result.row_model;
    law = {.noise = Vector<double>(wide_ ? values_.cols() : n),
           .unit = frame_.unit(),
           .holds_offset = !wide_};
    std::fill_n(law.noise.data(), law.noise.size(), choice.ridge);
    if (wide_) {
      const Range mine{run_.rows.first_row(), local_rows_};
      result.low_rank = low_rank_of<S>(copy_of<W>(in(smoother).band(mine)),
                                       deviations(moments.mean), law.unit, run_.rows);
      for (Index i = 0; i < result.row_offsets.size(); ++i)
        result.row_offsets[i] = S(moments.mean[mine.begin + i] * law.unit);
      describe_wide_noise(law, mine);
      law.features = converted<W, S>(scaled_columns<S>(result.low_rank.V, result.low_rank.s));
      conjugate<W>(law.features);
      rescale(law.features, 1 / (law.unit * std::sqrt(static_cast<double>(n))));
    } else {
      result.low_rank = low_rank_of<S>(deviations(moments.mean), smoother, law.unit, run_.rows);
      law.features = moments.covariance;
      Vector<double> signal = hermitian_eigen<W>(law.features, run_.rows);
      for (Index v = 0; v < n; ++v) signal[v] = std::max(0.0, signal[v] - choice.ridge);
      law.features = scaled_columns<W>(law.features, roots_of(signal));
      if (choice.heavy_tails) law.row_freedom = CovarianceChoice::freedom;
      law.row_spreads = e.weights;
      for (Index i = 0; i < local_rows_; ++i)
        law.row_spreads[i] = e.weights[i] > 0 ? 1 / e.weights[i] : 1;
    }
    result.model = CompletionModel::covariance;
    result.covariance_ridge = choice.ridge;
    result.heavy_tails = choice.heavy_tails;
    return result;
  }

  CompletionRun<S>& run_;
  const Frame<S>& frame_;
  Index local_rows_;
  bool wide_;
  Reduction samples_over_;
  Matrix<W> values_;  ///< A column for each sample, with zeros in the gaps.
  Matrix<W> filled_;
  Matrix<double> variances_;  ///< Of the fills; 0 elsewhere.
  std::vector<std::vector<std::int32_t>> gaps_;
  std::vector<Index> order_;  ///< The samples by falling number of gaps, so that a batch is even.
  Moments<W> first_;
};

template <ScalarType S>
Completion<S> fit_covariance(CompletionRun<S>& run, const Observations<S>& seen,
                             const Frame<S>& frame, Moments<Wide<S>>& moments,
                             const CovarianceChoice& choice, std::optional<double> tolerance) {
  return CovarianceFit<S>(run, seen, frame).solve(moments, choice, tolerance);
}
BLWS_DETAIL_PRECOMPILED(fit_covariance)

}  // namespace blws::detail
