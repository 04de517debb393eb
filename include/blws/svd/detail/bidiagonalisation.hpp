#pragma once

#include <vector>

#include "blws/kernels/factorisations/tridiagonal.hpp"
#include "blws/operators/detail/alternating.hpp"
#include "blws/svd/detail/task.hpp"

namespace blws::detail {

/// Golub-Kahan bidiagonalisation with partial reorthogonalisation (Larsen, 1998):
///   alpha_j u_j = A v_j - beta_{j-1} u_{j-1},   beta_j v_{j+1} = A* u_j - alpha_j v_j.
/// Recurrences estimate how far the newest vectors are from orthogonal to the earlier ones, and
/// they are reorthogonalised only when that passes a limit.
template <ScalarType S>
class Bidiagonalisation {
 public:
  /// U and V are workspace, and grow as needed.
  Bidiagonalisation(SvdTask<S>& task, Matrix<S>& U, Matrix<S>& V)
      : task_(task), products_(task.A), U_(U), V_(V) {
    if (U_.rows() != task.A.rows() || V_.rows() != task.A.cols() || V_.cols() == 0) {
      U_.resize(task.A.rows(), 0);
      V_.resize(task.A.cols(), 1);
    }
    copy<S>(task.right.template gaussian<S>(V_.rows(), 1), column(V_, 0));
    orthonormalise<S>(column(V_, 0), 0, task.right);
    const auto longer = static_cast<double>(std::max(total_rows(task.A), task.A.cols()));
    rounding_ = std::sqrt(longer) * task.A.facts().rounding / 2;
  }

  [[nodiscard]] Index size() const { return std::ssize(alpha_); }

  void extend_to(Index steps) {
    if (U_.cols() < steps) {
      const Index capacity = std::min(steps + steps / 2, shorter_side(task_.A));
      grow(V_, capacity + 1);  // First, so that it is wide enough after an interruption too.
      grow(U_, capacity);
    }
    while (size() < steps) {
      step_left();
      step_right();
    }
  }

  /// The Ritz values and their error bounds, beta_j times the left vector's last entry.
  [[nodiscard]] RitzTriplets<S> values() const {
    RitzTriplets<S> ritz = values(true);
    const Index last = std::min(task_.wanted(ritz.s), size()) - 1;
    return std::max<double>(ritz.s[last], task_.threshold()) > 1e-4 * ritz.s[0] ? ritz
                                                                                : values(false);
  }

  [[nodiscard]] LowRank<S> triplets(Index count) const {
    // Once U is complete, the column of the next v makes the factorisation exact.
    const Index j = size();
    const Index width = j == total_rows(task_.A) && j < task_.A.cols() ? j + 1 : j;
    Matrix<Real<S>> B = zeros<Real<S>>(j, width);
    for (Index i = 0; i < j; ++i) {
      B(i, i) = to_real<S>(alpha_[i]);
      if (i + 1 < width) B(i, i + 1) = to_real<S>(beta_[i]);
    }
    const auto core = small_svd<Real<S>>(B, task_.goal(count), task_.right);
    LowRank<S> svd{product<S>(in(U_).left(j), as_scalars(core.U)), core.s,
                   product<S>(in(V_).left(width), as_scalars(core.V))};
    if (task_.request.verify) {
      orthonormalise<S>(svd.U, 0, task_.left);
      orthonormalise<S>(svd.V, 0, task_.right);
    }
    return svd;
  }

 private:
  /// Touching a large basis's new pages can take seconds, so it heeds interruptions.
  static void grow(Matrix<S>& basis, Index cols) {
    Matrix<S> wider(basis.rows(), cols);
    for (Index j = 0; j < std::min(basis.cols(), cols); ++j) {
      heed_interruption();
      copy<S>(column(basis, j), column(wider, j));
    }
    basis = std::move(wider);
  }

  static Out<S> column(Matrix<S>& basis, Index j) { return out(basis).columns({j, 1}); }

  static Matrix<S> as_scalars(const Matrix<Real<S>>& reals) {
    Matrix<S> scalars(reals.rows(), reals.cols());
    std::copy_n(reals.data(), reals.size(), scalars.data());
    return scalars;
  }

