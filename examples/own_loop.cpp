// A Thresholder inside one's own solver: Soft-Impute, which fills the gaps and thresholds.

#include <blws/blws.hpp>
#include <blws/io/table.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd M = blws::io::read_table("metaboliteData.csv").values;
  const blws::Mask gap = M.array().isNaN();
  const double tau = 1;
  Eigen::MatrixXd X = Eigen::MatrixXd::Zero(M.rows(), M.cols());

  blws::Thresholder shrink;  // Once, before the loop.
  for (double step = 1; step > 1e-6;) {
    const Eigen::MatrixXd next = shrink(gap.select(X, M), tau).dense();  // In place of an SVD.
    step = (next - X).norm() / next.norm();
    X = next;
  }

  const Eigen::MatrixXd truth = blws::io::read_table("metaboliteDataComplete.csv").values;
  std::cout << "error in the gaps: " << gap.select(X - truth, 0).norm() / std::sqrt(gap.count())
            << '\n';
  return 0;
}
