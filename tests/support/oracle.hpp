#pragma once

#include <Eigen/Core>
#include <complex>

// Dense truth from Eigen's Jacobi SVD and Householder QR, which share no code with the library.
// One instantiation, in complex double, serves every scalar type.

namespace oracle {

using Wide = Eigen::MatrixXcd;

Eigen::VectorXd singular_values(const Wide& A);

/// The singular values of A less tau, where that is positive, between A's vectors.
Wide shrink(const Wide& A, double tau);

Wide orthonormal_basis(const Wide& A);

Wide times(const Wide& A, const Wide& B);

/// |Q* Q - I|_F.
double distance_from_orthonormal(const Wide& Q);

/// The leading pairs by Algorithms 2 and 3 of Lin and Wei, transcribed line by line.
std::pair<Wide, Eigen::VectorXd> literal_bl_evd(const Wide& W, const Wide& X1, int k);

}  // namespace oracle
