#pragma once

#include <vector>

#include "blws/core/detail/precompiled.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/blas.hpp"
#include "blws/kernels/dense/narrow_products.hpp"
#include "blws/kernels/dense/packed_product.hpp"
#include "blws/kernels/dense/vector_products.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// So many multiply-adds of a product take as long as one scalar operation.
inline constexpr Index product_speed = 4;

/// Whether a product with a few columns reads the large matrix in place.
template <ScalarType S>
bool is_narrow(Form form, Index rows, Index cols) {
  const Index widest = form == Form::plain ? 24 : 64;
  constexpr Index shortest = 128;
  return !is_complex<S> && form != Form::adjoint_right && cols <= widest && rows >= shortest;
}

/// Whether to call the BLAS for so many multiply-adds. Its threads wait for each other at every
/// step, which on a busy machine only a product that outlasts many time slices can afford.
inline bool blas_pays(double work) {
  constexpr double long_product = 2e8;
  return with_blas && !in_parallel_part() && (!own_dense_kernels_pay || work >= long_product);
}

/// C += alpha times the product, on one thread.
template <ScalarType S>
void add_product(Form form, In<S> A, In<S> B, Out<S> C, Real<S> alpha) {
  if (A.size() == 0 || C.size() == 0) return;
  const bool left = form == Form::adjoint_left;
  if (C.cols() == 1 && form != Form::adjoint_right) {
    if (left) return add_vector_inner_products<S>(A, B.data(), C.data(), alpha);
    return add_vector_product<S>(A, B.data(), C.data(), alpha);
  }
  if constexpr (!is_complex<S>) {
    if (is_narrow<S>(form, A.rows(), C.cols())) {
      if (left) return add_narrow_inner_products<S>(A, B, C, alpha);
      return add_narrow_product<S>(A, B, C, alpha);
    }
  }
  add_packed_product<S>(form, A, B, C, alpha);
}
BLWS_DETAIL_PRECOMPILED(add_product)

/// Adds to `total` what `add` adds to a zero matrix for each piece of [0, depth).
template <ScalarType S>
void add_over_depth(Index depth, Out<S> total, FunctionRef<void(Range, Out<S>)> add) {
  const int parts = parts_for(depth * total.size() / (total.cols() > 1 ? product_speed : 1));
  const Index cols = total.cols();
  Matrix<S> others = zeros<S>(total.rows(), (parts - 1) * cols);
  const auto piece = [&](int part) { return out(others).columns({(part - 1) * cols, cols}); };
  for_each_part(parts,
                [&](int part) { add(split(depth, part, parts), part == 0 ? total : piece(part)); });
  for (int part = 1; part < parts; ++part) {
    for (Index j = 0; j < cols; ++j) {
      add_scaled<S>(1, piece(part).column(j), total.column(j), total.rows());
    }
  }
}

/// C = alpha times the product, added to C if `accumulate`.
template <ScalarType S>
void multiply(Form form, In<S> A, In<S> B, Out<S> C, Real<S> alpha = 1, bool accumulate = false) {
  const bool left = form == Form::adjoint_left;
  const Index depth = left ? A.rows() : A.cols();
  if (C.size() == 0) return;
#ifdef BLWS_USE_BLAS
  if (depth > 0 && blas_pays(static_cast<double>(depth) * static_cast<double>(C.size())) &&
      !(own_dense_kernels_pay && is_narrow<S>(form, A.rows(), C.cols()))) {
    return blas::gemm<S>(A, left, B, form == Form::adjoint_right, C, alpha, S(accumulate ? 1 : 0));
  }
#endif
  if (left && depth > 2 * C.rows()) {
    if (!accumulate) set_zero<S>(C);
    return add_over_depth<S>(depth, C, [&](Range r, Out<S> piece) {
      add_product<S>(form, A.band(r), B.band(r), piece, alpha);
    });
  }
  const int parts = parts_for(depth * C.size() / std::min(product_speed, C.cols()));
  for_each_part(parts, [&](int part) {
    const Range r = split(C.rows(), part, parts);
    if (!accumulate && depth > 0 && form == Form::adjoint_right)
      return add_packed_product<S>(form, A.band(r), B, C.band(r), alpha, Skip::old_result);
    if (!accumulate) set_zero<S>(C.band(r));
    add_product<S>(form, left ? A.columns(r) : A.band(r), B, C.band(r), alpha);
  });
}
BLWS_DETAIL_PRECOMPILED(multiply)

template <ScalarType S>
Matrix<S> product(In<S> A, In<S> B, Form form = Form::plain) {
  Matrix<S> C(form == Form::adjoint_left ? A.cols() : A.rows(),
              form == Form::adjoint_right ? B.rows() : B.cols());
  multiply<S>(form, A, B, C);
  return C;
}
BLWS_DETAIL_PRECOMPILED(product)

/// A B for a small B. If A is replicated, the processes share the work.
template <ScalarType S>
Matrix<S> shared_product(In<S> A, In<S> B, const Reduction& rows) {
  constexpr Index shallow = 48;  // Up to here an entry is cheaper to compute than to send.
  if (A.cols() <= shallow) return product<S>(A, B);
  Matrix<S> C(A.rows(), B.cols());
  rows.fill_columns(C,
                    [&](Range r) { multiply<S>(Form::plain, A, B.columns(r), out(C).columns(r)); });
  return C;
}

