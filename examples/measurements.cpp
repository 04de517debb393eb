// Recovers a 30 x 30 matrix of rank 2 from 500 numbers of the form a' X b.

#include <blws/blws.hpp>
#include <iostream>

struct Bilinear {
  using Scalar = double;
  Eigen::MatrixXd a = Eigen::MatrixXd::Random(500, 30);  // One row for each measurement.
  Eigen::MatrixXd b = Eigen::MatrixXd::Random(500, 30);

  [[nodiscard]] blws::Index rows() const { return a.cols(); }
  [[nodiscard]] blws::Index cols() const { return b.cols(); }

  [[nodiscard]] Eigen::VectorXd measure(const Eigen::MatrixXd& X) const {
    const Eigen::MatrixXd aX = a * X;
    return aX.cwiseProduct(b).rowwise().sum();
  }

  [[nodiscard]] Eigen::MatrixXd adjoint(const Eigen::VectorXd& y) const {
    const Eigen::MatrixXd weighted = y.asDiagonal() * b;
    return a.transpose() * weighted;
  }
};

int main() {
  const Eigen::MatrixXd truth = Eigen::MatrixXd::Random(30, 2) * Eigen::MatrixXd::Random(2, 30);
  const Bilinear op;

  const auto fit = blws::recover(op, op.measure(truth));

  const double error = (fit.low_rank.dense() - truth).norm() / truth.norm();
  std::cout << "rank " << fit.low_rank.rank() << ", error " << error << '\n';
  return fit.report.converged() && error < 1e-4 ? 0 : 1;
}
