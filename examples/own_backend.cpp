// A backend of one's own under Robust PCA: Eigen's Jacobi SVD.

#include <Eigen/SVD>
#include <blws/blws.hpp>
#include <iostream>

struct JacobiBackend {
  using Scalar = double;
  int calls = 0;

  // It may return more triplets than request.count. The library checks the final ones itself.
  blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                   const blws::SvdRequest& /*request*/) {
    ++calls;
    // Eigen 5 takes the options as a template argument.
#if EIGEN_VERSION_AT_LEAST(3, 4, 90)
    const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::ComputeThinU | Eigen::ComputeThinV> svd(
        A.dense());
#else
    const Eigen::JacobiSVD<Eigen::MatrixXd> svd(A.dense(),
                                                Eigen::ComputeThinU | Eigen::ComputeThinV);
#endif
    return {{svd.matrixU(), svd.singularValues(), svd.matrixV()}};
  }

  void reset() { calls = 0; }
};

int main() {
  Eigen::MatrixXd D = Eigen::MatrixXd::Ones(20, 20);
  D(3, 7) += 50;

  blws::RobustPcaAdm<JacobiBackend> solver;
  const auto fit = solver.solve(D);

  std::cout << "outlier " << fit.sparse(3, 7) << " after " << solver.backend().calls << " SVDs\n";
  return fit.report.converged() && std::abs(fit.sparse(3, 7) - 50) < 1e-4 ? 0 : 1;
}
