#pragma once

#include "blws/kernels/dense/vector_sums.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"

namespace blws::detail {

/// The point Z = L R* = X + beta (X - the X before it) that a proximal step starts from.
template <ScalarType S>
struct SearchPoint {
  Matrix<S> L;
  Matrix<S> R;
  const S* residual = nullptr;  ///< target - P(Z).
  double beta = 0;
};

/// Nesterov's extrapolation, as in Beck and Teboulle (2009). If it is off, Z is X.
template <ScalarType S>
class Momentum {
 public:
  explicit Momentum(bool on) : on_(on) {}

  /// The point's residual lasts until the next call, or until `residual` changes.
  SearchPoint<S> extrapolate(const LowRank<S>& X, const Vector<S>& residual) {
    SearchPoint<S> Z{scaled_columns<S>(X.U, X.s), X.V, residual.data()};
    if (!on_) return Z;
    const double last = std::exchange(t_, (1 + std::sqrt(1 + 4 * t_ * t_)) / 2);
    Z.beta = (last - 1) / t_;
    if (Z.beta > 0) {
      rescale(Z.L, 1 + Z.beta);
      rescale(previous_.s, -Z.beta);
      Z.L = side_by_side<S>(Z.L, scaled_columns<S>(previous_.U, previous_.s));
      Z.R = side_by_side<S>(Z.R, previous_.V);
      residual_.resize(residual.size());
      combine<S>(1 + Z.beta, residual.data(), -Z.beta, previous_residual_.data(), residual_.data(),
                 residual.size());
      Z.residual = residual_.data();
    }
    previous_ = X;
    previous_residual_ = residual;
    return Z;
  }

  void restart() { t_ = 1; }

 private:
  bool on_;
  double t_ = 1;
  LowRank<S> previous_;
  Vector<S> previous_residual_;
  Vector<S> residual_;
};

}  // namespace blws::detail
