#include "support/backends.hpp"

TEMPLATE_TEST_CASE("orthonormalisation factorises blocks of any rank", "", ALL_SCALARS) {
  using S = TestType;
  Random random(3);
  const Eigen::VectorXd graded = Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(12, 0, -18));
  for (const Matrix<S>& X : {random.gaussian<S>(70, 12), with_spectrum<S>(70, 12, graded, random),
                             Matrix<S>(Matrix<S>::Ones(70, 12)), Matrix<S>(Matrix<S>::Zero(12, 12)),
                             with_spectrum<S>(12, 12, values({1, 1, 1}), random)}) {
    Matrix<S> Q = X;
    const Matrix<S> H = blws::detail::orthonormalise<S>(Q, 0, {{}, &random});
    const double rounding = 200 * blws::detail::epsilon<S>;
    CHECK(oracle::distance_from_orthonormal(wide(Q)) < rounding);
    CHECK((oracle::times(wide(Q), wide(H)) - wide(X)).norm() <= rounding * wide(X).norm());
  }
}

TEMPLATE_TEST_CASE("the dense SVD resolves small values to rounding", "", ALL_SCALARS) {
  using S = TestType;
  Random random(4);
  const Eigen::VectorXd graded = Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(60, 0, -17));
  const Matrix<S> A = with_spectrum<S>(90, 60, graded, random);
  const auto svd = blws::detail::tall_svd<S>(A, {.count = 60}, {{}, &random});
  check_triplets(wide(A), {wide(svd.U), svd.s.template cast<double>(), wide(svd.V)}, graded,
                 500 * blws::detail::epsilon<S>);
}

TEST_CASE("the bidiagonal spectrum has the values and tails of a dense SVD") {
  Random random(5);
  std::vector<double> alpha(15);
  std::vector<double> beta(15);
  Eigen::MatrixXd B = Eigen::MatrixXd::Zero(15, 15);
  for (Index i = 0; i < 15; ++i) {
    B(i, i) = alpha[i] = 0.5 + random.uniform();
    if (i < 14) B(i, i + 1) = beta[i] = random.uniform();
  }
  const Eigen::VectorXd truth = oracle::singular_values(wide(B));
  const auto svd = blws::partial_svd(B, 15);
  for (const bool squared : {true, false}) {
    const auto spectrum = blws::detail::bidiagonal_spectrum(alpha, beta, squared);
    for (Index i = 0; i < 15; ++i) {
      CHECK(spectrum[i].value == Approx(truth[i]).epsilon(1e-12));
      CHECK(spectrum[i].tail == Approx(std::abs(svd.U(14, i))).margin(1e-10));
    }
  }
}

TEST_CASE("the distance between factored matrices keeps its digits when they are close") {
  Random random(6);
  const auto X = blws::partial_svd(random.gaussian<double>(30, 20), 4);
  blws::LowRank<double> Y = X;
  Y.s[3] += 1e-11;
  CHECK(blws::detail::distance<double>(X, Y, {}) == Approx(1e-11).epsilon(1e-2));
}
