#pragma once

#include "blws/kernels/dense/precision.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/model/table/offsets.hpp"
#include "blws/solvers/detail/stored/fields.hpp"

// A Gaussian in factored form: a row is its features times a few coefficients, plus noise.

namespace blws::detail {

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

template <std::floating_point S>
void take_factors_from_fills(Completion<S>& model) {
  const Index m = model.fills.rows();
  const Index n = model.fills.cols();
  Matrix<double> standard(m, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < m; ++i) standard(i, j) = standardised(model, j, model.fills(i, j));
  }
  model.row_offsets = zero_vector<S>(model.column_offsets.size() > 0 ? m : 0);
  model.low_rank = m >= n
                       ? low_rank_of<S>(std::move(standard), identity<double>(n), 1, {})
                       : low_rank_of<S>(identity<double>(m), adjoint_of<double>(standard), 1, {});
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

/// Calls body(row, its posterior) on all threads, for the rows that `wanted` names.
template <ScalarType S>
void for_each_posterior(const Completion<S>& fit, const Observations<S>& seen,
                        FunctionRef<bool(Index)> wanted,
                        FunctionRef<void(Index, const RowPosterior<S>&)> body) {
  const RowModel<Wide<S>> row_model = row_model_of(fit);
  for_each_range(seen.rows(), row_model.features.size() + 1, [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      if (wanted(i)) body(i, RowPosterior<S>(fit, row_model, seen, i));
    }
  });
}

/// The standard deviation in each gap, and 0 at the entries.
template <ScalarType S>
Matrix<Real<S>> deviations_in_gaps(const Completion<S>& fit, const Observations<S>& seen) {
  Matrix<Real<S>> deviations = zeros<Real<S>>(seen.rows(), seen.cols());
  for_each_posterior<S>(
      fit, seen, [&](Index i) { return entries_of(seen, i).size < seen.cols(); },
      [&](Index i, const RowPosterior<S>& posterior) {
        for_each_gap(seen, i,
                     [&](Index j) { deviations(i, j) = to_real<S>(posterior.deviation(j)); });
      });
  return deviations;
}

/// Replaces a model's rows by others, each the posterior mean under what it expects of a row.
template <ScalarType S>
void replace_rows(Completion<S>& model, const Observations<S>& new_rows, const Reduction& rows) {
  RowModel<Wide<S>>& row_model = model.row_model = row_model_of(model);
  // A fitted row model has the row's offset among its features.
  model.row_offsets = zero_vector<S>(model.column_offsets.size() > 0 ? new_rows.rows() : 0);
  if (model.column_offsets.size() > 0 && !row_model.holds_offset) fit_row_offsets(model, new_rows);
  Matrix<Wide<S>> coefficients(new_rows.rows(), row_model.features.cols());
  row_model.row_spreads.resize(new_rows.rows());
  for_each_posterior<S>(
      model, new_rows, [](Index) { return true; },
      [&](Index i, const RowPosterior<S>& posterior) {
        const auto [mean, spread] = posterior.mean_and_spread();
        for (Index k = 0; k < mean.size(); ++k) coefficients(i, k) = mean[k];
        row_model.row_spreads[i] = spread;
      });
  model.low_rank =
      low_rank_of<S>(std::move(coefficients), row_model.features, row_model.unit, rows);
}

}  // namespace blws::detail
