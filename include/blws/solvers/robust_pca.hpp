#pragma once

#include <utility>

#include "blws/solvers/detail/rpca/units.hpp"

namespace blws {
namespace detail {

/// Says in the report whether the two parts are what their names promise.
template <ScalarType S>
void judge_split(RobustPca<S>& fit, double observed, const Reduction& rows) {
  const S* const values = fit.sparse.data();
  const Sums<1> nonzeros = sum_over_ranges<1>(fit.sparse.size(), 1, [=](Range r) {
    return Sums<1>{
        {static_cast<double>(r.size - std::count(values + r.begin, values + r.end(), S(0)))}};
  });
  const Index shorter = std::min(rows.total_rows(fit.sparse.rows()), fit.sparse.cols());
  fit.report.not_sparse = 3 * rows.sum(nonzeros[0]) > observed;
  fit.report.not_low_rank = fit.low_rank.rank() > std::max<Index>(1, shorter / 3);
}

template <ScalarType S>
RobustPca<S> solve_robust_pca(In<S> D, const Reduction& rows, const RobustPcaOptions& given,
                              const BackendRef<S>& backend) {
  rows.together([&] { validate(given); });
  const Stopwatch clock;
  const RobustPcaOptions options = settle_units<S>({D}, rows, given);
  if (options.scale_columns) {
    const RobustScales<S> scales(D, rows);
    RobustPcaOptions unscaled = options;
    unscaled.scale_columns = false;
    RobustPca<S> fit = solve_robust_pca<S>(scales.standardised(D), rows, unscaled, backend);
    scales.restore(fit, rows);
    fix_signs(fit.low_rank);
    return fit;
  }
  const DataSummary summary = summarise<S>(D, rows);
  RobustPca<S> fit =
      run_adm<S>(split_problem<S>(D, rows, summary, options), options, backend, nullptr);
  judge_split(fit, summary.observed, rows);
  fit.report.seconds = clock.seconds();
  fix_signs(fit.low_rank);
  return fit;
}
BLWS_DETAIL_PRECOMPILED(solve_robust_pca)

}  // namespace detail

/// Robust PCA by the alternating direction method, with the SVD as a policy.
template <SvdBackend Backend>
class RobustPcaAdm {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  /// Throws if an option is out of its range.
  explicit RobustPcaAdm(RobustPcaOptions options = {}, Backend backend = {})
      : options_(std::move(options)), backend_(std::move(backend)) {
    detail::validate(options_);
  }

  /// NaN marks a missing entry. The backend keeps its warm start from one solve to the next.
  template <DenseMatrix T>
  requires(!detail::DirectlyStored<T>) RobustPca<Scalar> solve(const T& D) {
    return solve(detail::stored_columns(D));
  }

  /// The same for a matrix that is stored.
  RobustPca<Scalar> solve(const ConstBlock<Scalar>& D) {
    return detail::solve_robust_pca<Scalar>(D, {}, options_, detail::BackendRef<Scalar>(backend_));
  }

  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  RobustPcaOptions options_;
  Backend backend_;
};

/// Splits D into a low-rank and a sparse matrix. NaN marks a missing entry.
template <DenseMatrix T, SvdBackendFor<typename T::Scalar> Backend>
RobustPca<typename T::Scalar> robust_pca(const T& D, const RobustPcaOptions& options,
                                         Backend&& backend) {
  using S = typename T::Scalar;
  return detail::solve_robust_pca<S>(detail::stored_columns(D), {}, options,
                                     detail::BackendRef<S>(backend));
}

/// The same with the default backend.
template <DenseMatrix T>
RobustPca<typename T::Scalar> robust_pca(const T& D, const RobustPcaOptions& options = {}) {
  return robust_pca(D, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// D with NaN wherever `observed` is false: the form in which robust_pca takes a mask.
template <DenseMatrix T>
Matrix<typename T::Scalar> masked(const T& D, const Mask& observed) {
  using S = typename T::Scalar;
  detail::require_shape("the mask", observed.rows(), observed.cols(), D.rows(), D.cols());
  Matrix<S> holes = D;
  for (Index j = 0; j < holes.cols(); ++j) {
    for (Index i = 0; i < holes.rows(); ++i) {
      if (observed(i, j)) {
        detail::require_finite("D", i, j, holes(i, j));
      } else {
        holes(i, j) = std::numeric_limits<Real<S>>::quiet_NaN();
      }
    }
  }
  return holes;
}

}  // namespace blws
