#pragma once

#include "blws/solvers/detail/rpca/adm.hpp"
#include "blws/solvers/detail/rpca/robust_scales.hpp"

namespace blws {

/// The result of split_columns().
template <ScalarType S>
struct ColumnSplit {
  Matrix<S> background{};  ///< Each column's low-rank term.
  Matrix<S> sparse{};      ///< Its outliers.
  Report report{};         ///< How the computation went.
};

/// For split_columns().
struct ColumnSplitOptions {
  std::optional<double> tolerance{};  ///< Default: as in RobustPcaOptions.
  Index max_iterations = 1000;        ///< Past this, the status is Status::iteration_limit.
  Callback callback{};                ///< Sees each iteration, and may cancel.
};

namespace detail {

/// Whether a column is a constant. Its scale of 1 says nothing of its size.
template <ScalarType S>
bool is_flat(const LowRank<S>& X, Index col) {
  const S first = X(0, col);
  for (Index i = 1; i < X.rows(); ++i) {
    if (std::abs(X(i, col) - first) > 100 * epsilon<S> * std::abs(first)) return false;
  }
  return true;
}

/// |A|_* is the least (|L|^2 + |R|^2) / 2 over A = L R*. With L = U sqrt(s) held fixed, what is
/// left is a ridge on each column's coefficients, and ADM runs with that in place of the SVD.
template <ScalarType S>
ColumnSplit<S> split_columns(const RobustPca<S>& fit, In<S> columns,
                             const ColumnSplitOptions& given) {
  const RobustPcaOptions options{
      .lambda = fit.lambda, .tolerance = given.tolerance, .max_iterations = given.max_iterations};
  validate(options);

  const LowRank<S>& model = fit.low_rank;
  require_factors("fit.low_rank", model, model.rows(), model.cols());
  require_shape("columns", columns.rows(), columns.cols(), model.rows(), columns.cols());
  if (fit.column_scales.size() > 0) {  // Each new column then gets a scale of its own too.
    require_shape("fit.column_scales", fit.column_scales.size(), 1, model.cols(), 1);
    const auto reciprocals = [&](Vector<Real<S>> scales) {
      for (Index j = 0; j < scales.size(); ++j)
        scales[j] = scales[j] > 0 && !is_flat(model, j) ? 1 / scales[j] : 0;
      return scales;
    };
    Random random;
    const Matrix<S> right =
        adjoint_of<S>(scaled_columns<S>(adjoint_of<S>(model.V), reciprocals(fit.column_scales)));
    RobustPca<S> scaled{
        svd_of_product<S>(scaled_columns<S>(model.U, model.s), right, {{}, &random}),
        {},
        fit.lambda,
        fit.noise_weight};
    scaled.low_rank.truncate(count_above(scaled.low_rank.s, 0));
    // Centred as the fit's columns were, or the ridge would shrink a large offset.
    RobustScales<S> own(columns, {});
    own.spreads = own.divisors();
    ColumnSplit<S> split = split_columns<S>(scaled, own.standardised(columns), given);
    for (Index j = 0; j < columns.cols(); ++j) {
      for (Index i = 0; i < columns.rows(); ++i) {
        split.background(i, j) = split.background(i, j) * own.spreads[j] + own.medians[j];
        split.sparse(i, j) *= own.spreads[j];
      }
    }
    return split;
  }
  Progress progress(given.callback, options.max_iterations, {});
  const DataSummary data = summarise<S>(columns, {});

  const auto project = [&](const OperatorRef<S>& W, double tau, const ShrinkOptions& /*unused*/) {
    Shrunk<S> A{{model.U, model.s, adjoint_image(W, model.U)},
                {.status = Status::converged, .products = model.rank()}};
    const Vector<double> lengths = column_norms<S>(A.V, {});
    for (Index k = 0; k < model.rank(); ++k) {
      const double s = model.s[k] * data.scale;
      A.s[k] = to_real<S>(lengths[k] * s / (s + tau));
      A.report.objective += A.s[k] * lengths[k] / (s + tau) / 2;
      copy_scaled(lengths[k] > 0 ? 1 / lengths[k] : 0, &A.V(0, k), &A.V(0, k), A.cols());
    }
    return A;
  };
  const SplitProblem<S> problem{columns, {}, data, fit.lambda, fit.noise_weight};
  RobustPca<S> split = SplitAdm<S>(problem, options, {project, true}, progress).solve();
  return {split.low_rank.dense(), std::move(split.sparse), split.report};
}
BLWS_DETAIL_PRECOMPILED(split_columns)

}  // namespace detail

/// Splits new columns, such as new frames, against a fitted background, without an SVD. If the
/// fit's columns were scaled, each new one gets a scale of its own.
template <DenseMatrix T>
ColumnSplit<typename T::Scalar> split_columns(const RobustPca<typename T::Scalar>& fit,
                                              const T& columns,
                                              const ColumnSplitOptions& options = {}) {
  return detail::split_columns<typename T::Scalar>(fit, detail::stored_columns(columns), options);
}

}  // namespace blws
