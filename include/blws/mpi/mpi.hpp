#pragma once

#include <array>

#include "blws/blws.hpp"
#include "blws/mpi/communicator.hpp"

// The serial solvers with another reduction policy.

namespace blws {
namespace detail {

template <SvdBackend B>
inline constexpr bool works_on_bands = false;
template <ScalarType S>
inline constexpr bool works_on_bands<AutoSvd<S>> = true;
template <ScalarType S>
inline constexpr bool works_on_bands<BlwsSvd<S>> = true;
template <ScalarType S>
inline constexpr bool works_on_bands<LanczosSvd<S>> = true;

/// Processes with different options would take different branches, and wait for each other.
template <Number... T>
void require_same_everywhere(const Reduction& rows, const T&... values) {
  Fingerprint fingerprint;
  fingerprint.add_numbers(values...);
  const auto mine = static_cast<double>(fingerprint.value() >> 12U);
  if (rows.any(rows.max(mine) != mine)) reject("the options differ between the processes");
}

/// The policy for the processes' bands, once their backends are known to be alike.
template <SvdBackend B>
Reduction checked_bands(const mpi::Communicator& comm, Index rows, Index cols, const B& backend) {
  const Reduction bands = comm.bands(rows, cols);
  const auto options = backend.options();
  std::array<Index, 3> settings{};
  if constexpr (requires { options.max_basis; }) settings = {options.max_basis};
  if constexpr (requires { options.guard; }) {
    settings = {options.steps, static_cast<Index>(options.step), options.guard.value_or(-1)};
  }
  require_same_everywhere(bands, options.seed, settings[0], settings[1], settings[2]);
  return bands;
}

}  // namespace detail

namespace mpi {

/// A backend that never needs the whole matrix. FullSvd does.
template <class B, class S>
concept DistributedBackend = SvdBackendFor<B, S> && detail::works_on_bands<std::remove_cvref_t<B>>;

/// blws::partial_svd() of the matrix whose bands the processes hold.
template <MatrixLike T, DistributedBackend<typename T::Scalar> Backend>
PartialSvd<typename T::Scalar> partial_svd(const Communicator& comm, const T& band, Index k,
                                           const PartialSvdOptions& options, Backend&& backend) {
  const detail::Reduction rows = detail::checked_bands(comm, band.rows(), band.cols(), backend);
  detail::require_same_everywhere(rows, k, options.tolerance.value_or(-1), options.max_iterations,
                                  options.seed, options.share.value_or(-1),
                                  options.absolute_tolerance, options.verify);
  return detail::partial_svd(band, rows, k, options, backend);
}

/// The same with the default backend.
template <MatrixLike T>
PartialSvd<typename T::Scalar> partial_svd(const Communicator& comm, const T& band, Index k,
                                           const PartialSvdOptions& options = {}) {
  return mpi::partial_svd(comm, band, k, options,
                          AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// blws::robust_pca() of the matrix whose bands the processes hold.
template <DenseMatrix T, DistributedBackend<typename T::Scalar> Backend>
RobustPca<typename T::Scalar> robust_pca(const Communicator& comm, const T& band,
                                         const RobustPcaOptions& options, Backend&& backend) {
  using S = typename T::Scalar;
  const detail::Reduction rows = detail::checked_bands(comm, band.rows(), band.cols(), backend);
  detail::require_same_everywhere(
      rows, options.lambda.value_or(-1), options.noise, options.tolerance.value_or(-1),
      options.dual_tolerance.value_or(-1), options.max_iterations, options.schedule,
      options.penalty_growth, options.duality_gap, options.seed, options.scale_columns,
      options.factor_steps, options.auto_scale_columns, options.kind);
  return detail::solve_robust_pca<S>(detail::stored_columns(band), rows, options,
                                     detail::BackendRef<S>(backend));
}

/// The same with the default backend.
template <DenseMatrix T>
RobustPca<typename T::Scalar> robust_pca(const Communicator& comm, const T& band,
                                         const RobustPcaOptions& options = {}) {
  return mpi::robust_pca(comm, band, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// blws::clean() of the matrix whose bands the processes hold. The row model is learnt from a
/// sample that every process holds.
template <DenseMatrix T, DistributedBackend<typename T::Scalar> Backend>
Cleaning<typename T::Scalar> clean(const Communicator& comm, const T& band,
                                   const CleanOptions& options, Backend&& backend) {
  using S = typename T::Scalar;
  const detail::Reduction rows = detail::checked_bands(comm, band.rows(), band.cols(), backend);
  detail::require_same_everywhere(rows, options.rank.value_or(-1), options.max_rank.value_or(-1),
                                  options.cut, options.max_iterations, options.seed,
                                  options.model ? static_cast<int>(*options.model) : -1);
  return detail::solve_clean<S>(detail::stored_columns(band), {}, rows, options,
                                detail::BackendRef<S>(backend));
}

/// The same with the default backend.
template <DenseMatrix T>
Cleaning<typename T::Scalar> clean(const Communicator& comm, const T& band,
                                   const CleanOptions& options = {}) {
  return mpi::clean(comm, band, options, AutoSvd<typename T::Scalar>({.seed = options.seed}));
}

/// blws::complete() of the matrix whose bands the processes hold. It fits a linear model alone,
/// without what TableParts lists.
template <ScalarType S, DistributedBackend<S> Backend>
Completion<S> complete(const Communicator& comm, const Observations<S>& band,
                       const CompletionOptions& options, Backend&& backend) {
  const detail::Reduction rows = detail::checked_bands(comm, band.rows(), band.cols(), backend);
  detail::require_same_everywhere(rows, detail::fingerprint_of(options));
  return detail::complete<S>(band, {}, rows, options, detail::BackendRef<S>(backend), nullptr);
}

/// The same with the default backend.
template <ScalarType S>
Completion<S> complete(const Communicator& comm, const Observations<S>& band,
                       const CompletionOptions& options = {}) {
  return mpi::complete(comm, band, options, AutoSvd<S>({.seed = options.seed}));
}

}  // namespace mpi
}  // namespace blws
