#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "blws/kernels/arrays/lanes.hpp"
#include "blws/kernels/arrays/view.hpp"

namespace blws::detail {

/// What a row's known cells say of its gaps, under a Gaussian with the precision P. With d the
/// row's deviation from the mean, and 0 in the gaps g, they have the covariance inverse(P_gg), and
/// lie at -inverse(P_gg) (P d)_g from their means. Each lane takes one row under one Gaussian.
template <ScalarType W, int Width>
class Conditioner {
 public:
  using Register = Lanes<W, Width>;

  /// For rows with at most so many gaps. Every lane must then be posed.
  void reset(Index gaps) {
    gaps_ = gaps;
    entries_.resize(std::max<std::size_t>(entries_.size(), (gaps + 1) * (gaps + 1) * Width));
  }

  /// Where all lanes' problems go: P_gg for p >= q, and in one more row (P d)_g* and then d* P d.
  W* at(Index p, Index q) { return &entries_[Width * (q + p * (gaps_ + 1))]; }

  /// One lane's. `pull` is P d in all the columns.
  void pose(int lane, std::span<const std::int32_t> gaps, In<W> P, const W* pull, double distance) {
    using Eigen::numext::conj;
    for (Index p = 0; p < gaps_; ++p) {
      const bool is_gap = p < std::ssize(gaps);
      W* const row = at(p, 0) + lane;
      for (Index q = 0; q <= p; ++q)
        row[Width * q] = is_gap ? conj(P(gaps[q], gaps[p])) : W(p == q ? 1 : 0);
      at(gaps_, p)[lane] = is_gap ? conj(pull[gaps[p]]) : 0;
    }
    at(gaps_, gaps_)[lane] = distance;
  }

  /// Finds `distance` and `log_volume`, by a Cholesky factor with reciprocals on its diagonal.
  [[gnu::flatten]] void weigh() {
    for (Index q = 0; q <= gaps_; ++q) {
      rest(q, q).store(at(q, q));
      for (int k = 0; k < Width && q < gaps_; ++k)
        at(q, q)[k] = 1 / std::sqrt(std::real(at(q, q)[k]));
      for (Index p = q + 1; p <= gaps_; ++p) times(rest(p, q), at(q, q)).store(at(p, q));
    }
  }

  /// The squared Mahalanobis distance of the known cells.
  double distance(int lane) { return std::real(at(gaps_, gaps_)[lane]); }

  /// The logarithm of the root of the determinant of the gaps' covariance.
  double log_volume(int lane) {
    double volume = 1;
    double taken = 0;
    for (Index p = 0; p < gaps_; ++p) {
      volume *= std::real(at(p, p)[lane]);
      if (volume < 1e-200) taken += std::log(std::exchange(volume, 1));
    }
    return taken + std::log(volume);
  }

  /// After `weigh`, finds the shifts and the covariances. The factor's inverse goes into the upper
  /// triangle, transposed.
  [[gnu::flatten]] void fill() {
    for (Index p = 1; p <= gaps_; ++p) {
      for (Index q = 0; q < p; ++q) {
        Register sum;
        sum.add(-1, products<false>(at(p, q), at(q, q), p - q));
        (p < gaps_ ? times(sum, at(p, p)) : sum.conj()).store(at(q, p));
      }
    }
  }

  /// A gap's expected deviation from its mean, in each lane.
  const W* shifts(Index q) { return at(q, gaps_); }

  /// For p >= q.
  Register covariances(Index p, Index q) { return products<true>(at(q, p), at(p, p), gaps_ - p); }

  std::array<W, Width> covariance(Index p, Index q) {
    std::array<W, Width> all;
    covariances(p, q).store(all.data());
    return all;
  }

  /// After `fill`: what the gaps take from the precision of a known cell, P_jg inverse(P_gg) P_gj.
  /// `links` has P_gj. With that, the cell can be left out as one more gap.
  Register taken_by_gaps(const W* links) {
    Register total;
    for (Index p = 0; p < gaps_; ++p) {
      Register sum;
      for (Index q = 0; q <= p; ++q) sum.add(Register(at(q, p)), Register(links + Width * q));
      total.add(sum, sum.conj());
    }
    return total;
  }

 private:
  template <bool Conjugate>
  static Register products(const W* a, const W* b, Index count) {
    Register sum;
    for (Index k = 0; k < Width * count; k += Width)
      sum.add(Register(a + k), Conjugate ? Register(b + k).conj() : Register(b + k));
    return sum;
  }

  static Register times(const Register& value, const W* factors) {
    Register result;
    result.add(value, Register(factors));
    return result;
  }

  /// What the factor's earlier columns leave of an entry.
  Register rest(Index p, Index q) {
    Register value(at(p, q));
    value.add(-1, products<true>(at(p, 0), at(q, 0), q));
    return value;
  }

  Index gaps_ = 0;
  std::vector<W> entries_;
};

}  // namespace blws::detail
