#include "support/backends.hpp"

namespace {

template <ScalarType S>
void check_products(const blws::OperatorRef<S>& op, const oracle::Wide& A) {
  REQUIRE(op.rows() == A.rows());
  REQUIRE(op.cols() == A.cols());
  Random random(1);
  for (const Index width : {1, 2, 5, 11, 16, 23, 47, 70}) {
    CAPTURE(width);
    const Matrix<S> X = random.gaussian<S>(A.cols(), width);
    const Matrix<S> Z = random.gaussian<S>(A.rows(), width);
    Matrix<S> AX(A.rows(), width);
    Matrix<S> AZ(A.cols(), width);
    op.apply(X, AX);
    op.apply_adjoint(Z, AZ);
    CHECK(relative_error(wide(AX), oracle::times(A, wide(X))) < by_precision<S>(1e-14, 1e-5));
    CHECK(relative_error(wide(AZ), oracle::times(A.adjoint(), wide(Z))) <
          by_precision<S>(1e-14, 1e-5));
  }
}

}  // namespace

TEMPLATE_TEST_CASE("operators multiply like the matrix that they stand for", "", ALL_SCALARS) {
  using S = TestType;
  Random random(2);
  Matrix<S> A = random.gaussian<S>(83, 61);
  for (Index i = 0; i < A.size(); ++i) {
    if (random.uniform() < 0.7 || i % 83 == 5) A.data()[i] = 0;
  }
  const Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> by_rows = A;
  check_products<S>(blws::DenseOperator(A), wide(A));
  check_products<S>(blws::DenseOperator(by_rows), wide(A));
  check_products<S>(blws::DenseOperator(A.block(3, 2, 40, 50)), wide(A).block(3, 2, 40, 50));
  check_products<S>(blws::DenseOperator(A + A), 2 * wide(A));

  const Eigen::SparseMatrix<S> sparse = A.sparseView();
  const Eigen::SparseMatrix<S, Eigen::RowMajor> sparse_rows = sparse;
  const blws::SparseOperator op(sparse);
  check_products<S>(op, wide(A));
  check_products<S>(blws::SparseOperator(sparse_rows), wide(A));

  const Matrix<S> L = random.gaussian<S>(83, 3);
  const Matrix<S> R = random.gaussian<S>(61, 3);
  check_products<S>(blws::SparsePlusLowRank<S>(op, L, R, 0.5),
                    0.5 * wide(A) + oracle::times(wide(L), wide(R).adjoint()));

  oracle::Wide augmented = oracle::Wide::Zero(144, 144);
  augmented.topRightCorner(83, 61) = wide(A);
  augmented.bottomLeftCorner(61, 83) = wide(A).adjoint();
  check_products<S>(blws::AugmentedOperator<S>(op), augmented);
}

TEMPLATE_TEST_CASE("large matrices multiply narrow blocks", "", double, float) {
  // Sides that are no multiple of a tile, and longer than a strip.
  for (const auto& [rows, cols] : {std::pair<Index, Index>{2111, 37}, {523, 301}}) {
    const Matrix<TestType> A = Random(3).gaussian<TestType>(rows + 2, cols);
    check_products<TestType>(blws::DenseOperator(A.topRows(rows)), wide(A).topRows(rows));
  }
}

TEST_CASE("the backends are told what is stored") {
  const Eigen::MatrixXd A = Eigen::MatrixXd::Identity(6, 5);
  const Eigen::SparseMatrix<double> sparse = A.sparseView();
  CHECK(blws::OperatorRef<double>(blws::DenseOperator(A)).facts().dense.has_value());
  CHECK(blws::OperatorRef<double>(blws::SparseOperator(sparse)).facts().entries == 5);
}

TEST_CASE("maps, blocks and transposes are used in place") {
  Eigen::MatrixXd A = Eigen::MatrixXd::Ones(6, 5);
  const blws::DenseOperator block(A.block(1, 1, 3, 2));
  const blws::DenseOperator map(Eigen::Map<const Eigen::MatrixXd>(A.data(), 6, 5));
  const blws::DenseOperator transposed(A.transpose());
  A(2, 1) = 7;
  CHECK(blws::OperatorRef<double>(block).dense()(1, 0) == 7);
  CHECK(blws::OperatorRef<double>(map).dense()(2, 1) == 7);
  CHECK(blws::OperatorRef<double>(transposed).dense()(1, 2) == 7);
}

TEST_CASE("sparse matrices that cannot be used in place are copied") {
  Eigen::SparseMatrix<double> uncompressed(4, 3);
  uncompressed.insert(3, 1) = 2;
  uncompressed.insert(0, 2) = -1;
  const Eigen::MatrixXd dense = uncompressed;
  check_products<double>(blws::SparseOperator(uncompressed), wide(dense));
  const Eigen::SparseMatrix<double, Eigen::ColMajor, std::int64_t> long_indices = uncompressed;
  check_products<double>(blws::SparseOperator(long_indices), wide(dense));
}
