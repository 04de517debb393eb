#include <blws/blws.hpp>

int main() {
  const Eigen::MatrixXd A = Eigen::MatrixXd::Ones(4, 9);
  const auto svd = blws::FullSvd<double>().compute(blws::DenseOperator(A), {.count = 1});
  return std::abs(svd.s[0] - 6) < 1e-12 ? 0 : 1;
}
