// Splits a low-rank matrix from gross errors in some of its entries.

#include <blws/solvers/robust_pca.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd clean = Eigen::MatrixXd::Random(200, 5) * Eigen::MatrixXd::Random(5, 150);
  const Eigen::ArrayXXd lots = Eigen::ArrayXXd::Random(200, 150);
  const Eigen::MatrixXd D = (lots > 0.9).select(100 * Eigen::MatrixXd::Random(200, 150), clean);

  const auto fit = blws::robust_pca(D);  // D = fit.low_rank.dense() + fit.sparse

  const double error = (fit.low_rank.dense() - clean).norm() / clean.norm();
  std::cout << to_string(fit.report.status) << " at rank " << fit.low_rank.rank() << ", error "
            << error << '\n';
  return fit.report.converged() && error < 1e-5 ? 0 : 1;
}
