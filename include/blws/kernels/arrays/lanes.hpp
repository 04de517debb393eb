#pragma once

#include <concepts>
#include <cstring>
#include <new>
#include <utility>

#include "blws/core/types.hpp"

// On x86 Eigen's real packets are the compiler's own vector types.
#if defined(__has_builtin) && defined(EIGEN_VECTORIZE_SSE)
#if __has_builtin(__builtin_shufflevector)
#define BLWS_DETAIL_SHUFFLES
#endif
#endif

namespace blws::detail {

inline constexpr int cache_line = 64;

EIGEN_ALWAYS_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

/// Uninitialised values that start on a cache line.
template <ScalarType S>
class AlignedBuffer {
 public:
  explicit AlignedBuffer(Index size)
      : data_(static_cast<S*>(::operator new(size * sizeof(S), alignment))) {}
  AlignedBuffer(const AlignedBuffer&) = delete;
  AlignedBuffer& operator=(const AlignedBuffer&) = delete;
  ~AlignedBuffer() { ::operator delete(data_, alignment); }

  [[nodiscard]] S* data() const { return data_; }

 private:
  static constexpr std::align_val_t alignment{cache_line};
  S* data_;
};

/// A BLAS finds the threads and the vector instructions by itself. The kernels here beat it only
/// where the build gives them the same.
#if defined(BLWS_USE_BLAS) && \
    !(defined(_OPENMP) && (defined(EIGEN_VECTORIZE_AVX) || defined(__aarch64__)))
inline constexpr bool own_dense_kernels_pay = false;
#else
inline constexpr bool own_dense_kernels_pay = true;
#endif

template <ScalarType S>
inline constexpr int packet_size = Eigen::internal::packet_traits<S>::size;

/// Clang flattens only a function's own calls, so each level must ask for it.
template <std::invocable<int> Body, int... K>
[[gnu::flatten]] EIGEN_ALWAYS_INLINE void call_each([[maybe_unused]] const Body& body,
                                                    std::integer_sequence<int, K...> /*all*/) {
  (body(K), ...);
}

/// Calls body(0), ..., body(Count - 1), unrolled at any optimisation level. A kernel that uses it
/// is marked [[gnu::flatten]]: its lambdas must all be inlined to keep its sums in registers.
template <int Count, std::invocable<int> Body>
EIGEN_ALWAYS_INLINE void unrolled(const Body& body) {
  call_each(body, std::make_integer_sequence<int, Count>());
}

/// Width numbers held in vector registers. It is written on Eigen's packet functions, because
/// Eigen's fixed-size arrays take several times as long to compile.
template <ScalarType S, int Width>
class Lanes {
  // The widest register that divides Width. Not std::conditional: GCC warns about vector types as
  // template arguments.
  static auto packet() {
    using Widest = typename Eigen::internal::find_best_packet<S, Width>::type;
    if constexpr (Width * sizeof(S) % sizeof(Widest) == 0) {
      return Widest();
    } else {
      return S();
    }
  }
  using Packet = decltype(packet());
  static constexpr int packet_bytes = sizeof(Packet);
  static constexpr int step = packet_bytes / sizeof(S);
  static constexpr int count = Width / step;

 public:
  /// Zeros.
  EIGEN_ALWAYS_INLINE Lanes() {
    unrolled<count>([&](int k) { packets_[k] = Eigen::internal::pset1<Packet>(S(0)); });
  }

  EIGEN_ALWAYS_INLINE explicit Lanes(const S* values) {
    unrolled<count>(
        [&](int k) { packets_[k] = Eigen::internal::ploadu<Packet>(values + k * step); });
  }

  EIGEN_ALWAYS_INLINE void store(S* values) const {
    unrolled<count>([&](int k) { Eigen::internal::pstoreu(values + k * step, packets_[k]); });
  }

  /// Keeps loaded values in registers. With few to spare, g++ would load them for every use.
  EIGEN_ALWAYS_INLINE void hold() {
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_SSE)
    if constexpr (!is_complex<S> && step > 1) {
      unrolled<count>([&](int k) {
        Packet held = packets_[k];
        asm("" : "+v"(held));
        packets_[k] = held;
      });
    }
#endif
  }

