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
        B_(Matrix<S>::Zero(capacity, capacity)),
        C_(block_, 0) {
    R_.leftCols(block_) = start;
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
      const LowRank<S> core = small_svd<S>(B_.topLeftCorner(size_, size_), goal, task_.right);
      const Vector<double> residuals =
          squared_column_norms<S>(product<S>(C_, core.U.bottomRows(block_)), {}).cwiseSqrt();
      // Half the tolerance leaves room for rounding in the true residuals.
      const double lag = 2 * task_.lag(core.s, residuals);
      const bool done = lag <= 1 || task_.wanted(core.s) > keep_;
      if (!done && !full) continue;
      RitzTriplets<S> ritz{
          {product<S>(L_.leftCols(size_), core.U), core.s, product<S>(R_.leftCols(size_), core.V)},
          residuals};
      if (done || !task_.proceed(lag, core.s[0])) return ritz;
      restart(ritz);
    }
  }

 private:
  /// Adds a block on each side, and returns about how many multiply-adds that took.
  double extend() {
    const Index next = size_ + block_;
    task_.A.apply(R_.middleCols(size_, block_), L_.middleCols(size_, block_));
    // Taking off the terms of the recurrence first lets one full pass suffice.
    const Index coupled = C_.cols();
    const Matrix<S> known = C_.adjoint();
    subtract_product<S>(L_.middleCols(size_ - coupled, coupled), known,
                        L_.middleCols(size_, block_));
    B_.block(0, size_, next, block_) = orthonormalise<S>(L_.leftCols(next), size_, task_.left);
    if (coupled > 0) B_.block(size_ - coupled, size_, coupled, block_) += known;

    task_.A.apply_adjoint(L_.middleCols(size_, block_), R_.middleCols(next, block_));
    subtract_product<S>(R_.middleCols(size_, block_),
                        Matrix<S>(B_.block(size_, size_, block_, block_).adjoint()),
                        R_.middleCols(next, block_));
    C_ = orthonormalise<S>(R_.leftCols(next + block_), next, task_.right).bottomRows(block_);
    size_ = next;
    const auto sides = static_cast<double>(total_rows(task_.A) + task_.A.cols());
    return 2 * static_cast<double>(block_ + 8) *
           (facts_of(task_.A).entries + sides * static_cast<double>(size_));
  }

  void restart(const RitzTriplets<S>& ritz) {
    R_.middleCols(keep_, block_) = R_.middleCols(size_, block_).eval();
    L_.leftCols(keep_) = ritz.U;
    R_.leftCols(keep_) = ritz.V;
    B_.setZero();
    B_.diagonal().head(keep_) = ritz.s.template cast<S>();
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
      StepWorkspace<S> workspace;
      pad_basis<S>(start, shorter_side(task.A), task.right);
      task.verified = true;
      return two_steps<S>(task, start, workspace);
    }
    RitzTriplets<S> ritz = BlockBidiagonalisation<S>(task, start, keep, capacity).run(least_steps);
    if (task.wanted(ritz.s) <= ritz.rank() || !task.report.converged()) return ritz;
  }
}

}  // namespace blws::detail
