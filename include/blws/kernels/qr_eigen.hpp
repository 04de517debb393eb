#pragma once

// The Hermitian eigenproblem without LAPACK.
#ifndef BLWS_USE_BLAS

#include <Eigen/Eigenvalues>
#include <numeric>
#include <vector>

#include "blws/kernels/panel.hpp"
#include "blws/kernels/tridiagonal.hpp"

namespace blws::detail {

/// A matrix whose columns take plane rotations. They are collected, and then applied to one narrow
/// strip of rows at a time, which stays in cache and gives each thread its own work.
template <ScalarType S>
class RotatedColumns {
 public:
  explicit RotatedColumns(const Matrix<S>& Q)
      : size_(Q.rows()), strips_((size_ + height - 1) / height) {
    entries_ = aligned_room(storage_, strips_ * size_ * height);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) (*this)(i, j) = Q(i, j);
    }
  }

  S& operator()(Index i, Index j) {
    return entries_[((i / height) * size_ + j) * height + i % height];
  }

  void rotate(Index k, double c, double s) {
    pending_.push_back({k, to_real<S>(c), to_real<S>(s)});
    if (pending_.size() == 16384) flush();
  }

  void flush() {
    using Strip = Lanes<S, height>;
    for_each_range(strips_, std::ssize(pending_) * height, [&](Range r) {
      for (Index strip = r.begin; strip < r.end(); ++strip) {
        for (const Rotation& rotation : pending_) {
          S* column = entries_ + (strip * size_ + rotation.k) * height;
          const Strip x(column);
          const Strip y(column + height);
          Strip first;
          first.add(rotation.s, y);
          first.add(rotation.c, x);
          first.store(column);
          Strip second;
          second.add(rotation.c, y);
          second.add(-rotation.s, x);
          second.store(column + height);
        }
      }
    });
    pending_.clear();
  }

 private:
  static constexpr int height = 4 * cache_line / static_cast<int>(sizeof(S));

  struct Rotation {
    Index k;
    Real<S> c;
    Real<S> s;
  };

  Index size_;
  Index strips_;
  std::vector<S> storage_;
  S* entries_ = nullptr;
  std::vector<Rotation> pending_;
};

/// Eigenvectors in G and values in increasing order, from G's lower triangle.
template <ScalarType S>
bool qr_eigen(Matrix<S>& G, Vector<Real<S>>& values) {
  const Index n = G.rows();
  G.template triangularView<Eigen::StrictlyUpper>().setZero();
  if (!G.allFinite()) return false;
  const Real<S> size = std::max(G.cwiseAbs().maxCoeff(), std::numeric_limits<Real<S>>::min());
  G *= 1 / size;
  const Eigen::Tridiagonalization<Matrix<S>> reduced(G);
  std::vector<double> d(n);
  std::vector<double> e(n - 1);
  for (Index i = 0; i < n; ++i) {
    d[i] = std::real(reduced.packedMatrix()(i, i));
    if (i + 1 < n) e[i] = std::real(reduced.packedMatrix()(i + 1, i));
  }
  G = reduced.matrixQ();
  RotatedColumns<S> vectors(G);
  const bool converged =
      tridiagonal_qr(d, e, [&](Index k, double c, double s) { vectors.rotate(k, c, s); });
  vectors.flush();

  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return d[a] < d[b]; });
  for (Index j = 0; j < n; ++j) {
    values[j] = to_real<S>(d[order[j]]) * size;
    for (Index i = 0; i < n; ++i) G(i, j) = vectors(i, order[j]);
  }
  return converged;
}

}  // namespace blws::detail

#endif
