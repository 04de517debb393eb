#include "support/backends.hpp"

TEST_CASE("a share gives the fewest triplets whose squares make it up") {
  Random random(17);
  Eigen::VectorXd spectrum(60);
  for (Index k = 0; k < 60; ++k) spectrum[k] = 1e-3 * std::pow(0.95, k);
  const Matrix<double> A = with_spectrum<double>(90, 70, spectrum, random);
  const Eigen::SparseMatrix<double> sparse = A.sparseView();
  const blws::DenseOperator dense(A);
  const blws::CenteredOperator<double> matrix_free(dense, Eigen::VectorXd::Zero(70),
                                                   Eigen::VectorXd::Ones(70));
  for (const double share : {0.01, 0.5, 0.95, 0.999999}) {
    Index count = 1;
    while (spectrum.head(count).squaredNorm() < share * spectrum.squaredNorm()) ++count;
    CAPTURE(share);
    check_svd(A, blws::partial_svd(A, share), spectrum.head(count));
    CHECK(blws::partial_svd(sparse, share).rank() == count);
    CHECK(blws::partial_svd(matrix_free, share).rank() == count);
  }
  CHECK(blws::partial_svd(A, 12, {.share = 0.95}).rank() == 12);
  CHECK(blws::partial_svd(A, 3.0).rank() == 3);
  CHECK(blws::partial_svd(Matrix<double>(0 * A), 0.5).rank() == 0);
  CHECK_THROWS_WITH(blws::partial_svd(A, 12, {.share = 1}), says("share is 1"));
  CHECK_THROWS_WITH(blws::partial_svd(A, std::nan("")), says("k is nan"));
  CHECK_THROWS_WITH(blws::partial_svd(A, -INFINITY), says("k is -inf"));
  CHECK_THROWS_WITH(blws::partial_svd(A, 1e300), says("k is 1e+300"));
}
