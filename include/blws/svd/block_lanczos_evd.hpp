#pragma once

#include <cstdint>

#include "blws/core/report.hpp"
#include "blws/kernels/hermitian_eigen.hpp"
#include "blws/kernels/orthonormalise.hpp"
#include "blws/operators/matrix_like.hpp"

namespace blws {

/// Ritz pairs, with the values in decreasing order.
template <ScalarType S>
struct PartialEvd {
  Matrix<S> vectors{};
  Vector<Real<S>> values{};
  Vector<double> residuals{};  ///< |W x - value x| for each pair.
  Report report{};
};

struct BlockLanczosOptions {
  /// k: the number of blocks in the Krylov basis.
  Index steps = 2;
  /// On the residuals, relative to the largest magnitude of a Ritz value.
  /// Default: 1e-10, or 1e-5 in single precision.
  std::optional<double> tolerance{};
  /// How often the procedure runs, each time from the last Ritz vectors. 1 is the paper's BL_EVD.
  Index max_iterations = 1;
  std::uint64_t seed = 0;
};

namespace detail {

/// Algorithms 2 and 3 of Lin and Wei, with reorthogonalisation: the leading Ritz pairs of W in
/// span{X, W X, ..., W^(steps-1) X}, as many as X has columns.
template <ScalarType S>
PartialEvd<S> block_lanczos_pass(const OperatorRef<S>& W, const ConstBlock<S>& X, Index steps,
                                 Random& random) {
  const Space space{{}, &random};
  const Index block = X.cols();
  const Index size = std::min(std::min(steps, W.rows()) * block, W.rows());
  Matrix<S> Q(W.rows(), size);
  Matrix<S> WQ(W.rows(), size);
  for (Index known = 0; known < size; known += block) {
    const Index width = std::min(block, size - known);
    Q.middleCols(known, width) =
        known == 0 ? X : ConstBlock<S>(WQ.middleCols(known - block, width));
    orthonormalise<S>(Q.leftCols(known + width), known, space);
    W.apply(Q.middleCols(known, width), WQ.middleCols(known, width));
  }
  Matrix<S> T = inner_products<S>(Q, WQ, {});
  PartialEvd<S> evd;
  evd.values = hermitian_eigen<S>(T, {}).head(block);
  evd.vectors = product<S>(Q, T.leftCols(block));
  Matrix<S> residual = scaled_columns<S>(evd.vectors, evd.values);
  subtract_product<S>(WQ, T.leftCols(block), residual);
  evd.residuals = squared_column_norms<S>(residual, {}).cwiseSqrt();
  return evd;
}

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
  OperatorAccess::require_finite(DenseOperator<S>(start), "start");

  Random random(options.seed);
  Report report;
  facts_of(W).products = &report.products;
  const Matrix<S> directions = random.gaussian<S>(W.rows(), 2);
  Matrix<S> probe(W.rows(), 2);
  W.apply(directions, probe);
  if (!probe.allFinite()) reject("a product with W holds a NaN or an infinity; it must be finite");
  const double scale = normalising_scale<S>(probe.cwiseAbs().maxCoeff());
  facts_of(W).scale *= scale;
  probe *= to_real<S>(scale);
  const Matrix<S> sample = inner_products<S>(directions, probe, {});
  if ((sample - sample.adjoint()).norm() > std::sqrt(epsilon<S>) * probe.norm()) {
    reject("W is not Hermitian; block_lanczos_evd needs W = W*");
  }

  PartialEvd<S> evd{start * to_real<S>(normalising_scale<S>(start.cwiseAbs().maxCoeff()))};
  while (!report.converged() && report.iterations < options.max_iterations) {
    evd = block_lanczos_pass<S>(W, evd.vectors, options.steps, random);
    ++report.iterations;
    const double worst = evd.residuals.maxCoeff();
    report.primal_residual = worst > 0 ? worst / evd.values.cwiseAbs().maxCoeff() : 0;
    if (report.primal_residual <= options.tolerance.value_or(by_precision<S>(1e-10, 1e-5))) {
      report.status = Status::converged;
    }
  }
  evd.values /= to_real<S>(scale);
  evd.residuals /= scale;
  report.rank = start.cols();
  report.objective = evd.values.template cast<double>().sum();
  report.seconds = clock.seconds();
  evd.report = report;
  return evd;
}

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
