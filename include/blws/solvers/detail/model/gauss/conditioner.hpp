#pragma once

#include <span>

#include "blws/kernels/factorisations/small_systems.hpp"

namespace blws::detail {

/// What a row's known cells say of its gaps, under a Gaussian with the precision P. With d the
/// row's deviation from the mean, and 0 in the gaps g, they have the covariance inverse(P_gg), and
/// lie at -inverse(P_gg) (P d)_g from their means. Each lane takes one row under one Gaussian.
template <ScalarType W, int Width = packet_size<W>>
class Conditioner {
 public:
  static constexpr int lanes = Width;

  /// For rows with at most so many gaps.
  void reset(Index most_gaps) { systems_.reset((side_ = most_gaps) + 1); }

  /// `pull` gives (P d) at a gap by its number in the row, and `distance` is d* P d.
  template <std::invocable<Index, Index> Precision, std::invocable<Index> Pull>
  void pose(int lane, std::span<const std::int32_t> gaps, const Precision& precision,
            const Pull& pull, double distance) {
    for (Index q = 0; q < std::ssize(gaps); ++q) {
      W* entry = systems_.at(q, q) + lane;
      for (Index p = q; p < std::ssize(gaps); ++p, entry += lanes)
        *entry = precision(gaps[p], gaps[q]);
      systems_.set(lane, q, side_, -pull(q));
    }
    systems_.set(lane, side_, side_, distance);
  }

  void solve() { systems_.solve(side_); }

  /// A gap's expected deviation from its mean.
  [[nodiscard]] W shift(int lane, Index q) const { return systems_.get(lane, q, side_); }

  [[nodiscard]] W covariance(int lane, Index p, Index q) const { return -systems_.get(lane, p, q); }

  /// The same in all lanes, for p >= q.
  [[nodiscard]] Lanes<W, lanes> covariances(Index p, Index q) const {
    Lanes<W, lanes> all;
    all.add(-1, Lanes<W, lanes>(systems_.at(p, q)));
    return all;
  }

  /// The squared Mahalanobis distance of the known cells.
  [[nodiscard]] double distance(int lane) const {
    return std::real(systems_.get(lane, side_, side_));
  }

  /// Of P_gg.
  [[nodiscard]] double log_determinant(int lane) const {
    constexpr Index safe = 16;  // So many pivots' product cannot overflow.
    double sum = 0;
    double product = 1;
    for (Index p = 1; p <= side_; ++p) {
      product *= systems_.pivot(lane, p - 1);
      if (p % safe == 0 || p == side_) sum += std::log(std::exchange(product, 1));
    }
    return sum;
  }

 private:
  SmallSystems<W, Width> systems_;
  Index side_ = 0;  ///< The place of the right side.
};

}  // namespace blws::detail
