#pragma once

// Typed calls into CBLAS and LAPACKE, for consumers who define BLWS_USE_BLAS. Long ones are
// made outside the library's parallel region, where every threading model of a BLAS is safe.
#ifdef BLWS_USE_BLAS

#include <complex>
#include <stdexcept>

// Without these LAPACKE includes <complex.h>, and with it the macro I.
#ifndef lapack_complex_float
#define lapack_complex_float std::complex<float>
#endif
#ifndef lapack_complex_double
#define lapack_complex_double std::complex<double>
#endif
#include <cblas.h>
#include <lapacke.h>

#include <memory>
#include <tuple>
#include <vector>

#include "blws/core/detail/errors.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail::blas {

/// Keeps the BLAS to the library's team while it lives; or to one thread, if asked to or if a team
/// might come out smaller than was asked for: OpenBLAS would wait for the missing threads for ever.
class ThreadLimit {
 public:
  explicit ThreadLimit([[maybe_unused]] bool alone = false) {
#ifdef _OPENMP
    const int threads = omp_get_max_threads();
    const bool whole_team = omp_get_dynamic() == 0 && omp_get_thread_limit() >= threads &&
                            omp_get_level() == 0 && omp_get_max_active_levels() > 0;
    const int allowed = whole_team && !alone ? team_size() : 1;
    if (allowed == threads) return;
    before_ = threads;
    omp_set_num_threads(allowed);
#endif
  }
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;
  ~ThreadLimit() {
#ifdef _OPENMP
    if (before_ > 0) omp_set_num_threads(before_);
#endif
  }

 private:
  [[maybe_unused]] int before_ = 0;
};

/// The routine for S among its s, d, c and z variants.
template <ScalarType S, std::copyable... Variants>
auto pick(Variants... variants) {
  constexpr int position = (is_complex<S> ? 2 : 0) + (std::same_as<Real<S>, double> ? 1 : 0);
  return std::get<position>(std::tuple(variants...));
}

/// CBLAS takes real factors by value and complex ones by address.
template <ScalarType S>
auto factor(const S& value) {
  if constexpr (is_complex<S>) {
    return &value;
  } else {
    return value;
  }
}

inline int size(Index value) {
  require_between("a dimension passed to the BLAS", value, 0, std::numeric_limits<int>::max());
  return static_cast<int>(value);
}

template <ScalarType S>
int stride(In<S> A) {
  return size(std::max({A.stride(), A.rows(), Index{1}}));
}

inline CBLAS_TRANSPOSE transposition(bool adjoint) {
  return adjoint ? CblasConjTrans : CblasNoTrans;
}

/// Whether a call with these extents would keep a watched thread from its watch for too long.
template <ScalarType S>
bool must_be_halved(Index a, Index b, Index c) {
  constexpr double longest = is_complex<S> ? 1e9 : 4e9;  // Multiply-adds.
  if (Watch::current == nullptr) return false;
  heed_interruption();
  return static_cast<double>(a * b) * static_cast<double>(c) > longest;
}

template <ScalarType S>
void gemm(In<S> A, bool adjoint_a, In<S> B, bool adjoint_b, Out<S> C, S alpha, S beta) {
  const Index depth = adjoint_a ? A.rows() : A.cols();
  if (must_be_halved<S>(C.rows(), C.cols(), depth)) {
    const Index longest = std::max({C.rows(), C.cols(), depth});
    const auto cut = [](In<S> X, bool rows, Range r) { return rows ? X.band(r) : X.columns(r); };
    for (const int half : {0, 1}) {
      const Range r = split(longest, half, 2);
      if (longest == C.rows()) {
        gemm<S>(cut(A, !adjoint_a, r), adjoint_a, B, adjoint_b, C.band(r), alpha, beta);
      } else if (longest == C.cols()) {
        gemm<S>(A, adjoint_a, cut(B, adjoint_b, r), adjoint_b, C.columns(r), alpha, beta);
      } else {
        gemm<S>(cut(A, adjoint_a, r), adjoint_a, cut(B, !adjoint_b, r), adjoint_b, C, alpha,
                half == 0 ? beta : S(1));
      }
    }
    return;
  }
  const ThreadLimit limit;
  if (C.cols() == 1 && !adjoint_b) {
    pick<S>(cblas_sgemv, cblas_dgemv, cblas_cgemv, cblas_zgemv)(
        CblasColMajor, transposition(adjoint_a), size(A.rows()), size(A.cols()), factor(alpha),
        A.data(), stride<S>(A), B.data(), 1, factor(beta), C.data(), 1);
    return;
  }
  pick<S>(cblas_sgemm, cblas_dgemm, cblas_cgemm, cblas_zgemm)(
      CblasColMajor, transposition(adjoint_a), transposition(adjoint_b), size(C.rows()),
      size(C.cols()), size(depth), factor(alpha), A.data(), stride<S>(A), B.data(), stride<S>(B),
      factor(beta), C.data(), stride<S>(C));
}

