// BLWS inside one's own solver: Soft-Impute, which fills the holes and thresholds, over and over.

#include <blws/blws.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd M = Eigen::MatrixXd::Random(150, 3) * Eigen::MatrixXd::Random(3, 120);
  const blws::Mask observed = Eigen::ArrayXXd::Random(150, 120) > -0.2;
  const double tau = 0.5;

  blws::BlwsSvd<double> backend;  // Carries the subspace from each call to the next.
  Eigen::MatrixXd X = Eigen::MatrixXd::Zero(150, 120);
  double step = M.norm();
  for (bool last = false; !last;) {
    last = step < 1e-5 * M.norm();
    const Eigen::MatrixXd W = observed.select(M, X);
    // The SVD need only be accurate beside the step, and is verified once, at the end.
    const auto shrunk = blws::shrink_singular_values(
        W, tau, backend, {.absolute_tolerance = 0.01 * step, .verify = last});
    const Eigen::MatrixXd next = shrunk.dense();
    step = (next - X).norm();
    X = next;
    last = last && step < 1e-5 * M.norm();
  }

  const double error = (X - M).norm() / M.norm();
  std::cout << "error " << error << '\n';
  return error < 0.05 ? 0 : 1;
}
