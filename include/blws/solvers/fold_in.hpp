#pragma once

#include "blws/kernels/tall_svd.hpp"
#include "blws/solvers/detail/model/coverage.hpp"
#include "blws/solvers/detail/model/offsets.hpp"

namespace blws {
namespace detail {

template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  const Stopwatch clock;
  const LowRank<S>& X = fit.low_rank;
  require_factors("fit.low_rank", X, X.rows(), X.cols());
  require_nonempty("new_rows", new_rows.rows(), new_rows.cols());
  require_shape("new_rows", new_rows.rows(), new_rows.cols(), new_rows.rows(), X.cols());

  Completion<S> model{.low_rank = LowRank<S>::zero(new_rows.rows(), X.cols()),
                      .column_offsets = fit.column_offsets,
                      .column_scales = fit.column_scales,
                      .clip = fit.clip,
                      .lambda = fit.lambda,
                      .offset_ridge = fit.offset_ridge,
                      .coverage = coverage(new_rows, {})};
  if (fit.column_offsets.size() > 0) fit_row_offsets(model, new_rows);

  if (X.rank() > 0) {
    const std::vector<S> centred = remainders(model, new_rows);
    const std::vector<S>& values = centred.empty() ? new_rows.values() : centred;
    const auto unit = to_real<S>(normalising_scale<S>(X.s[0]));
    const Vector<Real<S>> roots = (X.s * unit).cwiseSqrt();
    const Matrix<S> features = scaled_columns<S>(X.V, roots).conjugate();
    Matrix<S> coefficients(new_rows.rows(), X.rank());
    for (Index i = 0; i < new_rows.rows(); ++i) {
      const Index first = new_rows.row_starts()[i];
      Matrix<S> design(new_rows.row_starts()[i + 1] - first, X.rank());
      Vector<S> known(design.rows());
      for (Index k = 0; k < design.rows(); ++k) {
        design.row(k) = features.row(new_rows.columns()[first + k]);
        known[k] = values[first + k] * unit;
      }
      Matrix<S> normal = lower_gram<S>(design, {});
      // With lambda = 0, a ridge at rounding level picks the solution of least norm.
      const double least = 100 * epsilon<S> *
                           std::max<double>(std::real(normal.trace()), epsilon<S> * X.s[0] * unit);
      normal.diagonal().array() += to_real<S>(std::max(fit.lambda * unit, least));
      Vector<S> solution = product<S>(design, known, Form::adjoint_left);
      cholesky<S>(normal);
      solve_by_cholesky<S>(normal, solution.data());
      coefficients.row(i) = solution.cwiseProduct(roots).transpose();
    }
    Random random;
    const LowRank<S> core =
        small_svd<S>(coefficients, {.count = std::min(new_rows.rows(), X.rank())}, {{}, &random});
    model.low_rank = {core.U, core.s / unit, product<S>(X.V, core.V)};
    fix_signs(model.low_rank);
  }
  model.report = {.status = Status::converged,
                  .iterations = 1,
                  .rank = model.low_rank.rank(),
                  .seconds = clock.seconds()};
  return model;
}
BLWS_DETAIL_PRECOMPILED(fold_in)

}  // namespace detail

/// A model of new rows, such as new users, from a fitted one, without solving again. Each row is a
/// ridge regression on V sqrt(s): the equation that the fitted rows themselves satisfy.
template <ScalarType S>
Completion<S> fold_in(const Completion<S>& fit, const Observations<S>& new_rows) {
  return detail::fold_in<S>(fit, new_rows);
}

}  // namespace blws
