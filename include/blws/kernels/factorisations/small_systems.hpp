#pragma once

#include <array>
#include <vector>

#include "blws/kernels/arrays/lanes.hpp"

namespace blws::detail {

/// The entries in the lower triangle of a matrix of this order.
constexpr Index packed_size(Index order) { return order * (order + 1) / 2; }

/// Where entry (i, j), i >= j, lies when that triangle is packed by columns.
constexpr Index packed_index(Index order, Index i, Index j) {
  return j * order - j * (j + 1) / 2 + i;
}

/// Several small Hermitian systems side by side, one in each lane of a register. Alone, such a
/// system's columns are too short to fill one.
template <ScalarType S>
class SmallSystems {
 public:
  static constexpr int lanes = packet_size<S>;

  /// Makes every system the identity.
  void reset(Index order) {
    order_ = order;
    entries_.assign(packed_size(order) * lanes, S(0));
    column_.resize(order * lanes);
    for (Index j = 0; j < order; ++j) std::fill_n(at(j, j), lanes, S(1));
  }

  /// Entry `position` of one system's packed lower triangle.
  S& packed(int lane, Index position) { return entries_[position * lanes + lane]; }

  [[nodiscard]] S get(int lane, Index i, Index j) {
    return i >= j ? at(i, j)[lane] : Eigen::numext::conj(at(j, i)[lane]);
  }

  void set(int lane, Index i, Index j, S value) {
    (i >= j ? at(i, j) : at(j, i))[lane] = i >= j ? value : Eigen::numext::conj(value);
  }

  /// Column `right_side` holds b, and the other rows and columns a positive definite A. They become
  /// A^-1 b and -A^-1, by Gauss-Jordan elimination.
  [[gnu::flatten, gnu::noinline]] void solve(Index right_side) {
    using Register = Lanes<S, lanes>;
    for (Index p = 0; p < order_; ++p) {
      if (p == right_side) continue;
      std::array<S, lanes> minus_inverse;
      for (int lane = 0; lane < lanes; ++lane) minus_inverse[lane] = -1 / std::real(at(p, p)[lane]);
      const Register factor(minus_inverse.data());
      for (Index i = 0; i < order_; ++i) {
        (i >= p ? Register(at(i, p)) : Register(at(p, i)).conj()).store(&column_[i * lanes]);
      }
      S* entry = entries_.data();
      const S* const end = column_.data() + order_ * lanes;
      for (const S* top = column_.data(); top != end; top += lanes) {
        const Register weight = Register(top).conj().times(factor);
        for (const S* source = top; source != end; source += lanes, entry += lanes) {
          Register sum(entry);
          sum.add(Register(source), weight);
          sum.store(entry);
        }
      }
      for (Index i = 0; i < order_; ++i) {
        Register quotient;
        quotient.add(S(-1), Register(&column_[i * lanes]).times(factor));
        i >= p ? quotient.store(at(i, p)) : quotient.conj().store(at(p, i));
      }
      factor.store(at(p, p));
    }
  }

 private:
  S* at(Index i, Index j) { return &entries_[packed_index(order_, i, j) * lanes]; }

  Index order_ = 0;
  std::vector<S> entries_;
  std::vector<S> column_;
};

}  // namespace blws::detail
