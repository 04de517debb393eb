#pragma once

#include <vector>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/blas.hpp"
#include "blws/kernels/narrow_products.hpp"
#include "blws/kernels/parallel.hpp"

namespace blws::detail {

/// A B, A* B or A B*.
enum class Form { plain, adjoint_left, adjoint_right };

/// C += alpha times the product, on one thread.
template <ScalarType S>
void add_product(Form form, const ConstBlock<S>& A, const ConstBlock<S>& B, Block<S> C, S alpha) {
  if (form == Form::plain) {
    C.noalias() += alpha * A * B;
  } else if (form == Form::adjoint_left) {
    C.noalias() += alpha * A.adjoint() * B;
  } else {
    C.noalias() += alpha * A * B.adjoint();
  }
}

/// Adds to `total` what `add` adds to a zero matrix for each piece of [0, depth).
template <ScalarType S, std::invocable<Range, Matrix<S>&> Add>
void add_over_depth(Index depth, Block<S> total, const Add& add) {
  const int parts = parts_for(depth * total.size());
  std::vector<Matrix<S>> partial(parts, Matrix<S>::Zero(total.rows(), total.cols()));
  for_each_part(parts, [&](int part) { add(split(depth, part, parts), partial[part]); });
  for (const Matrix<S>& piece : partial) total += piece;
}

/// Shares a product out among the threads. Each calls add(its parts of A, B and C).
template <ScalarType S, std::invocable<ConstBlock<S>, ConstBlock<S>, Block<S>> Add>
void split_product(bool adjoint_left, const ConstBlock<S>& A, const ConstBlock<S>& B, Block<S> C,
                   bool accumulate, const Add& add) {
  const Index depth = adjoint_left ? A.rows() : A.cols();
  if (adjoint_left && depth > 2 * C.rows()) {
    if (!accumulate) C.setZero();
    return add_over_depth<S>(depth, C, [&](Range r, Matrix<S>& piece) {
      add(A.middleRows(r.begin, r.size), B.middleRows(r.begin, r.size), piece);
    });
  }
  for_each_range(C.rows(), depth * C.cols(), [&](Range r) {
    Block<S> rows = C.middleRows(r.begin, r.size);
    if (!accumulate) rows.setZero();
    if (adjoint_left) {
      add(A.middleCols(r.begin, r.size), B, rows);
    } else {
      add(A.middleRows(r.begin, r.size), B, rows);
    }
  });
}

/// C = alpha times the product, added to C if `accumulate`.
template <ScalarType S>
void multiply(Form form, const ConstBlock<S>& A, const ConstBlock<S>& B, Block<S> C, S alpha = S(1),
              bool accumulate = false) {
  const bool left = form == Form::adjoint_left;
  const Index depth = left ? A.rows() : A.cols();
  if (depth == 0 || C.size() == 0) {
    if (!accumulate) C.setZero();
    return;
  }
  if constexpr (own_dense_kernels_pay && !is_complex<S>) {
    constexpr Index narrow = 24;
    if (form != Form::adjoint_right && C.cols() > 1 && C.cols() <= narrow && A.rows() >= 512) {
      return split_product<S>(
          left, A, B, C, accumulate,
          [&](const ConstBlock<S>& a, const ConstBlock<S>& b, const Block<S>& c) {
            if (left) return add_narrow_inner_products<S>(a, b, c, alpha);
            add_narrow_product<S>(a, b, c, alpha);
          });
    }
  }
#ifdef BLWS_USE_BLAS
  blas::gemm<S>(A, left, B, form == Form::adjoint_right, C, alpha, S(accumulate ? 1 : 0));
#else
  // Eigen threads neither matrix-vector products nor deep and narrow ones, so the split is ours.
  split_product<S>(left, A, B, C, accumulate,
                   [&](const ConstBlock<S>& a, const ConstBlock<S>& b, const Block<S>& c) {
                     add_product<S>(form, a, b, c, alpha);
                   });
#endif
}

template <ScalarType S>
Matrix<S> product(const ConstBlock<S>& A, const ConstBlock<S>& B, Form form = Form::plain) {
  Matrix<S> C(form == Form::adjoint_left ? A.cols() : A.rows(),
              form == Form::adjoint_right ? B.rows() : B.cols());
  multiply<S>(form, A, B, C);
  return C;
}

/// A B for a small B. If A is replicated, the processes share the work.
template <ScalarType S>
Matrix<S> shared_product(const ConstBlock<S>& A, const ConstBlock<S>& B, const Reduction& rows) {
  constexpr Index shallow = 48;  // Up to here an entry is cheaper to compute than to send.
  if (A.cols() <= shallow) return product<S>(A, B);
  Matrix<S> C(A.rows(), B.cols());
  rows.fill_columns(C, [&](Range r) {
    multiply<S>(Form::plain, A, B.middleCols(r.begin, r.size), C.middleCols(r.begin, r.size));
  });
  return C;
}

/// C -= A B.
template <ScalarType S>
void subtract_product(const ConstBlock<S>& A, const ConstBlock<S>& B, Block<S> C) {
  multiply<S>(Form::plain, A, B, C, S(-1), true);
}

/// A* B over all rows.
template <ScalarType S>
Matrix<S> inner_products(const ConstBlock<S>& A, const ConstBlock<S>& B, const Reduction& rows) {
  const Range r = rows.share(A.rows());
  Matrix<S> C =
      product<S>(A.middleRows(r.begin, r.size), B.middleRows(r.begin, r.size), Form::adjoint_left);
  rows.sum(C.data(), C.size());
  return C;
}

/// A* A over all rows. Only its lower triangle is meaningful.
template <ScalarType S>
Matrix<S> lower_gram(const ConstBlock<S>& A, const Reduction& rows) {
  constexpr Index narrow = 48;  // Up to here a general product is faster than half of one.
  if (A.cols() <= narrow) return inner_products<S>(A, A, rows);
  const Range mine = rows.share(A.rows());
  Matrix<S> G = Matrix<S>::Zero(A.cols(), A.cols());
#ifdef BLWS_USE_BLAS
  if (mine.size > 0) blas::lower_gram<S>(A.middleRows(mine.begin, mine.size), G);
#else
  add_over_depth<S>(mine.size, G, [&](Range r, Matrix<S>& piece) {
    if (r.size == 0) return;
    const ConstBlock<S> band = A.middleRows(mine.begin + r.begin, r.size);
    piece.template selfadjointView<Eigen::Lower>().rankUpdate(band.adjoint());
  });
#endif
  rows.sum(G.data(), G.size());
  return G;
}

/// The squared norm of each column over all rows.
template <ScalarType S>
Vector<double> squared_column_norms(const ConstBlock<S>& A, const Reduction& rows) {
  const Range mine = rows.share(A.rows());
  Vector<double> norms(A.cols());
  for_each_range(A.cols(), mine.size, [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      norms[j] = A.col(j).segment(mine.begin, mine.size).squaredNorm();
    }
  });
  rows.sum(norms.data(), norms.size());
  return norms;
}

