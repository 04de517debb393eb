#pragma once

#include <cmath>
#include <optional>

#include "blws/operators/operator.hpp"

// What the routes to an SVD cost, in multiply-adds of a large product. Choices go by these,
// never by the clock, so that results repeat.

namespace blws::detail {

/// What a call has cost so far, and where it gives up.
struct Effort {
  double spent = 0;
  double limit = infinity;

  [[nodiscard]] bool exceeded() const { return spent > limit; }
};

/// The columns tracked for `count` triplets. The default guard is about 5%, up to a multiple of
/// four, which fills vector registers.
inline Index block_width(Index count, std::optional<Index> guard, Index shorter) {
  return std::min(guard ? count + *guard : (count + count / 20 + 4) / 4 * 4, shorter);
}

/// The block of a cold start. A narrow one needs the fewest vectors, so it is as wide as comes
/// nearly free: a dense matrix takes as long to read as to multiply by four, and a sparse one
/// fetches a cache line of the block for each entry. A user's operator may pay for each vector.
template <ScalarType S>
Index cold_width(const OperatorRef<S>& A) {
  if (A.facts().may_throw) return 2;
  return A.facts().dense && !is_complex<S> ? 4 : 8;
}

template <ScalarType S>
double sides_of(const OperatorRef<S>& A) {
  return static_cast<double>(total_rows(A) + A.cols());
}

inline double eigenproblem_cost(double n) { return n * n * (6 * n + 3000); }

/// A product with `width` vectors. Fetching the matrix costs as much as four more, and an entry
/// that is not in a dense array costs several times as much. A complex block also packs the matrix.
template <ScalarType S>
double product_cost(const OperatorRef<S>& A, Index width) {
  const Index fetching = is_complex<S> && A.facts().dense && width > 1 ? 16 : 4;
  return A.facts().entries * static_cast<double>(width + fetching) * (A.facts().dense ? 1 : 3);
}

/// A step of block Lanczos against a basis of `size` vectors.
template <ScalarType S>
double lanczos_step_cost(const OperatorRef<S>& A, Index block, Index size) {
  return 2 * product_cost(A, block) + static_cast<double>(shorter_side(A) * size * (block + 4));
}

/// BLWS's two steps on a block.
template <ScalarType S>
double warm_step_cost(const OperatorRef<S>& A, Index width) {
  const auto b = static_cast<double>(width);
  return 2 * product_cost(A, width) + 3 * sides_of(A) * b * b + eigenproblem_cost(b);
}

/// The dense SVD by the Gram matrix; infinite where that is out of the question.
template <ScalarType S>
double gram_cost(const OperatorRef<S>& A, Index count) {
  // Every process would hold the Gram matrix, so it must be small beside the data.
  if (!A.facts().dense || (A.facts().rows.distributed() && total_rows(A) < 8 * A.cols()))
    return infinity;
  const auto n = static_cast<double>(shorter_side(A));
  const auto m = static_cast<double>(std::max(total_rows(A), A.cols()));
  // Where the products run in single precision, a Gram matrix still needs double, or a second pass.
  const double precision = A.facts().rounding >= epsilon<float> ? 2 : 1;
  return precision * m * n * n / 2 + m * n * static_cast<double>(count + 8) + eigenproblem_cost(n);
}

/// A cold start in blocks, on a spectrum that falls slowly as most real ones do.
template <ScalarType S>
double cold_cost(const OperatorRef<S>& A, Index count) {
  const Index block = cold_width(A);
  const Index basis = 2 * count + 8 * block;
  const double steps = 1.25 * static_cast<double>(count + 20) / std::sqrt(block);
  return steps * lanczos_step_cost(A, block, basis) +
         4 * eigenproblem_cost(static_cast<double>(basis));
}

/// Whether Lanczos with one vector is quicker than that. It takes several times the steps, and more
/// so for many triplets, but seldom reorthogonalises, which counts where rows have few entries.
template <ScalarType S>
bool one_vector_pays(const OperatorRef<S>& A, Index count) {
  const Index block = cold_width(A);
  const double steps = std::min(2.5 + static_cast<double>(count) / 15, static_cast<double>(block));
  return steps * (2 * product_cost(A, 1) + 100 * sides_of(A)) <
         lanczos_step_cost(A, block, 2 * count + 8 * block);
}

/// When to look at the Ritz values: once the steps since have cost several times as much as a look,
/// or should have converged at the rate between the last two.
class CheckSchedule {
 public:
  /// Counts a step.
  bool due(double step_cost, double check_cost) {
    ++steps_;
    return steps_ >= expected_ || steps_ * step_cost >= 5 * check_cost;
  }

  void record(double lag) {
    const bool falling = lag > 1 && lag < lag_ && lag_ < infinity;
    expected_ = falling ? steps_ * std::log(lag) / std::log(lag_ / lag) : infinity;
    lag_ = lag;
    steps_ = 0;
  }

 private:
  double steps_ = 0;
  double expected_ = infinity;
  double lag_ = infinity;
};

}  // namespace blws::detail
