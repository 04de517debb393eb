#include "support/backends.hpp"

namespace {

template <ScalarType S>
Matrix<S> hermitian(Index size, Random& random) {
  const Matrix<S> G = random.gaussian<S>(size, size);
  return G + G.adjoint();
}

}  // namespace

TEMPLATE_TEST_CASE("block Lanczos is Algorithms 2 and 3 of the paper", "", double, ComplexDouble) {
  using S = TestType;
  Random random(31);
  const Matrix<S> W = hermitian<S>(50, random);
  const Matrix<S> start = random.gaussian<S>(50, 4);
  for (const int steps : {1, 2, 3}) {
    const auto evd = blws::block_lanczos_evd(W, start, {.steps = steps});
    const auto [U, sigma] =
        oracle::literal_bl_evd(wide(W), oracle::orthonormal_basis(wide(start)), steps);
    CHECK((evd.values - sigma).norm() < 1e-11);
    CHECK(oracle::times(U.adjoint(), wide(evd.vectors)).diagonal().cwiseAbs().minCoeff() >
          1 - 1e-12);
    CHECK(!evd.report.converged());
  }
}

TEST_CASE("the paper's step is BL_EVD on the augmented matrix from (U; V) / sqrt(2)") {
  Random random(32);
  const auto before = with_spectrum<double>(40, 30, values({9, 7, 5, 1, 0.5}), random);
  const Eigen::MatrixXd W = before + 0.05 * random.gaussian<double>(40, 30);
  const auto previous = blws::partial_svd(before, 3);

  oracle::Wide augmented = oracle::Wide::Zero(70, 70);
  augmented.topRightCorner(40, 30) = wide(W);
  augmented.bottomLeftCorner(30, 40) = wide(W).adjoint();
  oracle::Wide start(70, 3);
  start << wide(previous.U), wide(previous.V);
  for (const int steps : {2, 3}) {
    const auto [X, sigma] = oracle::literal_bl_evd(augmented, start / std::sqrt(2), steps);
    const oracle::Wide literal =
        oracle::times(2 * X.topRows(40) * sigma.asDiagonal(), X.bottomRows(30).adjoint());

    blws::BlwsSvd<double> plain({.steps = steps, .step = blws::BlwsStep::paper, .guard = 0});
    plain.warm_start(previous);
    const auto step =
        plain.compute(blws::DenseOperator(W), {.count = 3, .tolerance = 1, .verify = false});
    CHECK(relative_error(wide<double>(step), literal) < 1e-12);
  }
}

TEST_CASE("repeated block Lanczos converges to the largest eigenvalues") {
  Random random(33);
  const Eigen::MatrixXd W = hermitian<double>(60, random);
  const Eigen::VectorXd shifted =
      oracle::singular_values(wide(W) + 99 * oracle::Wide::Identity(60, 60));
  const auto evd = blws::block_lanczos_evd(W, random.gaussian<double>(60, 3),
                                           {.steps = 6, .max_iterations = 200});
  CHECK(evd.report.converged());
  CHECK((evd.values.array() + 99 - shifted.head(3).array()).abs().maxCoeff() < 1e-9);
  CHECK(blws::block_lanczos_evd(W, evd.vectors).report.converged());
  CHECK_THROWS_WITH(blws::block_lanczos_evd(random.gaussian<double>(60, 60), evd.vectors),
                    says("not Hermitian"));
}
