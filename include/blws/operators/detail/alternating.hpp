#pragma once

#include "blws/kernels/dense/chained_product.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// Lanczos's products: with A and with A* by turns, each of the vector that the last one gave.
/// Where the storage allows, a product makes the next one in the same pass, and holds it.
template <ScalarType S>
class AlternatingProducts {
 public:
  explicit AlternatingProducts(const OperatorRef<S>& A) : A_(A) {}

  /// Whether a product with A, or with A*, makes the next one too.
  static bool chains(const OperatorRef<S>& A, bool adjoint) {
    const OperatorFacts<S>& facts = A.facts();
    // Ten columns must stay in cache.
    const Index longest_column = 65536 / (facts.single ? sizeof(float) : sizeof(S));
    return own_dense_kernels_pay && !is_complex<S> && facts.dense && !facts.rows.distributed() &&
           facts.dense->transposed != adjoint && facts.dense->entries.rows() <= longest_column;
  }

  /// y = A x - y, or A* x - y. If a product is held, it stands for that of x.
  void multiply(bool adjoint, In<S> x, Out<S> y) {
    if (!std::exchange(holding_, false)) {
      if (chains(A_, adjoint)) return chain(x, y);
      product_ = adjoint ? adjoint_image(A_, x) : image(A_, x);
    }
    copy_scaled(-1, y.data(), y.data(), y.rows());
    add_scaled<S>(1, product_.data(), y.data(), y.rows());
  }

  [[nodiscard]] bool holding() const { return holding_; }

  // The caller says how it changed y since.

  void scaled(double factor) {
    if (holding_) rescale(product_, factor);
  }

  /// It lost the combination `weights` of vectors whose products are `images`.
  void reduced(In<S> images, In<S> weights) {
    if (holding_) subtract_product<S>(images, weights, product_);
  }

  void replaced() { holding_ = false; }

 private:
  void chain([[maybe_unused]] In<S> x, [[maybe_unused]] Out<S> y) {
    if constexpr (!is_complex<S>) {
      const OperatorFacts<S>& facts = A_.facts();
      if (facts.single) {
        Matrix<float> z = converted<float, S>(y);
        Matrix<float> next;
        chained_product<float>(*facts.single, static_cast<float>(facts.scale),
                               converted<float, S>(x).data(), z.data(), next);
        convert<S, float>(z, y);
        product_ = converted<S, float>(next);
      } else if (facts.dense) {
        chained_product<S>(facts.dense->entries, to_real<S>(facts.scale), x.data(), y.data(),
                           product_);
      }
      if (facts.products != nullptr) *facts.products += 2;
      holding_ = true;
    }
  }

  OperatorRef<S> A_;
  Matrix<S> product_;
  bool holding_ = false;
};

}  // namespace blws::detail
