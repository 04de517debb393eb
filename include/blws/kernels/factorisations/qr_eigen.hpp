#pragma once

// The Hermitian eigenproblem without LAPACK.

#include <vector>

#include "blws/kernels/dense/panel.hpp"
#include "blws/kernels/factorisations/householder.hpp"
#include "blws/kernels/factorisations/tridiagonal.hpp"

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
  double size = std::numeric_limits<Real<S>>::min();
  for (Index j = 0; j < n; ++j) size = std::max(size, largest_magnitude(&G(j, j), n - j));
  for (Index j = 0; j < n; ++j) copy_scaled(1 / size, &G(j, j), &G(j, j), n - j);
  Tridiagonalisation<S> reduced(G);
  std::vector<double>& d = reduced.diagonal;
  RotatedColumns<S> vectors(reduced.basis());
  const bool converged = tridiagonal_qr(
      d, reduced.links, [&](Index k, double c, double s) { vectors.rotate(k, c, s); });
  vectors.flush();

  const std::vector<Index> order = decreasing_order(d);
  for (Index j = 0; j < n; ++j) {
    const Index from = order[n - 1 - j];
    values[j] = to_real<S>(d[from] * size);
    for (Index i = 0; i < n; ++i) G(i, j) = vectors(i, from);
  }
  return converged;
}

}  // namespace blws::detail
