// A Thresholder inside one's own solver: Soft-Impute, which fills the holes and thresholds, over
// and over. The three marked lines replace a full SVD, and the loop ends at the same point.

#include <blws/blws.hpp>  // 1
#include <iostream>

int main() {
  const Eigen::MatrixXd M = Eigen::MatrixXd::Random(300, 3) * Eigen::MatrixXd::Random(3, 240);
  const blws::Mask observed = Eigen::ArrayXXd::Random(300, 240) > -0.2;
  const double tau = 0.5;

  blws::Thresholder shrink;  // 2
  Eigen::MatrixXd X = Eigen::MatrixXd::Zero(300, 240);
  for (double step = M.norm(); step > 1e-5 * M.norm();) {
    const Eigen::MatrixXd W = observed.select(M, X);
    const Eigen::MatrixXd next = shrink(W, tau).dense();  // 3
    step = (next - X).norm();
    X = next;
  }

  const double error = (X - M).norm() / M.norm();
  std::cout << "error " << error << '\n';
  return error < 0.05 ? 0 : 1;
}
