#pragma once

#include <Eigen/Cholesky>
#include <Eigen/SparseCore>
#include <functional>
#include <numbers>

#include "support/planted.hpp"

// Textbook loops as a user would write them. None knows which SVD it is given.

namespace loops {

using blws::Index;
using Eigen::MatrixXd;
using LowRank = blws::LowRank<double>;
using Operator = blws::OperatorRef<double>;
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// One for each matrix that a loop thresholds.
struct Svd {
  std::function<LowRank(const Operator&, double)> shrink;
  std::function<LowRank(const Operator&, Index)> truncate;
};
using MakeSvd = std::function<Svd()>;

struct Outcome {
  MatrixXd answer;
  Index iterations = 0;
  Index rank = 0;
  double tolerance = 0;  ///< That of the loop's own stopping test.
};

inline constexpr Index most_iterations = 1000;

inline MatrixXd times(const MatrixXd& A, const MatrixXd& B) {
  return blws::detail::product<double>(A, B);
}

inline MatrixXd dense(const LowRank& X) { return X.dense(); }

inline double distance(const LowRank& X, const LowRank& Y) {
  return blws::detail::distance<double>(X, Y, {});
}

inline double spectral_norm(const Operator& A) { return blws::partial_svd(A, 1).s[0]; }

/// The entries of M - X on M's pattern.
inline Sparse misfit(const Sparse& M, const LowRank& X) {
  Sparse rest = M;
  const MatrixXd left = (X.U * X.s.asDiagonal()).transpose();
  const MatrixXd right = X.V.transpose();
  double* value = rest.valuePtr();
  for (Index i = 0; i < M.outerSize(); ++i) {
    for (Sparse::InnerIterator it(M, i); it; ++it) *value++ -= left.col(i).dot(right.col(it.col()));
  }
  return rest;
}

/// The inexact augmented Lagrangian method of Lin, Chen and Ma (2009).
inline Outcome robust_pca(const MatrixXd& D, const Svd& svd) {
  constexpr double tolerance = 1e-7;
  const double lambda = 1 / std::sqrt(std::max(D.rows(), D.cols()));
  const double top = spectral_norm(blws::DenseOperator(D));
  MatrixXd Y = D / std::max(top, D.cwiseAbs().maxCoeff() / lambda);
  MatrixXd A = MatrixXd::Zero(D.rows(), D.cols());
  double mu = 1.25 / top;
  for (Index iteration = 1;; ++iteration, mu *= 1.5) {
    MatrixXd E = D - A + Y / mu;
    E -= E.cwiseMin(lambda / mu).cwiseMax(-lambda / mu);
    const LowRank X = svd.shrink(blws::DenseOperator(D - E + Y / mu), 1 / mu);
    A = dense(X);
    Y += mu * (D - A - E);
    if ((D - A - E).norm() < tolerance * D.norm() || iteration == most_iterations)
      return {A, iteration, X.rank(), tolerance * D.norm() / A.norm()};
  }
}

/// Mazumder, Hastie and Tibshirani (2010), on a sparse plus a low-rank matrix.
inline Outcome soft_impute(const Sparse& M, double lambda, const Svd& svd) {
  constexpr double tolerance = 1e-3;
  LowRank X = LowRank::zero(M.rows(), M.cols());
  for (Index iteration = 1;; ++iteration) {
    const Sparse rest = misfit(M, X);
    const blws::SparseOperator sparse(rest);
    const MatrixXd L = X.U * X.s.asDiagonal();
    LowRank next = svd.shrink(blws::SparsePlusLowRank<double>(sparse, L, X.V), lambda);
    const double step = distance(next, X);
    X = std::move(next);
    if (step < tolerance * X.s.norm() || iteration == most_iterations)
      return {dense(X), iteration, X.rank(), tolerance};
  }
}

/// Samples from 7 subspaces of dimension 9, of which a tenth are corrupted.
inline MatrixXd union_of_subspaces(Index dimension, Index samples) {
  blws::detail::Random random(1);
  const MatrixXd bases = random.gaussian<double>(dimension, 63);
  MatrixXd X(dimension, samples);
  for (Index j = 0; j < samples; ++j) {
    X.col(j) = (bases.middleCols(j % 7 * 9, 9) * random.gaussian<double>(9, 1)).normalized();
    if (j % 10 == 0) X.col(j) += 0.3 * random.gaussian<double>(dimension, 1).normalized();
  }
  return X;
}

/// Liu, Lin and Yu (2010): min |Z|_* + lambda |E|_2,1 with X = X Z + E.
inline Outcome low_rank_representation(const MatrixXd& X, double lambda, const Svd& svd) {
  constexpr double tolerance = 1e-7;
  const Index n = X.cols();
  const MatrixXd Xt = X.transpose();
  // (I + X' X)^-1 = I - X' (I + X X')^-1 X.
  const MatrixXd inner = (MatrixXd::Identity(X.rows(), X.rows()) + times(X, Xt)).llt().solve(X);
  MatrixXd Z = MatrixXd::Zero(n, n);
  MatrixXd Y2 = Z;
  MatrixXd E = MatrixXd::Zero(X.rows(), n);
  MatrixXd Y1 = E;
  double mu = 0.01;
  for (Index iteration = 1;; ++iteration, mu *= 1.1) {
    const LowRank factors = svd.shrink(blws::DenseOperator(Z + Y2 / mu), 1 / mu);
    const MatrixXd J = dense(factors);
    Z = times(Xt, X - E + Y1 / mu) + J - Y2 / mu;
    Z -= times(Xt, times(inner, Z));
    const MatrixXd rest = X - times(X, Z);
    E = rest + Y1 / mu;
    for (Index j = 0; j < n; ++j) E.col(j) *= std::max(0.0, 1 - lambda / mu / E.col(j).norm());
    Y1 += mu * (rest - E);
    Y2 += mu * (Z - J);
    const double worst = std::max((rest - E).cwiseAbs().maxCoeff(), (Z - J).cwiseAbs().maxCoeff());
    // The test is on each entry.
    if (worst < tolerance || iteration == most_iterations)
      return {Z, iteration, factors.rank(), tolerance * static_cast<double>(n) / Z.norm()};
  }
}

/// Damped tones of falling strength, in white noise.
inline Eigen::VectorXd noisy_tones(Index length, int tones) {
  blws::detail::Random random(1);
  Eigen::ArrayXd signal = 0.5 * random.gaussian<double>(length, 1);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(length, 0, static_cast<double>(length - 1));
  for (int k = 0; k < tones; ++k) {
    const double frequency = std::numbers::pi * random.uniform();
    signal += (-t * random.uniform() / length).exp() * (frequency * t + k).cos() / std::sqrt(1 + k);
  }
  return signal;
}

/// Cadzow (1988): by turns the nearest matrix of the rank, and the nearest Hankel matrix.
inline Outcome cadzow(Eigen::VectorXd signal, Index rank, const Svd& svd) {
  constexpr double tolerance = 1e-6;
  const Index rows = signal.size() / 2;
  const Index cols = signal.size() - rows + 1;
  MatrixXd H(rows, cols);
  for (Index iteration = 1;; ++iteration) {
    for (Index j = 0; j < cols; ++j) H.col(j) = signal.segment(j, rows);
    H = dense(svd.truncate(blws::DenseOperator(H), rank));
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(signal.size());
    Eigen::ArrayXd counts = sums;
    for (Index j = 0; j < cols; ++j) {
      sums.segment(j, rows) += H.col(j);
      counts.segment(j, rows) += 1;
    }
    sums.array() /= counts;
    const double step = (sums - std::exchange(signal, sums)).norm();
    if (step < tolerance * signal.norm() || iteration == most_iterations)
      return {signal, iteration, rank, tolerance};
  }
}

/// Liu, Musialski, Wonka and Ye (2013): ADM on a tensor's three unfoldings. Half of the entries are
/// known. `photo` has the channel as its fastest index, then the column, then the row.
inline Outcome halrtc(const Eigen::VectorXd& photo, Index width, const MakeSvd& make) {
  constexpr double tolerance = 1e-4;
  const Index size = photo.size();
  const std::array<Index, 3> sides{3, width, size / 3 / width};
  const std::array<Index, 3> strides{1, 3, 3 * width};
  const std::array<double, 3> weights{0.001, 0.4995, 0.4995};
  const auto unfolded = [&](MatrixXd& W, int mode, Index k) -> double& {
    const Index outer = k / strides[mode];
    return W(outer % sides[mode], outer / sides[mode] * strides[mode] + k % strides[mode]);
  };
  const auto known = (blws::detail::Random(1).gaussian<double>(size, 1).array() > 0).eval();
  Eigen::VectorXd X = known.select(photo, photo.mean());
  const std::array<Svd, 3> svds{make(), make(), make()};
  MatrixXd M(size, 3);
  MatrixXd Y = MatrixXd::Zero(size, 3);
  double rho = 5 / photo.norm();
  for (Index iteration = 1, rank = 0;; ++iteration, rho *= 1.05) {
    for (int mode = 0; mode < 3; ++mode) {
      MatrixXd W(sides[mode], size / sides[mode]);
      for (Index k = 0; k < size; ++k) unfolded(W, mode, k) = X[k] + Y(k, mode) / rho;
      const LowRank shrunk = svds[mode].shrink(blws::DenseOperator(W), weights[mode] / rho);
      W = dense(shrunk);
      rank = shrunk.rank();
      for (Index k = 0; k < size; ++k) M(k, mode) = unfolded(W, mode, k);
    }
    const Eigen::VectorXd next = known.select(photo, (M - Y / rho).rowwise().mean());
    const double step = (next - std::exchange(X, next)).norm();
    Y -= rho * (M.colwise() - X);
    if (step < tolerance * X.norm() || iteration == most_iterations)
      return {X, iteration, rank, tolerance};
  }
}

/// Cai, Candes and Shen (2010), with their threshold and step.
inline Outcome svt(const Sparse& M, const Svd& svd) {
  constexpr double tolerance = 1e-4;
  const auto cells = static_cast<double>(M.size());
  const double tau = 5 * std::sqrt(cells);
  const double delta = 1.2 * cells / static_cast<double>(M.nonZeros());
  Sparse Y = std::ceil(tau / delta / spectral_norm(blws::SparseOperator(M))) * delta * M;
  for (Index iteration = 1;; ++iteration) {
    const LowRank X = svd.shrink(blws::SparseOperator(Y), tau);
    const Sparse rest = misfit(M, X);
    if (rest.norm() < tolerance * M.norm() || iteration == most_iterations)
      return {dense(X), iteration, X.rank(), tolerance};
    Y.coeffs() += delta * rest.coeffs();
  }
}

/// Robust PCA with noise by accelerated proximal gradients (Lin, Ganesh, Wright and others, 2009).
inline Outcome accelerated_pca(const MatrixXd& D, double noise, const Svd& svd) {
  constexpr double tolerance = 1e-4;
  const double lambda = 1 / std::sqrt(std::max(D.rows(), D.cols()));
  const double least_mu = std::numbers::sqrt2 * noise / lambda;
  double mu = spectral_norm(blws::DenseOperator(D));
  MatrixXd A = MatrixXd::Zero(D.rows(), D.cols());
  MatrixXd E = A;
  MatrixXd ahead_A = A;
  MatrixXd ahead_E = A;
  double t = 1;
  for (Index iteration = 1;; ++iteration, mu = std::max(0.9 * mu, least_mu)) {
    const MatrixXd half_gradient = (ahead_A + ahead_E - D) / 2;
    const LowRank X = svd.shrink(blws::DenseOperator(ahead_A - half_gradient), mu / 2);
    const MatrixXd next_A = dense(X);
    MatrixXd next_E = ahead_E - half_gradient;
    next_E -= next_E.cwiseMin(lambda * mu / 2).cwiseMax(-lambda * mu / 2);
    const double step = std::hypot((next_A - A).norm(), (next_E - E).norm());
    if ((mu == least_mu && step < tolerance * next_A.norm()) || iteration == most_iterations)
      return {next_A, iteration, X.rank(), tolerance};
    const double last_t = std::exchange(t, (1 + std::sqrt(1 + 4 * t * t)) / 2);
    ahead_A = next_A + (last_t - 1) / t * (next_A - A);
    ahead_E = next_E + (last_t - 1) / t * (next_E - E);
    A = next_A;
    E = next_E;
  }
}

/// Exact completion by Douglas-Rachford splitting.
inline Outcome douglas_rachford(const Sparse& M, const Svd& svd) {
  constexpr double tolerance = 1e-5;
  const double gamma = spectral_norm(blws::SparseOperator(M)) / 2;
  MatrixXd Z = M;
  for (Index iteration = 1;; ++iteration) {
    const LowRank X = svd.shrink(blws::DenseOperator(Z), gamma);
    const MatrixXd A = dense(X);
    MatrixXd next = A;
    for (Index i = 0; i < M.outerSize(); ++i) {
      for (Sparse::InnerIterator it(M, i); it; ++it)
        next(i, it.col()) = Z(i, it.col()) + it.value() - A(i, it.col());
    }
    const double step = (next - std::exchange(Z, next)).norm();
    if (step < tolerance * A.norm() || iteration == most_iterations)
      return {A, iteration, X.rank(), tolerance};
  }
}

/// GoDec with a soft threshold (Zhou and Tao, 2011): by turns the nearest matrix of the rank, and
/// what sticks out of it by more than `level`.
inline Outcome godec(const MatrixXd& D, Index rank, double level, const Svd& svd) {
  constexpr double tolerance = 1e-5;
  MatrixXd A = D;
  for (Index iteration = 1;; ++iteration) {
    const MatrixXd W = A + (D - A).cwiseMin(level).cwiseMax(-level);
    const MatrixXd next = dense(svd.truncate(blws::DenseOperator(W), rank));
    const double step = (next - std::exchange(A, next)).norm();
    if (step < tolerance * A.norm() || iteration == most_iterations)
      return {A, iteration, rank, tolerance};
  }
}

}  // namespace loops
