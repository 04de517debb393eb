#pragma once

#include <utility>

#include "blws/operators/dense.hpp"
#include "blws/solvers/detail/clean/passes.hpp"
#include "blws/svd/auto.hpp"

namespace blws {

/// Robust PCA for data with noise in it, with the SVD as a policy.
template <SvdBackend Backend>
class Cleaner {
 public:
  using Scalar = typename Backend::Scalar;

  explicit Cleaner(CleanOptions options = {}, Backend backend = {})
      : options_(std::move(options)), backend_(std::move(backend)) {
    detail::validate(options_);
  }

  /// NaN marks a missing cell.
  template <DenseMatrix T>
  requires std::same_as<typename T::Scalar, Scalar> Cleaning<Scalar> solve(const T& D) {
    return detail::solve_clean<Scalar>(detail::stored_columns(D), {}, options_,
                                       detail::BackendRef<Scalar>(backend_));
  }

  Backend& backend() { return backend_; }

 private:
  CleanOptions options_;
  Backend backend_;
};

/// Splits D into low rank, noise and outliers. NaN marks a missing cell. Columns may be in
/// different units.
template <DenseMatrix T, SvdBackendFor<typename T::Scalar> Backend>
Cleaning<typename T::Scalar> clean(const T& D, const CleanOptions& options, Backend&& backend) {
  using S = typename T::Scalar;
  return detail::solve_clean<S>(detail::stored_columns(D), {}, options,
                                detail::BackendRef<S>(backend));
}

template <DenseMatrix T>
Cleaning<typename T::Scalar> clean(const T& D, const CleanOptions& options = {}) {
  return clean(D, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

}  // namespace blws