template <ScalarType S>
double squared_norm(const ConstBlock<S>& A, const Reduction& rows) {
  return squared_column_norms<S>(A, rows).sum();
}

/// A diag(factors).
template <ScalarType S>
Matrix<S> scaled_columns(const ConstBlock<S>& A, const Vector<Real<S>>& factors) {
  Matrix<S> scaled(A.rows(), A.cols());
  for_each_range(A.cols(), A.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) scaled.col(j) = A.col(j) * factors[j];
  });
  return scaled;
}

template <ScalarType S>
Matrix<S> side_by_side(const ConstBlock<S>& A, const ConstBlock<S>& B) {
  Matrix<S> both(A.rows(), A.cols() + B.cols());
  for_each_range(both.cols(), A.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      both.col(j) = j < A.cols() ? A.col(j) : B.col(j - A.cols());
    }
  });
  return both;
}

/// The power of two that brings `magnitude` near 1, or 1 if its squares are far from overflow and
/// underflow already. Scaling by it is exact.
template <ScalarType S>
double normalising_scale(double magnitude) {
  if (magnitude == 0 || (magnitude > 0x1p-8 && magnitude < 0x1p20)) return 1;
  constexpr int limit = std::numeric_limits<Real<S>>::max_exponent - 2;
  return std::ldexp(1.0, std::clamp(-std::ilogb(magnitude), -limit, limit));
}

}  // namespace blws::detail
