#pragma once

#include <cmath>
#include <utility>

#include "blws/core/report.hpp"
#include "blws/solvers/detail/loop/checkpointer.hpp"

namespace blws::detail {

/// The bookkeeping that ends an iteration of any solver. One may span several solves.
class Progress {
 public:
  Progress(Callback callback, Index max_iterations, const Reduction& rows)
      : callback_(std::move(callback)), max_iterations_(max_iterations) {
    share_callback(callback_, rows);
  }

  void begin_solve() { first_iteration_ = report.iterations; }

  /// Counts the iteration that `report` describes. False, with the status set, if it is the last.
  bool proceed(bool converged) {
    ++report.iterations;
    report.seconds = clock_.seconds();
    const bool diverged = !std::isfinite(report.primal_residual + report.dual_residual);
    report.status = diverged    ? Status::diverged
                    : converged ? Status::converged
                                : Status::iteration_limit;
    in_callback_ = true;
    const bool cancel = callback_ && callback_(report) == Control::cancel;
    in_callback_ = false;
    if (cancel) {
      cancelled_ = true;
      if (report.status == Status::iteration_limit) report.status = Status::cancelled;
    }
    return report.status == Status::iteration_limit &&
           report.iterations - first_iteration_ < max_iterations_;
  }

  [[nodiscard]] bool cancelled() const { return cancelled_; }

  /// Whether an exception came from the callback.
  [[nodiscard]] bool threw() const { return in_callback_; }

  Report finish() {
    report.seconds = clock_.seconds();
    return report;
  }

  void fields(Archive& archive) {
    archive.numbers(report.iterations, report.products, first_iteration_);
  }

  Report report;

 private:
  Callback callback_;
  Index max_iterations_;
  Index first_iteration_ = 0;
  bool cancelled_ = false;
  bool in_callback_ = false;
  Stopwatch clock_;
};

/// Decides which thresholding steps are verified. Only a verified one may end a solve.
class Verification {
 public:
  [[nodiscard]] bool due() const { return due_ || always_; }

  /// `excess` is the residual over its tolerance. The next step is verified if, at the present
  /// rate, it will meet the test.
  void after_step(Index rank, double excess) {
    // A rank that rises under verification was being missed, and could be missed again.
    if (due_ && rank > rank_ && excess > 1) always_ = true;
    due_ = excess <= 1 || (excess_ < infinity && excess * excess <= margin * excess_);
    excess_ = excess;
    rank_ = rank;
  }

  void fields(Archive& archive) { archive.numbers(due_, always_, rank_, excess_); }

 private:
  /// Verifying a step too early costs more than taking one step more.
  static constexpr double margin = 0.9;

  bool due_ = false;
  bool always_ = false;
  Index rank_ = 0;
  double excess_ = 0;
};

inline double ratio(double value, double reference) { return value == 0 ? 0 : value / reference; }

}  // namespace blws::detail
