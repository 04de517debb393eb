#include <numbers>

#include "support/backends.hpp"

// Inputs from public bug reports against other partial SVD libraries.

TEMPLATE_TEST_CASE("a zero matrix has zero values and orthonormal vectors", "", ALL_SCALARS) {
  for (const Index size : {6, 180}) {
    check_all_backends<TestType>(Matrix<TestType>::Zero(size + 3, size), Eigen::VectorXd::Zero(4));
  }
}

TEST_CASE("a circulant matrix keeps both copies of its double values") {
  for (const Index n : {20, 170}) {
    Eigen::MatrixXd A = Eigen::MatrixXd::Identity(n, n);
    for (Index i = 0; i < n; ++i) A(i, (i + 1) % n) = A((i + 1) % n, i) = -0.5;
    const double second = 1 + std::cos(2 * std::numbers::pi / static_cast<double>(n));
    const double third = 1 + std::cos(4 * std::numbers::pi / static_cast<double>(n));
    check_all_backends(A, values({2, second, second, third, third}));
  }
}

TEST_CASE("a 2 x 4 matrix with two ones is reconstructed") {
  Eigen::MatrixXd A = Eigen::MatrixXd::Zero(2, 4);
  A(1, 0) = A(0, 3) = 1;
  check_all_backends(A, values({1, 1}));
  for (const std::string& name : all_backends) {
    CHECK((blws::partial_svd(A, 2, {}, NamedBackend<double>(name)).dense() - A).norm() < 1e-14);
  }
}

TEST_CASE("twenty triplets of a 1000 x 1000 matrix of rank 10", "[large]") {
  Random random(21);
  Eigen::VectorXd truth = Eigen::VectorXd::Zero(20);
  truth.head(10) = Eigen::VectorXd::LinSpaced(10, 10, 1);
  check_all_backends(with_spectrum<double>(1000, 1000, truth, random), truth);
}

TEST_CASE("a warm start orthogonal to the leading vectors does not hide them") {
  for (const Index n : {3, 200}) {
    Eigen::VectorXd diagonal = Eigen::VectorXd::LinSpaced(n, 0, 0.5);
    diagonal.tail(2) << 1, 2;
    const Eigen::MatrixXd A = diagonal.asDiagonal();
    const Index width = n == 3 ? 1 : 8;
    const Eigen::MatrixXd start = Eigen::MatrixXd::Identity(n, width);
    for (const std::string& name : all_backends) {
      NamedBackend<double> backend(name);
      backend.warm_start({start, Eigen::VectorXd::Ones(width), start});
      check_svd(A, blws::partial_svd(A, 2, {}, backend), values({2, 1}));
    }
  }
}

TEST_CASE("all triplets of thin and tiny matrices") {
  Random random(22);
  for (const auto& [rows, cols] :
       {std::pair<Index, Index>{100, 20}, {20, 100}, {1, 9}, {9, 1}, {1, 1}}) {
    const Eigen::MatrixXd A = random.gaussian<double>(rows, cols);
    check_all_backends(A, oracle::singular_values(wide(A)));
  }
}

TEST_CASE("500 x 500 ones in single precision have one value") {
  check_all_backends<float>(Eigen::MatrixXf::Ones(500, 500), values({500, 0, 0}));
}

TEST_CASE("a tiny 2 x 2 matrix is not taken for zero") {
  check_all_backends<double>(1e-8 * (Eigen::MatrixXd(2, 2) << 2, 1, 1, 2).finished(),
                             values({3e-8, 1e-8}));
}

TEST_CASE("bad arguments are named with their position and valid range") {
  const Eigen::MatrixXd good = Eigen::MatrixXd::Ones(4, 3);
  for (const std::string& name : all_backends) {
    NamedBackend<double> backend(name);
    const auto svd = [&](const auto& A, Index k, double tolerance = 1e-8) {
      return blws::partial_svd(A, k, {.tolerance = tolerance}, backend);
    };
    Eigen::MatrixXd bad = good;
    bad(2, 1) = INFINITY;
    CHECK_THROWS_WITH(svd(bad, 1), says("A(2, 1) is inf; it must be finite"));
    CHECK_THROWS_WITH(svd(bad.transpose(), 1), says("A(1, 2) is inf"));
    bad(2, 1) = NAN;
    CHECK_THROWS_WITH(svd(Eigen::SparseMatrix<double>(bad.sparseView()), 1),
                      says("A(2, 1) is nan"));
    CHECK_THROWS_WITH(backend.compute(blws::DenseOperator(bad), {.count = 1}), says("NaN"));
    CHECK_THROWS_WITH(svd(Eigen::MatrixXd(0, 3), 0), says("is 0 x 3; it must have at least 1 row"));
    CHECK_THROWS_WITH(svd(good, -1), says("k, the count of triplets, is -1; it must be in [0, 3]"));
    CHECK_THROWS_WITH(svd(good, 4), says("is 4; it must be in [0, 3]"));
    CHECK_THROWS_WITH(svd(good, 1, -1), says("tolerance is -1; it must be finite and at least 0"));
    CHECK(svd(good, 0).rank() == 0);
    CHECK(svd(good, 1).s[0] == Approx(std::sqrt(12)));
  }
}