  /// this += factor * other.
  EIGEN_ALWAYS_INLINE void add(S factor, const Lanes& other) {
    const Packet factors = Eigen::internal::pset1<Packet>(factor);
    unrolled<count>([&](int k) {
      packets_[k] = Eigen::internal::pmadd(factors, other.packets_[k], packets_[k]);
    });
  }

  /// this += a * b, lane by lane.
  EIGEN_ALWAYS_INLINE void add(const Lanes& a, const Lanes& b) {
    unrolled<count>([&](int k) {
      packets_[k] = Eigen::internal::pmadd(a.packets_[k], b.packets_[k], packets_[k]);
    });
  }

  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes conj() const {
    Lanes result = *this;
    if constexpr (is_complex<S>) {
      for (int k = 0; k < count; ++k) result.packets_[k] = Eigen::internal::pconj(packets_[k]);
    }
    return result;
  }

  /// Added up as far as one register.
  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes<S, step> folded() const {
    Lanes<S, step> total;
    total.packets_[0] = packets_[0];
    unrolled<count - 1>([&](int k) {
      total.packets_[0] = Eigen::internal::padd(total.packets_[0], packets_[k + 1]);
    });
    return total;
  }

  [[nodiscard]] EIGEN_ALWAYS_INLINE S sum() const {
    return Eigen::internal::predux(folded().packets_[0]);
  }

  EIGEN_ALWAYS_INLINE Lanes& operator+=(const Lanes& other) {
    unrolled<count>(
        [&](int k) { packets_[k] = Eigen::internal::padd(packets_[k], other.packets_[k]); });
    return *this;
  }

  /// The products with `other`, without conjugation, added up as far as one register.
  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes<S, step> times(const Lanes& other) const {
    Lanes<S, step> terms;
    terms.packets_[0] = Eigen::internal::pmul(packets_[0], other.packets_[0]);
    unrolled<count - 1>([&](int k) {
      terms.packets_[0] =
          Eigen::internal::pmadd(packets_[k + 1], other.packets_[k + 1], terms.packets_[0]);
    });
    return terms;
  }

  /// out[k] = base[k] + terms(k).sum() for k below 4. Sharing the shuffles between four sums across
  /// the lanes takes less than half the instructions.
  template <std::invocable<int> Terms>
  static EIGEN_ALWAYS_INLINE void add_four_sums(const Terms& terms, const S* base, S* out) {
#ifdef BLWS_DETAIL_SHUFFLES
    if constexpr (!is_complex<S> && step >= 4) {
      const auto packet = [&](int k) { return terms(k).packets_[0]; };
      Packet sums = add_pairs(add_pairs(packet(0), packet(1)), add_pairs(packet(2), packet(3)));
      if constexpr (step >= 8) sums = add_pairs(sums, sums);
      if constexpr (step >= 16) sums = add_pairs(sums, sums);
      auto four = __builtin_shufflevector(sums, sums, 0, 1, 2, 3);
      if (base != nullptr) {
        decltype(four) old;
        std::memcpy(&old, base, sizeof(old));
        four += old;
      }
      std::memcpy(out, &four, sizeof(four));
      return;
    }
#endif
    for (int k = 0; k < 4; ++k) out[k] = (base != nullptr ? base[k] : S(0)) + terms(k).sum();
  }

 private:
  template <ScalarType, int>
  friend class Lanes;

#ifdef BLWS_DETAIL_SHUFFLES
  /// The sums of neighbouring lanes: those of a, then those of b.
  static EIGEN_ALWAYS_INLINE Packet add_pairs(const Packet& a, const Packet& b) {
    return [&]<int... K>(std::integer_sequence<int, K...>) {
      return __builtin_shufflevector(a, b, (2 * K)...) +
             __builtin_shufflevector(a, b, (2 * K + 1)...);
    }
    (std::make_integer_sequence<int, step>());
  }
#endif

  Packet packets_[count];
};

}  // namespace blws::detail

#undef BLWS_DETAIL_SHUFFLES
