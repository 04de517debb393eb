#pragma once

#include "blws/core/detail/precompiled.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

template <ScalarType S>
void multiply_stored(const DenseStorage<S>& A, bool adjoint, In<S> X, Out<S> Y) {
  const Form form = adjoint == A.transposed ? Form::plain : Form::adjoint_left;
  if (!is_complex<S> || !A.transposed) return multiply<S>(form, A.entries, X, Y);
  Matrix<S> conjugated = copy_of<S>(X);  // transpose(T) X = conj(T* conj(X))
  conjugate<S>(conjugated);
  multiply<S>(form, A.entries, conjugated, Y);
  conjugate<S>(Y);
}

/// A dense matrix in place. Given a single-precision copy, its products run on that, at twice the
/// speed; a backend that reads the storage still gets the exact entries.
template <ScalarType S>
class StoredOperator {
 public:
  using Scalar = S;

  StoredOperator() = default;
  explicit StoredOperator(const DenseStorage<S>& stored, std::optional<In<Single<S>>> single = {})
      : stored_(stored), single_(single) {}

  [[nodiscard]] Index rows() const {
    return stored_.transposed ? stored_.entries.cols() : stored_.entries.rows();
  }
  [[nodiscard]] Index cols() const {
    return stored_.transposed ? stored_.entries.rows() : stored_.entries.cols();
  }

  void apply(const ConstBlock<S>& X, Block<S> Y) const { multiply_by(false, X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { multiply_by(true, X, Y); }

  [[nodiscard]] OperatorFacts<S> facts() const {
    return {.dense = stored_,
            .single = single_,
            .entries = static_cast<double>(stored_.entries.size()),
            .rounding = single_ ? epsilon<float> : epsilon<S>};
  }

 private:
  void multiply_by(bool adjoint, In<S> X, Out<S> Y) const {
    if (!single_) return multiply_stored<S>(stored_, adjoint, X, Y);
    using T = Single<S>;
    Matrix<T> image(Y.rows(), Y.cols());
    multiply_stored<T>({*single_, stored_.transposed}, adjoint, converted<T, S>(X), image);
    convert<S, T>(image, Y);
  }

  DenseStorage<S> stored_;
  std::optional<In<Single<S>>> single_;
};

/// Throws, naming the position, if an entry is a NaN or an infinity.
template <ScalarType S>
void require_finite_entries(std::string_view name, const DenseStorage<S>& A, Index first_row = 0) {
  const Vector<double> squares = squared_column_norms<S>(A.entries, {});
  for (Index outer = 0; outer < A.entries.cols(); ++outer) {
    if (std::isfinite(squares[outer])) continue;
    const S* values = A.entries.column(outer);
    for (Index inner = 0; inner < A.entries.rows(); ++inner) {
      require_finite(name, first_row + (A.transposed ? outer : inner), A.transposed ? inner : outer,
                     values[inner]);
    }
  }
}

/// Throws at an infinity, and names its place with the columns counted from `first`.
template <ScalarType S>
void require_no_infinity(std::string_view name, const DenseStorage<S>& A, Index first) {
  for (Index outer = 0; outer < A.entries.cols(); ++outer) {
    const S* values = A.entries.column(outer);
    if (std::isfinite(sum_of_squares(values, A.entries.rows()))) continue;
    for (Index inner = 0; inner < A.entries.rows(); ++inner) {
      if (is_missing(values[inner])) continue;
      require_finite(name, A.transposed ? outer : inner, first + (A.transposed ? inner : outer),
                     values[inner]);
    }
  }
}
BLWS_DETAIL_PRECOMPILED(require_no_infinity)

}  // namespace blws::detail