  [[nodiscard]] RitzTriplets<S> values(bool squared) const {
    const std::vector<RitzValue> spectrum = bidiagonal_spectrum(alpha_, beta_, squared);
    RitzTriplets<S> ritz;
    ritz.s.resize(size());
    ritz.residuals.resize(size());
    for (Index i = 0; i < size(); ++i) {
      ritz.s[i] = to_real<S>(spectrum[i].value);
      ritz.residuals[i] = beta_.back() * spectrum[i].tail;
    }
    return ritz;
  }

  void step_left() {
    const Index j = size();
    const double beta = j > 0 ? beta_[j - 1] : 0;
    if (j > 0) {
      copy_scaled(beta, column(U_, j - 1).data(), column(U_, j).data(), U_.rows());
    } else {
      set_zero<S>(column(U_, j));
    }
    products_.multiply(false, column(V_, j), column(U_, j));
    for (Index i = 0; i < j; ++i) {
      left_loss_[i] =
          alpha_[i] * right_loss_[i] + beta_[i] * right_loss_[i + 1] - beta * left_loss_[i];
    }
    alpha_.push_back(normalise(U_, j, left_loss_, task_.left, beta));
  }

  void step_right() {
    const Index j = size() - 1;
    if (j + 1 == task_.A.cols()) return beta_.push_back(0);
    copy_scaled(alpha_[j], &V_(0, j), &V_(0, j + 1), V_.rows());
    products_.multiply(true, column(U_, j), column(V_, j + 1));
    for (Index i = 0; i <= j; ++i) {
      right_loss_[i] = alpha_[i] * left_loss_[i] + (i > 0 ? beta_[i - 1] * left_loss_[i - 1] : 0) -
                       alpha_[j] * right_loss_[i];
    }
    beta_.push_back(normalise(V_, j + 1, right_loss_, task_.right, alpha_[j]));
  }

  /// Normalises column j, reorthogonalising if the estimates ask for it, and returns its length.
  /// At a breakdown they do, and the column becomes a new random direction of length zero.
  double normalise(Matrix<S>& basis, Index j, std::vector<double>& loss, const Space& space,
                   double neighbour) {
    double length = std::sqrt(squared_norm<S>(column(basis, j), space.rows));
    norm_ = std::max(norm_, std::hypot(length, neighbour));
    double worst = 0;
    for (double& estimate : loss) {
      estimate = (estimate + std::copysign(rounding_ * norm_, estimate)) / length;
      worst = std::max(worst, std::abs(estimate));
    }
    // The dropped coefficients end up in the residuals, so the tolerance limits the loss too.
    const double limit =
        std::min(std::sqrt(task_.A.facts().rounding / static_cast<double>(j + 1)),
                 std::max(task_.tolerance(1), task_.request.absolute_tolerance / (100 * norm_)));
    const bool lost = !(length > epsilon<S> * norm_) || worst > limit;
    if (lost || follow_up_ || stale_) {
      const double before = length;
      length = std::real(orthonormalise<S>(out(basis).left(j + 1), j, space)(j, 0));
      std::fill(loss.begin(), loss.end(), epsilon<S>);
      // The next vector inherits the loss of the one before this.
      follow_up_ = lost && !follow_up_;
      if (!(length > std::max(before / 2, epsilon<S> * norm_))) products_.replaced();
      stale_ = products_.holding();
    } else {
      copy_scaled(1 / length, column(basis, j).data(), column(basis, j).data(), basis.rows());
    }
    products_.scaled(1 / length);
    loss.push_back(1);
    return length;
  }

  SvdTask<S>& task_;
  AlternatingProducts<S> products_;
  Matrix<S>& U_;
  Matrix<S>& V_;
  std::vector<double> alpha_;
  std::vector<double> beta_;
  std::vector<double> left_loss_;
  std::vector<double> right_loss_{1.0};
  double rounding_ = 0;
  double norm_ = 0;
  bool follow_up_ = false;
  /// Whether the held product is of a vector before its reorthogonalisation. The difference lies in
  /// the span of the other basis, so reorthogonalising the next vector takes it out.
  bool stale_ = false;
};

}  // namespace blws::detail
