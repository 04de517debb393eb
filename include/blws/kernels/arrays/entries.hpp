#pragma once

#include <cmath>

#include "blws/kernels/arrays/lanes.hpp"

namespace blws::detail {

/// A register of real entries, with the arithmetic of an element-wise formula. It vectorises at any
/// optimisation level, and without OpenMP.
template <ScalarType S>
struct Entries {
  using Packet = typename Eigen::internal::packet_traits<S>::type;
  using Reals = Entries;
  static constexpr int count = packet_size<S>;

  Packet value;

  static Entries all(double x) { return {Eigen::internal::pset1<Packet>(static_cast<S>(x))}; }
  static Entries load(const S* from) { return {Eigen::internal::ploadu<Packet>(from)}; }
  void store(S* to) const { Eigen::internal::pstoreu(to, value); }
  [[nodiscard]] double sum() const { return Eigen::internal::predux(value); }

  Entries operator+(Entries x) const { return {Eigen::internal::padd(value, x.value)}; }
  Entries operator-(Entries x) const { return {Eigen::internal::psub(value, x.value)}; }
  Entries operator*(Entries x) const { return {Eigen::internal::pmul(value, x.value)}; }
  Entries operator/(Entries x) const { return {Eigen::internal::pdiv(value, x.value)}; }
  [[nodiscard]] Entries square() const { return *this * *this; }
  [[nodiscard]] Entries magnitude() const { return {Eigen::internal::pabs(value)}; }
  [[nodiscard]] Entries min(Entries x) const { return {Eigen::internal::pmin(value, x.value)}; }
  [[nodiscard]] Entries max(Entries x) const { return {Eigen::internal::pmax(value, x.value)}; }
  [[nodiscard]] Entries root() const { return {Eigen::internal::psqrt(value)}; }

  [[nodiscard]] Entries clipped(Entries bound) const {
    return {Eigen::internal::pmax(min(bound).value, Eigen::internal::pnegate(bound.value))};
  }

  /// `same` where this equals x, and `other` elsewhere. A NaN equals nothing.
  [[nodiscard]] Entries if_equal(Entries x, Entries same, Entries other) const {
    return {Eigen::internal::pselect(Eigen::internal::pcmp_eq(value, x.value), same.value,
                                     other.value)};
  }

  /// The same where this is at most x.
  [[nodiscard]] Entries if_at_most(Entries x, Entries so, Entries other) const {
    return {
        Eigen::internal::pselect(Eigen::internal::pcmp_le(value, x.value), so.value, other.value)};
  }
};

/// The same for one number, which is how complex ones are taken.
template <ScalarType S>
struct Entry {
  using Reals = Entry<Real<S>>;
  static constexpr int count = 1;

  S value;

  static Entry all(double x) { return {S(to_real<S>(x))}; }
  static Entry load(const S* from) { return {*from}; }
  void store(S* to) const { *to = value; }
  [[nodiscard]] auto sum() const { return std::conditional_t<is_complex<S>, S, double>(value); }

  Entry operator+(Entry x) const { return {value + x.value}; }
  Entry operator-(Entry x) const { return {value - x.value}; }
  Entry operator*(Reals x) const { return {value * x.value}; }
  Entry operator/(Reals x) const { return {value / x.value}; }
  [[nodiscard]] Reals square() const { return {Eigen::numext::abs2(value)}; }
  [[nodiscard]] Entry min(Entry x) const { return {std::min(value, x.value)}; }
  [[nodiscard]] Entry max(Entry x) const { return {std::max(value, x.value)}; }
  [[nodiscard]] Entry root() const { return {std::sqrt(value)}; }

  /// std::abs is slow, and needed only where the square overflows.
  [[nodiscard]] Reals magnitude() const {
    return {std::isfinite(square().value) ? std::sqrt(square().value) : std::abs(value)};
  }

  [[nodiscard]] Entry clipped(Reals bound) const {
    const Real<S> size = magnitude().value;
    return {size > bound.value ? value / size * bound.value : value};
  }

  template <std::copyable T>
  [[nodiscard]] T if_equal(Entry x, T same, T other) const {
    return value == x.value ? same : other;
  }

  template <std::copyable T>
  [[nodiscard]] T if_at_most(Entry x, T so, T other) const {
    return value <= x.value ? so : other;
  }
};

template <ScalarType S>
using EntriesOf = std::conditional_t<is_complex<S>, Entry<S>, Entries<Real<S>>>;

/// Calls body(zero, k) for each register of [begin, end), and then for each entry that is left.
/// The type of `zero` says which it is.
template <ScalarType S, std::invocable<Entry<S>, Index> Body>
[[gnu::flatten]] void for_each_entry(Index begin, Index end, const Body& body) {
  constexpr Index step = EntriesOf<S>::count;
  for (; begin + step <= end; begin += step) body(EntriesOf<S>::all(0), begin);
  for (; begin < end; ++begin) body(Entry<S>::all(0), begin);
}

}  // namespace blws::detail
