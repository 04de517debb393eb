#pragma once

#include <cstdint>

#include "blws/core/report.hpp"
#include "blws/operators/matrix_like.hpp"
#include "blws/svd/detail/block_lanczos.hpp"

namespace blws {

/// Ritz pairs, with the values in decreasing order.
template <ScalarType S>
struct PartialEvd {
  Matrix<S> vectors{};         ///< As orthonormal columns.
  Vector<Real<S>> values{};    ///< One for each vector.
  Vector<double> residuals{};  ///< |W x - value x| for each pair.
  Report report{};             ///< How the computation went.
};

/// For block_lanczos_evd().
struct BlockLanczosOptions {
  /// k: the number of blocks in the Krylov basis.
  Index steps = 2;
  /// On the residuals, relative to the largest magnitude of a Ritz value.
  /// Default: 1e-10, or 1e-5 in single precision.
  std::optional<double> tolerance{};
  /// How often the procedure runs, each time from the last Ritz vectors. 1 is the paper's BL_EVD.
  Index max_iterations = 1;
  std::uint64_t seed = 0;  ///< Seeds the vectors that complete a deficient block.
};

namespace detail {

template <ScalarType S>
PartialEvd<S> block_lanczos(OperatorRef<S> W, const Matrix<S>& start,
                            const BlockLanczosOptions& options) {
  const Stopwatch clock;
  require_nonempty("W", W.rows(), W.cols());
  require_shape("W", W.rows(), W.cols(), W.rows(), W.rows());
  require_shape("start", start.rows(), start.cols(), W.rows(), start.cols());
  require_between("the width of start", start.cols(), 1, W.rows());
  require_at_least("steps", static_cast<double>(options.steps), 1);
  require_at_least("tolerance", options.tolerance, 0);
  require_at_least("max_iterations", static_cast<double>(options.max_iterations), 1);
  require_finite_entries<S>("start", {start});

  Random random(options.seed);
  Report report;
  W = counted(W, &report.products);
  const Matrix<S> directions = random.gaussian<S>(W.rows(), 2);
  Matrix<S> probe = image(W, directions);
  if (!all_finite(probe)) reject("a product with W holds a NaN or an infinity; it must be finite");
  const double scale = normalising_scale<S>(largest_magnitude(probe.data(), probe.size()));
  W = scaled(W, scale);
  rescale(probe, scale);
  Matrix<S> skew = inner_products<S>(directions, probe, {});
  add_scaled<S>(-1, adjoint_of<S>(skew).data(), skew.data(), skew.size());
  if (squared_norm<S>(skew, {}) > epsilon<S> * squared_norm<S>(probe, {})) {
    reject("W is not Hermitian; block_lanczos_evd needs W = W*");
  }

  RitzPairs<S> ritz{start, {}, {}};
  rescale(ritz.vectors, normalising_scale<S>(largest_magnitude(start.data(), start.size())));
  while (!report.converged() && report.iterations < options.max_iterations) {
    ritz = block_lanczos_pass<S>(W, ritz.vectors, options.steps, random);
    ++report.iterations;
    const double worst = largest_magnitude(ritz.residuals.data(), start.cols());
    report.primal_residual =
        worst > 0 ? worst / largest_magnitude(ritz.values.data(), start.cols()) : 0;
    if (report.primal_residual <= options.tolerance.value_or(by_precision<S>(1e-10, 1e-5))) {
      report.status = Status::converged;
    }
  }
  rescale(ritz.values, 1 / scale);
  rescale(ritz.residuals, 1 / scale);
  report.rank = start.cols();
  report.objective = sum_of(ritz.values);
  report.seconds = clock.seconds();
  return {std::move(ritz.vectors), std::move(ritz.values), std::move(ritz.residuals), report};
}
BLWS_DETAIL_PRECOMPILED(block_lanczos)

}  // namespace detail

/// The largest eigenpairs of a Hermitian W by block Lanczos, warm-started from the columns of
/// `start`. "Converged" means small residuals: a direction orthogonal to `start` is not found.
template <MatrixLike T>
PartialEvd<typename T::Scalar> block_lanczos_evd(const T& W,
                                                 const Matrix<typename T::Scalar>& start,
                                                 const BlockLanczosOptions& options = {}) {
  return detail::block_lanczos<typename T::Scalar>(detail::checked_operator("W", W), start,
                                                   options);
}

}  // namespace blws
