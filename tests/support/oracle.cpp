#include "support/oracle.hpp"

#include <Eigen/QR>
#include <Eigen/SVD>
#include <vector>

namespace oracle {
namespace {

struct Svd {
  Wide U;
  Eigen::VectorXd s;
  Wide V;
};

/// Jacobi rotations need a square matrix, so A is padded with zeros.
Svd jacobi(const Wide& A) {
  const Eigen::Index size = std::max(A.rows(), A.cols());
  const Eigen::Index count = std::min(A.rows(), A.cols());
  Wide square = Wide::Zero(size, size);
  square.topLeftCorner(A.rows(), A.cols()) = A;
#if EIGEN_VERSION_AT_LEAST(3, 4, 90)
  const Eigen::JacobiSVD<Wide,
                         int{Eigen::NoQRPreconditioner} | Eigen::ComputeFullU | Eigen::ComputeFullV>
      svd(square);
#else
  const Eigen::JacobiSVD<Wide, Eigen::NoQRPreconditioner> svd(
      square, Eigen::ComputeFullU | Eigen::ComputeFullV);
#endif
  return {svd.matrixU().topLeftCorner(A.rows(), count), svd.singularValues().head(count),
          svd.matrixV().topLeftCorner(A.cols(), count)};
}

}  // namespace

Eigen::VectorXd singular_values(const Wide& A) { return jacobi(A).s; }

Wide shrink(const Wide& A, double tau) {
  const Svd svd = jacobi(A);
  return times(svd.U * (svd.s.array() - tau).max(0).matrix().asDiagonal(), svd.V.adjoint());
}

Wide orthonormal_basis(const Wide& A) {
  return Eigen::HouseholderQR<Wide>(A).householderQ() * Wide(Wide::Identity(A.rows(), A.cols()));
}

Wide times(const Wide& A, const Wide& B) { return A * B; }

double distance_from_orthonormal(const Wide& Q) {
  return (times(Q.adjoint(), Q) - Wide::Identity(Q.cols(), Q.cols())).norm();
}

std::pair<Wide, Eigen::VectorXd> literal_bl_evd(const Wide& W, const Wide& X1, int k) {
  const Eigen::Index r = X1.cols();
  Wide Q(W.rows(), k * r);
  Wide T = Wide::Zero(k * r, k * r);
  Wide X = X1;
  Wide previous = Wide::Zero(W.rows(), r);
  Wide B = Wide::Zero(r, r);
  for (int l = 0; l < k; ++l) {
    const Wide M = times(X.adjoint(), times(W, X));
    Q.middleCols(l * r, r) = X;
    T.block(l * r, l * r, r, r) = M;
    if (l + 1 == k) break;
    const Wide R = times(W, X) - times(X, M) - times(previous, B.adjoint());
    previous = X;
    X = orthonormal_basis(R);
    B = times(X.adjoint(), R);
    T.block((l + 1) * r, l * r, r, r) = B;
    T.block(l * r, (l + 1) * r, r, r) = B.adjoint();
  }
  // Shifted to be positive definite, T's SVD is its EVD, in decreasing order.
  const double shift = 2 * T.norm();
  const Svd evd = jacobi(T + shift * Wide::Identity(k * r, k * r));
  return {times(Q, evd.U.leftCols(r)), evd.s.head(r).array() - shift};
}

}  // namespace oracle
