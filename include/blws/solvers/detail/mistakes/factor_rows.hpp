#pragma once

#include "blws/solvers/detail/mistakes/hidden_groups.hpp"
#include "blws/solvers/detail/mistakes/reference.hpp"
#include "blws/solvers/detail/model/table/entries.hpp"

namespace blws::detail {

/// As `sample_of`.
inline Matrix<double> sample_without_states(Index count, Index width, const Reduction& rows,
                                            FunctionRef<bool(Index)> is_state,
                                            FunctionRef<void(Index, double*)> read) {
  constexpr Index enough = 2000;
  const Matrix<double> sample =
      sample_of(count, width + 1, rows, enough, [&](Index i, double* values) {
        read(i, values);
        values[width] = is_state(i) ? 1 : 0;
      });
  const Matrix<double> others = only(sample, [&](Index i) { return sample(width, i) == 0; });
  return copy_of<double>(in(others).band({0, width}));
}

/// From the sizes of a row's scores, one at a time.
class MisfitTally {
 public:
  void add(Index column, double score) {
    if (std::isnan(score)) return;
    ++known_;
    squares_ += std::min(score * score, even_score * even_score);
    if (score > worst_ || known_ == 1) column_ = column;
    worst_ = std::max(worst_, score);
  }

  /// `level` is the row's noise, and `within` the mean square of its standard coefficients.
  [[nodiscard]] RowMeasures measures(double level, double within) const {
    const double from = known_ > 0 ? level * level * squares_ / known_ : 1;
    return {{std::cbrt(from), std::cbrt(within), std::cbrt(within),
             odds_power * std::log(std::max(worst_, 1.0) / even_score)},
            column_};
  }

 private:
  double known_ = 0;
  double squares_ = 0;
  double worst_ = 0;
  Index column_ = 0;
};

/// A fit's rows as points. Their coefficients are counted in the errors that the noise gives them.
template <ScalarType S>
class Coefficients {
 public:
  Coefficients(const Cleaning<S>& fit, const Reduction& rows, FunctionRef<bool(Index)> is_state)
      : units(fit.low_rank.rank()), U_(fit.low_rank.U) {
    const LowRank<S>& L = fit.low_rank;
    for (Index k = 0; k < L.rank(); ++k) {
      for (Index j = 0; j < L.cols(); ++j) {
        if (fit.column_noise[j] > 0)
          units[k] += std::norm(Wide<S>(L.V(j, k)) * (double{L.s[k]} / fit.column_noise[j]));
      }
      units[k] = units[k] > 0 ? 1 / std::sqrt(units[k]) : 1;
    }
    Matrix<double> sample = sample_without_states(U_.rows(), size(), rows, is_state,
                                                  [&](Index i, double* t) { read(i, t); });
    const std::vector<bool> hidden =
        HiddenGroups(sample, std::vector<double>(size(), 1), size()).find(Random());
    sample = only(sample, [&](Index i) { return !hidden[i]; });
    take_moments(sample);
    // Rows that lie far out alone are left out too.
    const std::vector<double> squares = mean_squares(sample);
    const double far = 3 * quantile(squares, 1 - largest_odd_share, {});
    take_moments(only(sample, [&](Index i) { return squares[i] <= far; }));
  }

  /// Of each row's standard coefficients.
  [[nodiscard]] std::vector<double> mean_squares() const {
    Matrix<double> all(size(), U_.rows());
    for (Index i = 0; i < U_.rows() && size() > 0; ++i) read(i, &all(0, i));
    return mean_squares(std::move(all));
  }

  std::vector<double> units;
  Vector<double> mean;
  Matrix<double> root;  ///< The Cholesky factor of their covariance.

 private:
  static constexpr Index parts = is_complex<S> ? 2 : 1;
  [[nodiscard]] Index size() const { return parts * U_.cols(); }

  void read(Index i, double* t) const {
    for (Index k = 0; k < U_.cols(); ++k) {
      *t++ = std::real(U_(i, k)) / units[k];
      if constexpr (is_complex<S>) *t++ = U_(i, k).imag() / units[k];
    }
  }

