#pragma once

#include "blws/svd/detail/two_steps.hpp"

namespace blws::detail {

/// Block Golub-Kahan with thick restarts: W R = L B and W* L = R B* + Q C, with Q the next block.
template <ScalarType S>
class BlockBidiagonalisation {
 public:
  BlockBidiagonalisation(SvdTask<S>& task, const Matrix<S>& start, Index keep, Index capacity)
      : task_(task),
        block_(start.cols()),
        keep_(keep),
        L_(task.A.rows(), capacity),
        R_(task.A.cols(), capacity + block_),
        B_(zeros<S>(capacity, capacity)),
        C_(block_, 0) {
    copy<S>(start, out(R_).left(block_));
  }

  /// Runs until the wanted triplets have converged or have turned out to be more than `keep`.
  RitzTriplets<S> run(Index least_steps) {
    double unchecked_work = 0;
    for (Index steps = 1;; ++steps) {
      unchecked_work += extend();
      const bool full = size_ + block_ > L_.cols();
      const bool worth_checking = unchecked_work > 30 * std::pow(static_cast<double>(size_), 3);
      if (!full && (!worth_checking || steps < least_steps || size_ < task_.request.count))
        continue;
      unchecked_work = 0;
      const Index count = std::min(size_, keep_);
      TallSvdGoal goal = task_.goal(count);
      goal.slack = 0;
      const LowRank<S> core = small_svd<S>(in(B_).top(size_).left(size_), goal, task_.right);
      const Vector<double> residuals =
          column_norms<S>(product<S>(C_, in(core.U).below(size_ - block_)), {});
      // Half the tolerance leaves room for rounding in the true residuals.
      const double lag = 2 * task_.lag(core.s, residuals);
      const bool done = lag <= 1 || task_.wanted(core.s) > keep_;
      if (!done && !full) continue;
      RitzTriplets<S> ritz{
          {product<S>(in(L_).left(size_), core.U), core.s, product<S>(in(R_).left(size_), core.V)},
          residuals};
      if (done || !task_.proceed(lag, core.s[0])) return ritz;
      restart(ritz);
    }
  }

 private:
  /// Adds a block on each side, and returns about how many multiply-adds that took.
  double extend() {
    const Index next = size_ + block_;
    const Range newest{size_, block_};
    const Out<S> left = out(L_).columns(newest);
    const Out<S> right = out(R_).columns({next, block_});
    task_.A.multiply(Form::plain, in(R_).columns(newest), left);
    // Taking off the terms of the recurrence first lets one full pass suffice.
    const Range coupled{size_ - C_.cols(), C_.cols()};
    subtract_product<S>(in(L_).columns(coupled), adjoint_of<S>(C_), left);
    copy<S>(orthonormalise<S>(out(L_).left(next), size_, task_.left),
            out(B_).top(next).columns(newest));
    for (Index j = 0; j < block_; ++j) {
      for (Index i = 0; i < coupled.size; ++i)
        B_(coupled.begin + i, size_ + j) += Eigen::numext::conj(C_(j, i));
    }

    task_.A.multiply(Form::adjoint_left, left, right);
    subtract_product<S>(in(R_).columns(newest), adjoint_of<S>(in(B_).band(newest).columns(newest)),
                        right);
    C_ = copy_of<S>(
        in(orthonormalise<S>(out(R_).left(next + block_), next, task_.right)).below(next));
    size_ = next;
    const auto sides = static_cast<double>(total_rows(task_.A) + task_.A.cols());
    return 2 * static_cast<double>(block_ + 8) *
           (task_.A.facts().entries + sides * static_cast<double>(size_));
  }

  void restart(const RitzTriplets<S>& ritz) {
    copy<S>(in(R_).columns({size_, block_}), out(R_).columns({keep_, block_}));
    copy<S>(ritz.U, out(L_).left(keep_));
    copy<S>(ritz.V, out(R_).left(keep_));
    set_zero<S>(B_);
    for (Index k = 0; k < keep_; ++k) B_(k, k) = ritz.s[k];
    C_.resize(block_, 0);
    size_ = keep_;
  }

  SvdTask<S>& task_;
  Index block_;
  Index keep_;
  Index size_ = 0;
  Matrix<S> L_;
  Matrix<S> R_;
  Matrix<S> B_;
  Matrix<S> C_;
};

/// Converges the wanted triplets from the orthonormal block `start`, and returns some more.
template <ScalarType S>
RitzTriplets<S> converge_block(SvdTask<S>& task, Matrix<S> start, Index least_steps = 1) {
  task.long_basis = true;
  const Index block = start.cols();
  for (Index count = std::max(task.request.count, block);; count *= 2) {
    const Index keep = count + std::max<Index>(8, count / 2);
    const Index capacity =
        keep + std::max({3 * start.cols(), count, std::min<Index>(12 * block, 96)});
    if (capacity + start.cols() >= shorter_side(task.A)) {
      // The basis would fill the space, and one block that wide is exact.

      pad_basis<S>(start, shorter_side(task.A), task.right);
      task.verified = true;
      return two_steps<S>(task, start);
    }
    RitzTriplets<S> ritz = BlockBidiagonalisation<S>(task, start, keep, capacity).run(least_steps);
    if (task.wanted(ritz.s) <= ritz.rank() || !task.report.converged()) return ritz;
  }
}

}  // namespace blws::detail
