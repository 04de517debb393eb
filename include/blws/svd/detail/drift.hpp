#pragma once

#include "blws/svd/backend.hpp"
#include "blws/svd/detail/sketch.hpp"

namespace blws::detail {

/// A slow loop moves much as it moved before, so its next subspace is nearer to an extrapolation of
/// the last two than to the last one. A wrong guess costs steps, never accuracy.
template <ScalarType S>
class Drift {
 public:
  /// Starts the backend's next call ahead of X, if the last two moves were in line. `move` is the
  /// sketch of X less the result before it. X is left as it was.
  void lead(const BackendRef<S>& backend, LowRank<S>& X, Matrix<S> move) {
    const double momentum = momentum_of(move);
    move_ = std::move(move);
    const Matrix<S> older = std::exchange(V_, X.V);
    if (momentum == 0 || X.rank() == 0 || older.cols() == 0) return;
    // V + momentum (V - P V), where P projects on the older vectors.
    Matrix<S> weights = product<S>(older, X.V, Form::adjoint_left);
    rescale(weights, momentum);
    rescale(X.V, 1 + momentum);
    subtract_product<S>(older, weights, X.V);
    backend.warm_start(X);
    X.V = V_;
  }

 private:
  /// The multiple of the last move that comes nearest to this one; 0 unless it leaves under half.
  [[nodiscard]] double momentum_of(const Matrix<S>& move) const {
    if (move_.size() == 0) return 0;
    const double now = sketched_norm<S>(move);
    const double before = sketched_norm<S>(move_);
    if (now == 0 || before == 0) return 0;
    const double apart = sketched_distance<S>(move, move_);
    const double cosine = (now / before + before / now - (apart / now) * (apart / before)) / 2;
    return cosine > std::sqrt(0.75) ? std::min(cosine * now / before, 1.0) : 0;
  }

  Matrix<S> move_;
  Matrix<S> V_;
};

}  // namespace blws::detail
