#pragma once

#include "blws/kernels/dense/precision.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/model/data/offsets.hpp"

namespace blws::detail {

/// A minimiser of the penalised program is a ridge regression on V sqrt(s) in each row, and a joint
/// offset one on a constant.
template <ScalarType S>
RowModel<Wide<S>> ridge_row_model(const Completion<S>& fit, bool joint_offset) {
  using W = Wide<S>;
  const LowRank<S>& X = fit.low_rank;
  RowModel<W> row_model = fit.row_model;
  row_model.holds_offset = joint_offset;
  row_model.noise.resize(X.cols());
  std::fill_n(row_model.noise.data(), X.cols(), 1.0);
  row_model.features.resize(X.cols(), X.rank() + (row_model.holds_offset ? 1 : 0));
  // With lambda = 0, a ridge at the level of the misfit picks the solution of least norm.
  constexpr double rounding = 100 * epsilon<S>;
  const double lambda = std::max({fit.lambda, row_model.misfit, rounding * sum_of(X.s)});
  for (Index j = 0; j < X.cols(); ++j) {
    for (Index k = 0; k < X.rank(); ++k) {
      row_model.features(j, k) = Eigen::numext::conj(W(X.V(j, k))) * std::sqrt(X.s[k] / lambda);
    }
    if (row_model.holds_offset)
      row_model.features(j, X.rank()) = 1 / std::sqrt(std::max(fit.offset_ridge, rounding));
  }
  return row_model;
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
  RowPosterior(const Completion<S>& fit, const RowModel<W>& row_model, const Observations<S>& seen,
               Index row)
      : fit_(fit),
        row_model_(row_model),
        seen_(seen),
        row_(row),
        entries_(entries_of(seen, row)),
        design_(entries_.size, row_model.features.cols()) {
    for (Index k = 0; k < design_.cols(); ++k) {
      for (Index e = 0; e < entries_.size; ++e)
        design_(e, k) = row_model.features(column(e), k) * weight(e);
    }
    factor_ = lower_gram<W>(design_, {});
    for (Index k = 0; k < factor_.rows(); ++k) factor_(k, k) += 1;
    if (!cholesky<W>(factor_)) reject("the model holds a NaN or an infinity");
  }

  /// The coefficients' mean, and the factor of the row's variance.
  [[nodiscard]] std::pair<Vector<W>, double> mean_and_spread() const {
    const S offset =
        row_model_.holds_offset || fit_.row_offsets.size() == 0 ? S(0) : fit_.row_offsets[row_];
    Vector<W> known(entries_.size);
    for (Index e = 0; e < entries_.size; ++e) {
      known[e] = W(standardised(fit_, column(e), seen_.values()[entries_.begin + e]) - offset) *
                 (weight(e) / row_model_.unit);
    }
    Vector<W> pull(design_.cols());
    multiply<W>(Form::adjoint_left, design_, known, pull);
    Vector<W> mean = pull;
    solve_by_cholesky<W>(factor_, mean.data());
    if (row_model_.row_freedom == infinity) return {mean, 1};
    const double distance = sum_of_squares(known.data(), known.size()) -
                            real_dot(pull.data(), mean.data(), mean.size());
    return {mean, (row_model_.row_freedom + distance) /
                      (row_model_.row_freedom + static_cast<double>(entries_.size))};
  }

  /// The standard deviation of the row's true value in a column, in the data's units.
  [[nodiscard]] double deviation(Index col) const {
    const Index k = factor_.rows();
    Vector<W> feature(k);
    for (Index c = 0; c < k; ++c) feature[c] = Eigen::numext::conj(row_model_.features(col, c));
    solve_lower<W>(factor_, feature.data());
    const double spread = row_model_.row_spreads.size() > 0 ? row_model_.row_spreads[row_] : 1;
    const double scale = fit_.column_scales.size() > 0 ? fit_.column_scales[col] : 1;
    return std::sqrt(spread * (row_model_.noise[col] + sum_of_squares(feature.data(), k))) *
           row_model_.unit * scale * row_model_.calibration.value_or(1);
  }

 private:
  [[nodiscard]] Index column(Index entry) const { return seen_.columns()[entries_.begin + entry]; }

  [[nodiscard]] double weight(Index entry) const {
    return is_constant(fit_, column(entry)) ? 0 : 1 / std::sqrt(row_model_.noise[column(entry)]);
  }

  const Completion<S>& fit_;
  const RowModel<W>& row_model_;
  const Observations<S>& seen_;
  Index row_;
  Range entries_;
  Matrix<W> design_;
  Matrix<W> factor_;  ///< Of the coefficients' precision.
};

}  // namespace blws::detail
