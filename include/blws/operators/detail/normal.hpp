#pragma once

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/kernels/dense/normal_product.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// A* A or A A*, whichever is quicker to work with. That is the smaller, unless the other reads a
/// dense matrix in the order of its storage and is not much larger.
template <ScalarType S>
class NormalOperator {
 public:
  explicit NormalOperator(const OperatorRef<S>& A)
      : A_(A), on_left_(A.rows() < A.cols() && !A.facts().rows.distributed()) {
    const OperatorFacts<S>& facts = A.facts();
    if (!own_dense_kernels_pay || !facts.dense || facts.rows.distributed()) return;
    const In<S> T = facts.dense->entries;
    if (!is_narrow<S>(Form::plain, T.rows(), 1)) return;
    constexpr Index longest_column = 65536 / sizeof(S);  // A group of them must stay in cache,
    constexpr Index widest_band = 1024;                  // and so must a band.
    if (T.rows() <= std::min(longest_column, 3 * T.cols())) {
      trip_ = Trip::by_columns;
      on_left_ = !facts.dense->transposed;
    } else if (T.cols() <= widest_band) {
      trip_ = Trip::by_rows;
    }
    stored_ = T;
  }

  /// Whether it is A A*, which acts on left singular vectors.
  [[nodiscard]] bool on_left() const { return on_left_; }
  [[nodiscard]] Index size() const { return on_left_ ? A_.rows() : A_.cols(); }

  void multiply(In<S> X, Out<S> Y) const {
    if (trip_ == Trip::twice || !is_narrow<S>(Form::plain, stored_.rows(), X.cols())) {
      resize_large(middle_, on_left_ ? A_.cols() : A_.rows(), X.cols());
      A_.multiply(on_left_ ? Form::adjoint_left : Form::plain, X, middle_);
      return A_.multiply(on_left_ ? Form::plain : Form::adjoint_left, middle_, Y);
    }
    const OperatorFacts<S>& facts = A_.facts();
    if (facts.single) {
      using T = Single<S>;
      Matrix<T> image(Y.rows(), Y.cols());
      in_one_trip<T>(*facts.single, converted<T, S>(X), image);
      convert<S, T>(image, Y);
    } else {
      in_one_trip<S>(stored_, X, Y);
    }
    if (facts.products != nullptr) *facts.products += 2 * X.cols();
  }

 private:
  enum class Trip { twice, by_columns, by_rows };

  template <ScalarType T>
  void in_one_trip(In<T> stored, In<T> X, Out<T> Y) const {
    normal_product<T>(trip_ == Trip::by_columns, stored, to_real<T>(A_.facts().scale), X, Y);
  }

  OperatorRef<S> A_;
  bool on_left_;
  Trip trip_ = Trip::twice;
  In<S> stored_;
  mutable Matrix<S> middle_;
};

}  // namespace blws::detail