/// Adds the lower triangle of A* A to G.
template <ScalarType S>
void add_lower_gram(In<S> A, Matrix<S>& G) {
  if (A.rows() > 256 && must_be_halved<S>(A.rows(), A.cols(), A.cols() / 2)) {
    for (const int half : {0, 1}) blas::add_lower_gram<S>(A.band(split(A.rows(), half, 2)), G);
    return;
  }
  const ThreadLimit limit;
  pick<S>(cblas_ssyrk, cblas_dsyrk, cblas_cherk, cblas_zherk)(
      CblasColMajor, CblasLower, CblasConjTrans, size(A.cols()), size(A.rows()), 1, A.data(),
      stride<S>(A), 1, G.data(), stride<S>(G));
}

/// X <- X R, or X R^-1, for upper triangular R.
template <ScalarType S>
void apply_triangle(Out<S> X, const Matrix<S>& R, bool inverse) {
  if (X.rows() > 256 && must_be_halved<S>(X.rows(), X.cols(), X.cols() / 2)) {
    for (const int half : {0, 1}) apply_triangle<S>(X.band(split(X.rows(), half, 2)), R, inverse);
    return;
  }
  const ThreadLimit limit;
  const S one = 1;
  (inverse ? pick<S>(cblas_strsm, cblas_dtrsm, cblas_ctrsm, cblas_ztrsm)
           : pick<S>(cblas_strmm, cblas_dtrmm, cblas_ctrmm, cblas_ztrmm))(
      CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, size(X.rows()),
      size(X.cols()), factor(one), R.data(), stride<S>(R), X.data(), stride<S>(X));
}

/// The largest order whose workspace, 2 n^2 + 6 n + 1 values, LAPACK can count in an int.
inline constexpr Index largest_eigenproblem = 32766;

/// Divide and conquer on the lower triangle, with values in increasing order. The workspace follows
/// LAPACK's documented formulas: its query answers in floating point, and a float rounds that down.
template <ScalarType S>
bool divide_and_conquer(Matrix<S>& G, Vector<Real<S>>& values) {
  constexpr Index blocking = 128;  // Columns of room for the blocked reflections.
  const Index n = G.rows();
  const auto room = [](Index wanted) {
    return static_cast<int>(std::min<Index>(wanted, std::numeric_limits<int>::max()));
  };
  std::vector<lapack_int> integers(5 * n + 3);
  const int count = room(2 * n * n + (6 + blocking) * n + blocking * blocking);
  Vector<S> work(count);
  if constexpr (is_complex<S>) {
    Vector<Real<S>> reals(count);
    return std::get<std::same_as<Real<S>, double>>(
               std::tuple(&LAPACKE_cheevd_work, &LAPACKE_zheevd_work))(
               LAPACK_COL_MAJOR, 'V', 'L', size(n), G.data(), stride<S>(G), values.data(),
               work.data(), count, reals.data(), count, integers.data(), size(5 * n + 3)) == 0;
  } else {
    return std::get<std::same_as<S, double>>(
               std::tuple(&LAPACKE_ssyevd_work, &LAPACKE_dsyevd_work))(
               LAPACK_COL_MAJOR, 'V', 'L', size(n), G.data(), stride<S>(G), values.data(),
               work.data(), count, integers.data(), size(5 * n + 3)) == 0;
  }
}

/// The same. A large problem is one long call, which a watch may leave behind.
template <ScalarType S>
bool hermitian_eigen(Matrix<S>& G, Vector<Real<S>>& values) {
  constexpr Index large = 1000;  // Below this, threads only wait for each other.
  const ThreadLimit limit(G.rows() < large);
  if (G.rows() < large || Watch::current == nullptr) return divide_and_conquer<S>(G, values);
  struct Problem {
    Matrix<S> G;
    Vector<Real<S>> values;
    int threads = 1;
    bool solved = false;
  };
  const auto problem = std::make_shared<Problem>(Problem{std::move(G), values});
#ifdef _OPENMP
  problem->threads = omp_get_max_threads();
#endif
  Watch::current->run_apart([problem] {
#ifdef _OPENMP
    omp_set_num_threads(problem->threads);
#endif
    problem->solved = divide_and_conquer<S>(problem->G, problem->values);
  });
  G = std::move(problem->G);
  values = problem->values;
  return problem->solved;
}

}  // namespace blws::detail::blas

#endif
