// Predicts the missing two thirds of a noisy low-rank table, with nothing to tune.

#include <blws/blws.hpp>
#include <iostream>
#include <vector>

int main() {
  const Eigen::MatrixXd truth = Eigen::MatrixXd::Random(300, 4) * Eigen::MatrixXd::Random(4, 200);
  const Eigen::MatrixXd noisy = truth + 0.1 * Eigen::MatrixXd::Random(300, 200);
  const Eigen::MatrixXd lots = Eigen::MatrixXd::Random(300, 200);
  std::vector<Eigen::Triplet<double>> triplets;
  for (int i = 0; i < 300; ++i) {
    for (int j = 0; j < 200; ++j) {
      if (lots(i, j) > 1.0 / 3) triplets.emplace_back(i, j, noisy(i, j));
    }
  }

  const blws::Observations<double> seen(300, 200, triplets);
  const auto fit = blws::complete(seen);

  std::cout << "lambda " << fit.lambda << ", held-out RMSE " << fit.validation_rmse.value_or(0)
            << "\nentry (0, 0): predicted " << fit.predict(0, 0) << ", true " << truth(0, 0)
            << '\n';
  return fit.report.converged() && fit.dense().isApprox(truth, 0.1) ? 0 : 1;
}
