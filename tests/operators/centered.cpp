#include "support/backends.hpp"

TEMPLATE_TEST_CASE("the SVD of a centred sparse matrix is its dense PCA", "", double,
                   ComplexFloat) {
  using S = TestType;
  Random random(8);
  Matrix<S> A = random.gaussian<S>(90, 25);
  for (Index k = 0; k < A.size(); ++k)
    A(k) = random.uniform() < 0.3 ? (A(k) + S(2)) * S(1 + k % 7) : S(0);
  A.col(3).setZero();
  A.col(4).setConstant(6);
  const bool scale = GENERATE(false, true);
  Eigen::MatrixXcd Z = wide(A);
  for (Index j = 0; j < Z.cols(); ++j) {
    Z.col(j).array() -= Z.col(j).mean();
    if (scale && Z.col(j).norm() > 0) Z.col(j) *= std::sqrt(89.0) / Z.col(j).norm();
  }
  const Eigen::SparseMatrix<S> sparse = A.sparseView();
  const blws::CenteredOperator centred(sparse, {.scale_columns = scale});
  CHECK(relative_error(wide(blws::partial_svd(centred, 23).dense()), Z) < 1e-4);
  CHECK(centred.norm().value_or(0) == Approx(Z.norm()).epsilon(1e-5));
  const blws::CenteredOperator of_dense(A, {.scale_columns = scale});
  CHECK(blws::partial_svd(of_dense, 1).s[0] == Approx(blws::partial_svd(Z, 1).s[0]).epsilon(1e-4));
}

TEST_CASE("a view of chosen rows is a matrix like any other") {
  const Matrix<double> A = Random(9).gaussian<double>(6, 4);
  const auto view = A(Eigen::seq(0, 4, 2), Eigen::seq(0, 3));
  const Matrix<double> copy = view;
  CHECK(blws::partial_svd(view, 2).s == blws::partial_svd(copy, 2).s);
  CHECK(blws::robust_pca(view).sparse == blws::robust_pca(copy).sparse);
  CHECK(blws::Observations<double>(view).size() == 12);
}

TEST_CASE("a single-precision eigenproblem may need more workspace than a float counts",
          "[large]") {
  if (!blws::detail::with_blas) return;
  constexpr Index order = 2895;
  Matrix<float> A = blws::detail::zeros<float>(order, order);
  for (Index k = 0; k < order; ++k) A(k, k) = static_cast<float>(k + 1);
  CHECK(blws::detail::hermitian_eigen<float>(A, {})[0] == Approx(order));
}
