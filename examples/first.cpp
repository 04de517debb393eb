// Mends a matrix of low rank that has a wrong entry and a missing one.

#include <blws/solvers/robust_pca.hpp>
#include <iostream>

int main() {
  const Eigen::VectorXd n = Eigen::VectorXd::LinSpaced(12, 1, 12);
  Eigen::MatrixXd D = n * n.transpose();
  D(6, 7) = 65;   // 7 x 8 is wrong,
  D(2, 8) = NAN;  // and 3 x 9 is missing.

  const auto fit = blws::robust_pca(D);

  std::cout.precision(3);
  std::cout << to_string(fit.report.status) << " at rank " << fit.low_rank.rank() << '\n'
            << "7 x 8 = " << fit.low_rank(6, 7) << ", off by " << fit.sparse(6, 7) << '\n'
            << "3 x 9 = " << fit.low_rank(2, 8) << '\n';
  return 0;
}
