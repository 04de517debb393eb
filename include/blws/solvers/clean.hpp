#pragma once

#include <utility>

#include "blws/operators/dense.hpp"
#include "blws/solvers/detail/mistakes/choose.hpp"
#include "blws/svd/auto.hpp"

namespace blws {

/// Robust PCA for data with noise in it, with the SVD as a policy.
template <SvdBackend Backend>
class Cleaner {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  /// Throws if an option is out of its range.
  explicit Cleaner(CleanOptions options = {}, Backend backend = {})
      : options_(std::move(options)), backend_(std::move(backend)) {
    detail::validate(options_);
  }

  /// NaN marks a missing cell.
  template <DenseMatrix T>
  requires std::same_as<typename T::Scalar, Scalar> Cleaning<Scalar> solve(const T& D) {
    return detail::solve_clean<Scalar>(detail::stored_columns(D), {}, {}, options_,
                                       detail::BackendRef<Scalar>(backend_));
  }

  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  CleanOptions options_;
  Backend backend_;
};

/// Finds D's wrong cells and odd rows, by a low-rank fit or by what the rest of its row predicts
/// for each cell. NaN marks a missing cell. Columns may be in different units.
template <DenseMatrix T, SvdBackendFor<typename T::Scalar> Backend>
Cleaning<typename T::Scalar> clean(const T& D, const CleanOptions& options, Backend&& backend) {
  using S = typename T::Scalar;
  return detail::solve_clean<S>(detail::stored_columns(D), {}, {}, options,
                                detail::BackendRef<S>(backend));
}

/// The same with the default backend.
template <DenseMatrix T>
Cleaning<typename T::Scalar> clean(const T& D, const CleanOptions& options = {}) {
  return clean(D, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// A table of numbers and categories. These inform the numbers, and are not judged themselves.
template <DenseMatrix T, std::same_as<Categories> C, SvdBackendFor<typename T::Scalar> Backend>
Cleaning<typename T::Scalar> clean(const T& D, const C& categories, const CleanOptions& options,
                                   Backend&& backend) {
  using S = typename T::Scalar;
  return detail::solve_clean<S>(detail::stored_columns(D), categories, {}, options,
                                detail::BackendRef<S>(backend));
}

/// The same with the default backend.
template <DenseMatrix T, std::same_as<Categories> C>
Cleaning<typename T::Scalar> clean(const T& D, const C& categories,
                                   const CleanOptions& options = {}) {
  return clean(D, categories, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// Judges new rows against an earlier result's `reference`, each by itself, with no new fit. Levels
/// are numbered as in the fit. The result has no reference of its own.
template <DenseMatrix T, std::same_as<Categories> C>
requires std::floating_point<typename T::Scalar> Cleaning<typename T::Scalar> clean_rows(
    const CleanReference& reference, const T& D, const C& categories,
    double cut = CleanOptions{}.cut) {
  return detail::judge_new_rows<typename T::Scalar>(reference, detail::stored_columns(D),
                                                    categories, cut);
}

/// The same for a fit without categories.
template <DenseMatrix T>
requires std::floating_point<typename T::Scalar> Cleaning<typename T::Scalar> clean_rows(
    const CleanReference& reference, const T& D, double cut = CleanOptions{}.cut) {
  return clean_rows(reference, D, Categories(), cut);
}

}  // namespace blws
