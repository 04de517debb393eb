#pragma once

#include "blws/solvers/detail/rpca/adm.hpp"

namespace blws {

template <ScalarType S>
struct ColumnSplit {
  Matrix<S> background{};
  Matrix<S> sparse{};
  Report report{};
};

struct ColumnSplitOptions {
  /// As in RobustPcaOptions.
  std::optional<double> tolerance{};
  Index max_iterations = 1000;
  Callback callback{};
};

namespace detail {

/// |A|_* is the least (|L|^2 + |R|^2) / 2 over A = L R*. With L = U sqrt(s) held fixed, what is
/// left is a ridge on each column's coefficients, and ADM runs with that in place of the SVD.
template <ScalarType S>
ColumnSplit<S> split_columns(const RobustPca<S>& fit, const ConstBlock<S>& columns,
                             const ColumnSplitOptions& given) {
  const RobustPcaOptions options{
      .lambda = fit.lambda, .tolerance = given.tolerance, .max_iterations = given.max_iterations};
  validate(options);
  const LowRank<S>& model = fit.low_rank;
  require_factors("fit.low_rank", model, model.rows(), model.cols());
  require_shape("columns", columns.rows(), columns.cols(), model.rows(), columns.cols());
  Progress progress(given.callback, options.max_iterations, {});
  const DataSummary data = summarise<S>(columns, {});
  const Eigen::ArrayXd s = model.s.template cast<double>() * data.scale;

  const auto project = [&](const OperatorRef<S>& W, double tau, const ShrinkOptions& /*unused*/) {
    Matrix<S> V(W.cols(), model.rank());
    W.apply_adjoint(model.U, V);
    const Eigen::ArrayXd lengths = squared_column_norms<S>(V, {}).cwiseSqrt();
    const Eigen::ArrayXd shrunk = lengths * s / (s + tau);
    const Eigen::ArrayXd unit = (lengths > 0).select(lengths.inverse(), 0);
    return Shrunk<S>{{model.U, shrunk.cast<Real<S>>(), scaled_columns<S>(V, unit.cast<Real<S>>())},
                     {.status = Status::converged,
                      .objective = (shrunk * lengths / (s + tau)).sum() / 2,
                      .products = model.rank()}};
  };
  RobustPca<S> split = RobustPcaLoop<S>(columns, {}, data, options, fit.lambda, fit.noise_weight)
                           .solve({project, true}, progress);
  return {split.low_rank.dense(), std::move(split.sparse), split.report};
}

}  // namespace detail

/// Splits new columns, such as new frames, against a fitted background, without an SVD.
template <DenseMatrix T>
ColumnSplit<typename T::Scalar> split_columns(const RobustPca<typename T::Scalar>& fit,
                                              const T& columns,
                                              const ColumnSplitOptions& options = {}) {
  return detail::split_columns<typename T::Scalar>(fit, columns, options);
}

}  // namespace blws
