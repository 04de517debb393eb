// The leading singular values of a sparse matrix, and its principal components.

#include <blws/blws.hpp>
#include <blws/io/matrix_market.hpp>
#include <iostream>

int main() {
  const Eigen::SparseMatrix<double> A = blws::io::read_matrix_market<double>("illc1850.mtx");

  const auto svd = blws::partial_svd(A, 3);  // svd.U, svd.s, svd.V
  std::cout << to_string(svd.report.status) << ": " << svd.s.transpose() << '\n';

  const blws::CenteredOperator centred(A);
  std::cout << blws::partial_svd(centred, 0.1).rank() << " components explain 10%\n";
  return 0;
}
