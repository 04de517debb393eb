#include <blws/blws.hpp>

// An SVD is slow to compile, so only some ways of using the library make it, and the others read an
// entry.
int main() {
  const Eigen::MatrixXd A = Eigen::MatrixXd::Ones(4, 9);
#ifdef WITH_SVD
  const double six = blws::FullSvd<double>().compute(blws::DenseOperator(A), {.count = 1}).s[0];
#else
  const blws::LowRank<double> X{A.leftCols(1) / 2, Eigen::VectorXd::Constant(1, 36),
                                A.topRows(1).transpose() / 3};
  const double six = X(3, 8);
#endif
  return std::abs(six - 6) < 1e-12 ? 0 : 1;
}
