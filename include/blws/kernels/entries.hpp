#pragma once

#include <cmath>

#include "blws/kernels/lanes.hpp"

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

  [[nodiscard]] Entries clipped(Entries bound) const {
    return {Eigen::internal::pmax(min(bound).value, Eigen::internal::pnegate(bound.value))};
  }

  /// `same` where this equals x, and `other` elsewhere. A NaN equals nothing.
  [[nodiscard]] Entries if_equal(Entries x, Entries same, Entries other) const {
    return {Eigen::internal::pselect(Eigen::internal::pcmp_eq(value, x.value), same.value,
                                     other.value)};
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
  [[nodiscard]] double sum() const { return value; }

  Entry operator+(Entry x) const { return {value + x.value}; }
  Entry operator-(Entry x) const { return {value - x.value}; }
  Entry operator*(Reals x) const { return {value * x.value}; }
  [[nodiscard]] Reals square() const { return {Eigen::numext::abs2(value)}; }
  [[nodiscard]] Entry min(Entry x) const { return {std::min(value, x.value)}; }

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
};

template <ScalarType S>
using EntriesOf = std::conditional_t<is_complex<S>, Entry<S>, Entries<Real<S>>>;

}  // namespace blws::detail
