#pragma once

#include <vector>

#include "blws/kernels/factorisations/cholesky.hpp"

namespace blws::detail {

/// A positive definite matrix whose columns end not far below the diagonal, and never above the end
/// of the column before. Its factor has the same profile.
class ProfileSystem {
 public:
  /// Zeros. Column q holds the rows from q up to ends[q], without that one.
  explicit ProfileSystem(const std::vector<Index>& ends) {
    for (Index q = 0; q < std::ssize(ends); ++q) starts_.push_back(starts_.back() + ends[q] - q);
    entries_.assign(starts_.back(), 0);
  }

  /// For p >= q.
  double& operator()(Index p, Index q) { return entries_[starts_[q] + p - q]; }

  /// Replaces b by the solution, and the matrix by the entries of its inverse that lie within the
  /// profile (Takahashi, Fagan and Chen, 1973).
  void solve_and_invert(double* b) {
    const Index size = std::ssize(starts_) - 1;
    for (Index q = 0; q < size; ++q) {
      double* const own = column(q);
      if (!(own[0] > 0)) reject("a precision is not positive definite");
      const double reciprocal = own[0] = 1 / own[0];
      for (Index k = 1; k < length(q); ++k) {
        const double multiplier = own[k] * reciprocal;
        add_scaled<double>(-multiplier, own + k, column(q + k), length(q) - k);
        own[k] = multiplier;
        b[q + k] -= multiplier * b[q];
      }
    }
    std::vector<double> multipliers;
    for (Index q = size - 1; q >= 0; --q) {
      double* const own = column(q);
      const Index below = length(q) - 1;
      multipliers.assign(own + 1, own + 1 + below);
      b[q] = b[q] * own[0] - dot<double>(multipliers.data(), b + q + 1, below);
      std::fill_n(own + 1, below, 0.0);
      for (Index k = 0; k < below; ++k) {
        const double* const later = column(q + 1 + k);
        own[1 + k] -= dot<double>(later, &multipliers[k], below - k);
        add_scaled<double>(-multipliers[k], later + 1, own + 2 + k, below - k - 1);
      }
      own[0] -= dot<double>(multipliers.data(), own + 1, below);
    }
  }

 private:
  double* column(Index q) { return &entries_[starts_[q]]; }
  [[nodiscard]] Index length(Index q) const { return starts_[q + 1] - starts_[q]; }

  std::vector<Index> starts_{0};
  std::vector<double> entries_;
};

}  // namespace blws::detail