  void take_moments(Matrix<double> sample) {
    const auto count = static_cast<double>(std::max<Index>(sample.cols(), 1));
    mean = zero_vector<double>(size());
    root = identity<double>(size());
    if (sample.size() == 0) return;
    for (Index i = 0; i < sample.cols(); ++i)
      add_scaled<double>(1 / count, &sample(0, i), mean.data(), size());
    for (Index i = 0; i < sample.cols(); ++i)
      add_scaled<double>(-1, mean.data(), &sample(0, i), size());
    root = product<double>(sample, sample, Form::adjoint_right);
    rescale(root, 1 / count);
    for (Index k = 0; k < size(); ++k) root(k, k) += 1 + 1e-9 * root(k, k);
    if (!cholesky<double>(root)) root = identity<double>(size());
  }

  [[nodiscard]] std::vector<double> mean_squares(Matrix<double> points) const {
    std::vector<double> squares(points.cols());
    for_each_range(size() > 0 ? points.cols() : 0, root.size(), [&](Range range) {
      for (Index i = range.begin; i < range.end(); ++i) {
        add_scaled<double>(-1, mean.data(), &points(0, i), size());
        solve_lower<double>(root, &points(0, i));
        squares[i] = sum_of_squares(&points(0, i), size()) / static_cast<double>(size());
      }
    });
    return squares;
  }

  const Matrix<S>& U_;
};

/// The factors as a Gaussian: a row is the centres, plus the loadings times standard coefficients
/// plus standard noise, both in the columns' spreads.
template <std::floating_point S>
void store_factors(const Coefficients<S>& coefficients, Index height, Cleaning<S>& fit) {
  const LowRank<S>& L = fit.low_rank;
  CleanReference& reference = fit.reference;
  reference.structured = fit.report.structured;
  reference.columns = zeros<double>(L.cols(), ColumnField::count);
  reference.loadings = zeros<double>(L.cols(), L.rank());
  // A new row meets the error of the columns' factors too.
  const double widening =
      std::sqrt(1 + static_cast<double>(L.rank()) / static_cast<double>(height));
  for (Index j = 0; j < L.cols(); ++j) {
    const double spread = reference.columns(j, ColumnField::spread) =
        widening * fit.column_noise[j];
    reference.columns(j, ColumnField::noise) = fit.column_noise[j];
    for (Index k = 0; k < L.rank(); ++k) {
      const double loading = double{L.V(j, k)} * L.s[k] * coefficients.units[k];
      reference.columns(j, ColumnField::centre) += loading * coefficients.mean[k];
      for (Index c = 0; c <= k && spread > 0; ++c)
        reference.loadings(j, c) += loading / spread * coefficients.root(k, c);
    }
  }
}

/// Gives a fit by factors its verdicts on the rows, and its reference.
template <ScalarType S>
void score_factor_rows(Cleaning<S>& fit, const Reduction& rows, FunctionRef<bool(Index)> is_state) {
  const Index m = fit.scores.rows();
  const Index n = fit.scores.cols();
  const Coefficients<S> coefficients(fit, rows, is_state);
  const std::vector<double> squares = coefficients.mean_squares();
  std::vector<RowMeasures> measures(m);
  for_each_range(m, 4 * n, [&](Range range) {
    constexpr Index band = 1024;
    for (Index first = range.begin; first < range.end(); first += band) {
      std::vector<MisfitTally> tallies(std::min(band, range.end() - first));
      for (Index j = 0; j < n; ++j) {
        for (Index k = 0; k < std::ssize(tallies); ++k)
          tallies[k].add(j, std::abs(fit.scores(first + k, j)));
      }
      for (Index i = first; i < first + std::ssize(tallies); ++i)
        measures[i] = tallies[i - first].measures(fit.row_noise[i], squares[i]);
    }
  });
  const Matrix<double> sample =
      sample_without_states(m, RowMeasures::count, rows, is_state, [&](Index i, double* values) {
        std::copy_n(measures[i].values.data(), RowMeasures::count, values);
      });
  const double within = least_spread_of_root(fit.low_rank.rank());
  fit.reference.usual = usual_measures(sample, {{least_spread_of_root(n), within, within, 0.5}});
  fit.row_scores.resize(m);
  fit.row_columns.resize(m);
  for (Index i = 0; i < m; ++i) {
    fit.row_scores[i] = is_state(i) ? 0 : row_score(measures[i], fit.reference.usual);
    fit.row_columns[i] = measures[i].column;
  }
  if constexpr (!is_complex<S>) store_factors(coefficients, rows.total_rows(m), fit);
}

}  // namespace blws::detail
