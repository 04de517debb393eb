// Finds the wrong entry in a matrix of low rank.

#include <blws/blws.hpp>
#include <iostream>

int main() {
  const Eigen::VectorXd n = Eigen::VectorXd::LinSpaced(12, 1, 12);
  Eigen::MatrixXd D = n * n.transpose();  // A times table has rank 1.
  D(6, 7) = 65;
  const auto fit = blws::robust_pca(D);
  std::cout << "7 x 8 = " << std::round(fit.low_rank(6, 7)) << '\n';  // 56
  return 0;
}
