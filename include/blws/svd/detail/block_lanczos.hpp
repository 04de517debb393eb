#pragma once

#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/kernels/factorisations/orthonormalise.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

template <ScalarType S>
struct RitzPairs {
  Matrix<S> vectors;
  Vector<Real<S>> values;
  Vector<double> residuals;
};

/// Algorithms 2 and 3 of Lin and Wei, with reorthogonalisation: the leading Ritz pairs of the
/// Hermitian W in span{X, W X, ..., W^(steps-1) X}, as many as X has columns.
template <ScalarType S>
RitzPairs<S> block_lanczos_pass(const OperatorRef<S>& W, In<S> X, Index steps, Random& random) {
  const Index block = X.cols();
  const Index size = std::min(std::min(steps, W.rows()) * block, W.rows());
  Matrix<S> Q(W.rows(), size);
  Matrix<S> WQ(W.rows(), size);
  for (Index known = 0; known < size; known += block) {
    const Range next{known, std::min(block, size - known)};
    copy<S>(known == 0 ? X : in(WQ).right_of(known - block), out(Q).columns(next));
    orthonormalise<S>(out(Q).left(next.end()), known, {{}, &random});
    W.multiply(Form::plain, in(Q).columns(next), out(WQ).columns(next));
  }
  Matrix<S> T = inner_products<S>(Q, WQ, {});
  RitzPairs<S> ritz;
  ritz.values = hermitian_eigen<S>(T, {});
  keep_head(ritz.values, block);
  ritz.vectors = product<S>(Q, in(T).left(block));
  ritz.residuals =
      squared_misses<S>(product<S>(WQ, in(T).left(block)), ritz.vectors, ritz.values, {});
  for (Index j = 0; j < block; ++j) ritz.residuals[j] = std::sqrt(ritz.residuals[j]);
  return ritz;
}

}  // namespace blws::detail
