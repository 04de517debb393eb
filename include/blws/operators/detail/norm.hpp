#pragma once

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// Over all processes. Of an operator with no stored entries, it takes a product for each row or
/// each column.
template <ScalarType S>
double frobenius_norm(const OperatorRef<S>& A) {
  const OperatorFacts<S>& facts = A.facts();
  if (facts.norm) return *facts.norm;
  double norm = 0;
  const auto add = [&](In<S> X) {
    for (Index j = 0; j < X.cols(); ++j) {
      const double largest = largest_magnitude(X.column(j), X.rows());
      double squares = 0;
      for (Index i = 0; i < X.rows() && largest > 0; ++i)
        squares += std::norm(std::complex<double>(X(i, j)) / largest);
      norm = std::hypot(norm, largest * std::sqrt(squares));
    }
  };
  facts.rows.together([&] {
    if (facts.dense) return add(facts.dense->entries);
    if (facts.sparse_values) return add(*facts.sparse_values);
    constexpr Index block = 32;
    const OperatorRef<S> own = local_part(A);
    const Index side = std::min(A.rows(), A.cols());
    for (Index first = 0; first < side; first += block) {
      Matrix<S> units = zeros<S>(side, std::min(block, side - first));
      for (Index k = 0; k < units.cols(); ++k) units(first + k, k) = 1;
      add(side == A.cols() ? image(own, units) : adjoint_image(own, units));
    }
  });
  const double largest = facts.rows.max(norm);
  return largest > 0 ? largest * std::sqrt(facts.rows.sum(std::pow(norm / largest, 2))) : 0;
}

}  // namespace blws::detail
