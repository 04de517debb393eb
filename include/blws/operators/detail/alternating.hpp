#pragma once

#include "blws/kernels/chained_product.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// Lanczos's products: with A and with A* by turns, each of the vector that the last one gave.
/// Where the storage allows, a product makes the next one in the same pass, and holds it.
template <ScalarType S>
class AlternatingProducts {
 public:
  explicit AlternatingProducts(const OperatorRef<S>& A) : A_(A) {}

  /// y = A x - y, or A* x - y. If a product is held, it stands for that of x.
  void multiply(bool adjoint, const ConstBlock<S>& x, Block<S> y) {
    if (std::exchange(holding_, false)) {
      y = product_ - y;
    } else if (chains(adjoint)) {
      if constexpr (!is_complex<S>) {
        const OperatorFacts<S>& facts = facts_of(A_);
        chained_product<S>(facts.dense->map(), to_real<S>(facts.scale), x.data(), y.data(),
                           product_);
        if (facts.products != nullptr) *facts.products += 2;
        holding_ = true;
      }
    } else {
      product_.resize(y.rows(), 1);
      adjoint ? A_.apply_adjoint(x, product_) : A_.apply(x, product_);
      y = product_ - y;
    }
  }

  [[nodiscard]] bool holding() const { return holding_; }

  // The caller says how it changed y since.

  void scaled(double factor) {
    if (holding_) product_ *= to_real<S>(factor);
  }

  /// It lost the combination `weights` of vectors whose products are `images`.
  void reduced(const ConstBlock<S>& images, const ConstBlock<S>& weights) {
    if (holding_) subtract_product<S>(images, weights, product_);
  }

  void replaced() { holding_ = false; }

 private:
  [[nodiscard]] bool chains(bool adjoint) const {
    constexpr Index longest_column = 65536 / sizeof(S);  // Ten of them must stay in cache.
    const OperatorFacts<S>& facts = facts_of(A_);
    return own_dense_kernels_pay && !is_complex<S> && facts.dense && !facts.single &&
           !facts.rows.distributed() && facts.dense->transposed != adjoint &&
           facts.dense->rows <= longest_column;
  }

  OperatorRef<S> A_;
  Matrix<S> product_;
  bool holding_ = false;
};

}  // namespace blws::detail
