#pragma once

#include "blws/kernels/factorisations/tall_svd.hpp"

namespace blws::detail {

/// The SVD of Q R* for orthonormal Q, by one-sided Jacobi rotations of R's columns. They never mix
/// R's rows, so a row keeps its digits however small it is beside the others.
template <ScalarType S>
LowRank<S> graded_svd(In<S> Q, Matrix<S> R) {
  constexpr int most_sweeps = 40;  // They converge quadratically, in about ten.
  const Index n = R.rows();
  const Index k = R.cols();
  const double unit = normalising_scale<S>(largest_magnitude(R.data(), R.size()));
  rescale(R, unit);
  Matrix<S> turn = identity<S>(k);
  const auto rotate = [](Matrix<S>& M, Index p, Index q, Real<S> c, S s) {
    for (Index i = 0; i < M.rows(); ++i) {
      const S first = M(i, p);
      M(i, p) = c * first - Eigen::numext::conj(s) * M(i, q);
      M(i, q) = s * first + c * M(i, q);
    }
  };
  bool rotated = true;
  for (int sweep = 0; sweep < most_sweeps && std::exchange(rotated, false); ++sweep) {
    for (Index p = 0; p < k; ++p) {
      for (Index q = p + 1; q < k; ++q) {
        const double a = sum_of_squares(&R(0, p), n);
        const double b = sum_of_squares(&R(0, q), n);
        const S link = dot(&R(0, p), &R(0, q), n);
        const double size = std::abs(link);
        if (a * b == 0 || size <= epsilon<S> * std::sqrt(a) * std::sqrt(b)) continue;
        const double z = (b - a) / (2 * size);
        const double t = std::copysign(1 / (std::abs(z) + std::hypot(1.0, z)), z);
        const double c = 1 / std::hypot(1.0, t);
        for (Matrix<S>* M : {&R, &turn})
          rotate(*M, p, q, to_real<S>(c), link / to_real<S>(size) * to_real<S>(c * t));
        rotated = true;
      }
    }
  }
  LowRank<S> svd{product<S>(Q, turn), Vector<Real<S>>(k), std::move(R)};
  for (Index p = 0; p < k; ++p) {
    const double length = std::sqrt(sum_of_squares(&svd.V(0, p), n));
    copy_scaled(length > 0 ? 1 / length : 0, &svd.V(0, p), &svd.V(0, p), n);
    svd.s[p] = to_real<S>(length / unit);
  }
  sort_triplets(svd);
  svd.truncate(std::min(n, count_above(svd.s, 0)));
  return svd;
}

}  // namespace blws::detail