/// Overwrites the first columns of A with A B, band by band.
template <ScalarType S>
void combine_columns(Out<S> A, In<S> B) {
  for_each_range(A.rows(), B.size() / product_speed + 1, [&](Range r) {
    constexpr Index height = 576;  // A whole number of the product's blocks, which stays in cache.
    Matrix<S> storage(std::min(height, r.size), B.cols());
    for_each_band(r, height, [&](Range rows) {
      const Out<S> combined = out(storage).top(rows.size);
      add_packed_product<S>(Form::plain, A.band(rows), B, combined, 1, Skip::old_result);
      copy<S>(combined, A.band(rows).left(B.cols()));
    });
  });
}
BLWS_DETAIL_PRECOMPILED(combine_columns)

/// C -= A B.
template <ScalarType S>
void subtract_product(In<S> A, In<S> B, Out<S> C) {
  multiply<S>(Form::plain, A, B, C, -1, true);
}

/// A* B over all rows.
template <ScalarType S>
Matrix<S> inner_products(In<S> A, In<S> B, const Reduction& rows) {
  const Range mine = rows.share(A.rows());
  Matrix<S> C = product<S>(A.band(mine), B.band(mine), Form::adjoint_left);
  rows.sum(C.data(), C.size());
  return C;
}
BLWS_DETAIL_PRECOMPILED(inner_products)

/// G += A* A, on one thread. Only the lower triangle is meaningful.
template <ScalarType S>
void add_lower_gram(In<S> A, Out<S> G) {
  add_packed_product<S>(Form::adjoint_left, A, A, G, 1, Skip::upper_result);
}
BLWS_DETAIL_PRECOMPILED(add_lower_gram)

/// A* A over all rows. Only its lower triangle is meaningful.
template <ScalarType S>
Matrix<S> lower_gram(In<S> A, const Reduction& rows) {
  constexpr Index narrow = 24;  // Up to here a general product is faster than half of one.
  if (A.cols() <= narrow) return inner_products<S>(A, A, rows);
  const In<S> mine = A.band(rows.share(A.rows()));
  Matrix<S> G = zeros<S>(A.cols(), A.cols());
  if (blas_pays(static_cast<double>(mine.size()) * static_cast<double>(A.cols()) / 2)) {
#ifdef BLWS_USE_BLAS
    if (mine.rows() > 0) blas::add_lower_gram<S>(mine, G);
#endif
  } else {
    add_over_depth<S>(mine.rows(), G,
                      [&](Range r, Out<S> piece) { add_lower_gram<S>(mine.band(r), piece); });
  }
  rows.sum(G.data(), G.size());
  return G;
}
BLWS_DETAIL_PRECOMPILED(lower_gram)

/// The squared norm of each column over all rows.
template <ScalarType S>
Vector<double> squared_column_norms(In<S> A, const Reduction& rows) {
  const In<S> mine = A.band(rows.share(A.rows()));
  Vector<double> norms(A.cols());
  for_each_range(A.cols(), mine.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      norms[j] = sum_of_squares(mine.column(j), mine.rows());
    }
  });
  rows.sum(norms.data(), norms.size());
  return norms;
}
BLWS_DETAIL_PRECOMPILED(squared_column_norms)

template <ScalarType S>
Vector<double> column_norms(In<S> A, const Reduction& rows) {
  Vector<double> norms = squared_column_norms<S>(A, rows);
  for (Index j = 0; j < norms.size(); ++j) norms[j] = std::sqrt(norms[j]);
  return norms;
}

template <ScalarType S>
double squared_norm(In<S> A, const Reduction& rows) {
  return sum_of(squared_column_norms<S>(A, rows));
}

/// A diag(factors).
template <ScalarType S>
Matrix<S> scaled_columns(In<S> A, const Vector<Real<S>>& factors) {
  Matrix<S> scaled(A.rows(), A.cols());
  for_each_range(A.cols(), A.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      copy_scaled(factors[j], A.column(j), out(scaled).column(j), A.rows());
    }
  });
  return scaled;
}
BLWS_DETAIL_PRECOMPILED(scaled_columns)

/// The squared norms of the columns of A - B diag(factors), over all rows.
template <ScalarType S>
Vector<double> squared_misses(In<S> A, In<S> B, const Vector<Real<S>>& factors,
                              const Reduction& rows) {
  const Range mine = rows.share(A.rows());
  Vector<double> squares(A.cols());
  for_each_range(A.cols(), mine.size, [&](Range r) {
    const AlignedBuffer<S> miss(mine.size);
    for (Index j = r.begin; j < r.end(); ++j) {
      copy_scaled(-factors[j], B.band(mine).column(j), miss.data(), mine.size);
      add_scaled<S>(1, A.band(mine).column(j), miss.data(), mine.size);
      squares[j] = sum_of_squares(miss.data(), mine.size);
    }
  });
  rows.sum(squares.data(), squares.size());
  return squares;
}

template <ScalarType S>
Matrix<S> side_by_side(In<S> A, In<S> B) {
  Matrix<S> both(A.rows(), A.cols() + B.cols());
  for_each_range(A.rows(), both.cols(), [&](Range r) {
    copy<S>(A.band(r), out(both).band(r).left(A.cols()));
    copy<S>(B.band(r), out(both).band(r).right_of(A.cols()));
  });
  return both;
}
BLWS_DETAIL_PRECOMPILED(side_by_side)

/// The power of two that brings `magnitude` near 1, or 1 if its squares are far from overflow and
/// underflow already. Scaling by it is exact.
template <ScalarType S>
double normalising_scale(double magnitude) {
  if (magnitude == 0 || (magnitude > 0x1p-8 && magnitude < 0x1p20)) return 1;
  constexpr int limit = std::numeric_limits<Real<S>>::max_exponent - 2;
  return std::ldexp(1.0, std::clamp(-std::ilogb(magnitude), -limit, limit));
}

}  // namespace blws::detail
