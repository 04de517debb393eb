#pragma once

#include "blws/kernels/precision.hpp"
#include "blws/kernels/tall_svd.hpp"
#include "blws/solvers/detail/model/offsets.hpp"

namespace blws::detail {

/// A minimiser of the penalised program is a ridge regression on V sqrt(s) in each row, and its
/// joint offset one on a constant.
template <ScalarType S>
RowModel<Wide<S>> row_model_of(const Completion<S>& fit) {
  using W = Wide<S>;
  RowModel<W> law = fit.row_model;
  if (law.noise.size() > 0) return law;
  const LowRank<S>& X = fit.low_rank;
  law.holds_offset = fit.model == CompletionModel::convex && fit.column_offsets.size() > 0;
  law.noise.resize(X.cols());
  std::fill_n(law.noise.data(), X.cols(), 1.0);
  law.features.resize(X.cols(), X.rank() + (law.holds_offset ? 1 : 0));
  // With lambda = 0, a ridge at rounding level picks the solution of least norm.
  constexpr double rounding = 100 * epsilon<S>;
  const double lambda = std::max(fit.lambda, rounding * sum_of(X.s));
  for (Index j = 0; j < X.cols(); ++j) {
    for (Index k = 0; k < X.rank(); ++k) {
      law.features(j, k) = Eigen::numext::conj(W(X.V(j, k))) * std::sqrt(X.s[k] / lambda);
    }
    if (law.holds_offset)
      law.features(j, X.rank()) = 1 / std::sqrt(std::max(fit.offset_ridge, rounding));
  }
  return law;
}

/// unit * L transpose(R) in the precision of S, without its zero values. The rows of L may be
/// spread over processes.
template <ScalarType S>
LowRank<S> low_rank_of(Matrix<Wide<S>> L, Matrix<Wide<S>> R, double unit, const Reduction& rows) {
  using W = Wide<S>;
  const Index m = rows.total_rows(L.rows());
  const double size = normalising_scale<W>(rows.max(largest_magnitude(L.data(), L.size())));
  rescale(L, size);
  conjugate<W>(R);
  Random random;
  const Space space{rows, &random};
  LowRank<W> X;
  if (L.cols() <= std::min(m, R.rows())) {
    X = svd_of_product<W>(std::move(L), std::move(R), space);
  } else if (m >= R.rows() || rows.distributed()) {
    X = tall_svd<W>(product<W>(L, R, Form::adjoint_right), {.count = std::min(m, R.rows())}, space);
  } else {
    X = small_svd<W>(product<W>(L, R, Form::adjoint_right), {.count = m}, space);
  }
  if (X.rank() > 0) X.truncate(count_above(X.s, 10 * epsilon<W> * X.s[0]));
  rescale(X.s, unit / size);
  LowRank<S> result{converted<S, W>(X.U), Vector<Real<S>>(X.rank()), converted<S, W>(X.V)};
  convert(X.s.data(), result.s.data(), X.rank());
  fix_signs(result);
  return result;
}

/// What a row's observed entries say of its coefficients.
template <ScalarType S>
class RowPosterior {
  using W = Wide<S>;

 public:
  RowPosterior(const Completion<S>& fit, const RowModel<W>& law, const Observations<S>& seen,
               Index row)
      : fit_(fit),
        law_(law),
        seen_(seen),
        row_(row),
        entries_(entries_of(seen, row)),
        design_(entries_.size, law.features.cols()) {
    for (Index k = 0; k < design_.cols(); ++k) {
      for (Index e = 0; e < entries_.size; ++e)
        design_(e, k) = law.features(column(e), k) * weight(e);
    }
    factor_ = lower_gram<W>(design_, {});
    for (Index k = 0; k < factor_.rows(); ++k) factor_(k, k) += 1;
    if (!cholesky<W>(factor_)) reject("the model holds a NaN or an infinity");
  }

  /// The coefficients' mean, and the factor of the row's variance.
  [[nodiscard]] std::pair<Vector<W>, double> mean_and_spread() const {
    const S offset =
        law_.holds_offset || fit_.row_offsets.size() == 0 ? S(0) : fit_.row_offsets[row_];
    Vector<W> known(entries_.size);
    for (Index e = 0; e < entries_.size; ++e) {
      known[e] = W(standardised(fit_, column(e), seen_.values()[entries_.begin + e]) - offset) *
                 (weight(e) / law_.unit);
    }
    Vector<W> pull(design_.cols());
    multiply<W>(Form::adjoint_left, design_, known, pull);
    Vector<W> mean = pull;
    solve_by_cholesky<W>(factor_, mean.data());
    if (law_.row_freedom == infinity) return {mean, 1};
    const double distance = sum_of_squares(known.data(), known.size()) -
                            real_dot(pull.data(), mean.data(), mean.size());
    return {mean, (law_.row_freedom + distance) /
                      (law_.row_freedom + static_cast<double>(entries_.size))};
  }

  /// The standard deviation of the row's true value in a column, in the data's units.
  [[nodiscard]] double deviation(Index col) const {
    const Index k = factor_.rows();
    Vector<W> feature(k);
    for (Index c = 0; c < k; ++c) feature[c] = Eigen::numext::conj(law_.features(col, c));
    solve_lower<W>(factor_, feature.data());
    const double spread = law_.row_spreads.size() > 0 ? law_.row_spreads[row_] : 1;
    const double scale = fit_.column_scales.size() > 0 ? fit_.column_scales[col] : 1;
    return std::sqrt(spread * (law_.noise[col] + sum_of_squares(feature.data(), k))) * law_.unit *
           scale * law_.calibration.value_or(1);
  }

 private:
  [[nodiscard]] Index column(Index entry) const { return seen_.columns()[entries_.begin + entry]; }

  [[nodiscard]] double weight(Index entry) const {
    return is_constant(fit_, column(entry)) ? 0 : 1 / std::sqrt(law_.noise[column(entry)]);
  }

  const Completion<S>& fit_;
  const RowModel<W>& law_;
  const Observations<S>& seen_;
  Index row_;
  Range entries_;
  Matrix<W> design_;
  Matrix<W> factor_;  ///< Of the coefficients' precision.
};

}  // namespace blws::detail
