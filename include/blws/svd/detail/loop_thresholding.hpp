#pragma once

#include "blws/svd/detail/loop_state.hpp"
#include "blws/svd/detail/rest_bound.hpp"
#include "blws/svd/detail/step_tolerance.hpp"
#include "blws/svd/shrink.hpp"

// Thresholding in a loop that the library cannot see. It learns the loop's steps from sketches of
// the arguments and the results.

namespace blws::detail {

template <ScalarType S>
class LoopThresholding {
 public:
  /// It takes the history, so that a call that throws leaves none.
  LoopThresholding(const OperatorRef<S>& W, const ThresholdingGoal& goal,
                   const BackendRef<S>& backend, LoopState<S>& state)
      : given_(W),
        W_(W),
        goal_(goal),
        backend_(backend),
        state_(state),
        last_(std::exchange(state.history, {})) {}

  /// `check_entries` throws if W has an entry that is not finite.
  Shrunk<S> run(FunctionRef<void()> check_entries) {
    const Index rank = goal_.tau ? (last_ ? last_->rank : 0) : goal_.max_rank.value_or(0);
    Shrunk<S> X;
    if (backend_.any_route() && gram_pays(W_, rank + 1)) {
      // The dense SVD is exact, and may be cheaper than a sketch.
      check_entries();
      X = solve(0, goal_.verify);
      if (!X.verified) X = solve(0, true);
    } else {
      X = follow(check_entries);
    }
    now_.goal = goal_;
    now_.rank = X.rank();
    now_.cliff = cliff_of(X);
    now_.top = top_of(X);
    state_.history = std::move(now_);
    X.report.products = products_;
    return X;
  }

 private:
  /// The error is at most this share of the result's move, and aims a little lower.
  static constexpr double step_share = 0.25;
  static constexpr double aim = 0.8;
  /// A loop that cuts the rank is not convex, and its end keeps a part of every error. So each is
  /// also at most this share of the largest value.
  static constexpr double cut_share = 1e-6;
  /// A move this many times the usual one is no step of the loop, and nor is half the argument.
  static constexpr double jump = 4;

  Shrunk<S> follow(FunctionRef<void()> check_entries) {
    const bool known = last_ && last_->columns.rows() == W_.cols() &&
                       last_->argument.rows() == W_.rows() &&
                       last_->goal.tau.has_value() == goal_.tau.has_value();
    now_.columns = known ? std::move(last_->columns)
                         : Space{{}, &state_.random}.template gaussian<S>(W_.cols(), sketch_width);
    now_.argument = image(W_, now_.columns);
    products_ += sketch_width;
    if (!all_finite(now_.argument)) {
      check_entries();
      reject_product();
    }
    size_ = sketched_norm<S>(now_.argument);
    W_ = with_magnitude(W_, size_);
    if (!known) return start_afresh();

    const double change = sketched_distance<S>(now_.argument, last_->argument);
    const double pace = change + std::sqrt(last_->rank + 1) *
                                     std::abs(goal_.tau.value_or(0) - last_->goal.tau.value_or(0));
    now_.pace = last_->pace > 0 ? std::min(pace, jump * last_->pace) : pace;
    if (pace > std::min(jump * last_->pace, size_ / 2)) return start_afresh();
    now_.care = last_->care;
    now_.care.exact_calls = std::max<Index>(last_->care.exact_calls - 1, 0);
    if (goal_.verify || change == 0 || goal_.max_rank == 0 || last_->care.exact_calls > 0)
      return solve_verified(0);
    Shrunk<S> X = take_step(change);
    now_.drift = std::move(last_->drift);
    now_.drift.lead(backend_, X, sketch_difference<S>(now_.result, last_->result));
    return X;
  }

  Shrunk<S> start_afresh() {
    backend_.reset();
    return solve_verified(0);
  }

  Shrunk<S> solve_verified(double tolerance) {
    choose_precision(0);
    return sketched(solve(tolerance, true));
  }

  /// The result's move is known only afterwards, so a guess that was too long costs another call.
  Shrunk<S> take_step(double change) {
    const auto share_at = [&](double cliff) { return cliff > 0 ? now_.care.sharpness : 1; };
    const double expected = harmless_error(last_->gain * change, last_->cliff, last_->top);
    const double edge = last_->goal.tau.value_or(0) + last_->cliff;
    double tolerance = step_tolerance(aim * share_at(last_->cliff) * expected, edge, last_->rank);
    for (;;) {
      choose_precision(tolerance);
      Shrunk<S> X = sketched(solve(tolerance, false));
      if (!X.report.converged()) return X;
      if (!X.verified && residuals_of(X) == infinity) return give_up_step();
      const double move = std::min(change, sketched_distance<S>(now_.result, last_->result));
      if (move > 0) now_.gain = move / change;
      const double rounding = rounding_of(X.rank(), top_of(X), epsilon<S>);
      const double share = share_at(cliff_of(X));
      const double allowed =
          std::max(harmless_error(move, cliff_of(X), top_of(X)), rounding / share);
      const double residuals = std::min(tolerance, residuals_of(X));
      if (residuals <= share * allowed)
        return with_none_missed(std::move(X), std::max(residuals, rounding), allowed, change);
      tolerance = aim * share * allowed;
    }
  }

  static double harmless_error(double move, double cliff, double top) {
    return std::min(step_share * move, cliff > 0 ? cut_share * top : infinity);
  }

  Shrunk<S> give_up_step() {
    now_.care.record_failure();
    return solve_verified(0);
  }

  /// A missed value costs what it exceeds the threshold by. At a cut it costs its whole size, and
  /// the rest must stay so far below that the gap keeps the error within what is allowed.
  Shrunk<S> with_none_missed(Shrunk<S> X, double residuals, double allowed, double change) {
    const double cliff = cliff_of(X);
    if (cliff > 0) {
      if (!rest_is_below(X, edge_of(X) - cliff * (residuals / allowed), change))
        return give_up_step();
    } else if (!X.verified && !rest_is_below(X, edge_of(X) + allowed, change)) {
      // Verification lets each value exceed the threshold by the tolerance.
      X = solve_verified(allowed / std::sqrt(shorter_side(W_)));
      if (!X.report.converged()) return X;
      if (cliff_of(X) > 0) return give_up_step();
    }
    now_.care.next_exact_calls = 0;
    X.verified = true;
    X.absolute_tolerance = allowed;
    return X;
  }

  /// Products with a dense matrix take half the time on a copy in single precision. It is used
  /// while its rounding is below the tolerance, and the block is wide enough to repay the copying.
  void choose_precision(double tolerance) {
    constexpr Index least_rank = 16;
    const OperatorFacts<S>& facts = given_.facts();
    const bool in_range = size_ > 0x1p-40 && size_ < 0x1p40 && facts.scale == 1;
    W_ = with_magnitude(given_, size_);
    if (tolerance == 0 || is_single<S> || !facts.dense || !in_range || last_->rank < least_rank ||
        rounding_of(last_->rank, last_->top, epsilon<float>) > tolerance)
      return;
    if (!coarse_) {
      const In<S> entries = facts.dense->entries;
      resize_large(state_.copy, entries.rows(), entries.cols());
      convert<Single<S>, S>(entries, state_.copy);
      coarse_.emplace(*facts.dense, state_.copy);
    }
    W_ = with_magnitude<S>(*coarse_, size_);
  }

  /// Whether the values that X lacks keep to `level`. No singular value moves further than the
  /// matrix does (Weyl), so one search answers until its margin is used up.
  bool rest_is_below(const Shrunk<S>& X, double level, double change) {
    const double margin = std::min(level, edge_of(X)) - last_->rest;
    if (margin > 0 && X.rank() >= last_->searched_rank &&
        sketch_margin() * sketched_distance<S>(now_.argument, last_->searched) <= margin) {
      now_.searched = std::move(last_->searched);
      now_.searched_rank = last_->searched_rank;
      now_.rest = last_->rest;
      return true;
    }
    SvdTask<S> task(W_, {.tolerance = 0}, state_.random);
    const double scale = task.A.facts().scale / W_.facts().scale;
    const double rounding = task.tolerance(top_of(X));
    const NormBounds rest = bound_rest<S>(task, X,
                                          {.edge = (edge_of(X) + rounding) * scale,
                                           .level = (level + rounding) * scale,
                                           .room = sketch_margin() * change * scale});
    products_ += task.report.products;
    now_.rest = rounding + rest.upper / scale;
    now_.searched = now_.argument;
    now_.searched_rank = X.rank();
    // Half of the gap is for the residuals, and half lets the search end soon.
    if (cliff_of(X) > 0)
      now_.care.sharpness =
          std::clamp((edge_of(X) - rest.lower / scale) / cliff_of(X) / 2, 1e-4, 1.0);
    return now_.rest < infinity;
  }

  /// With no tolerance, to the accuracy of a single call.
  Shrunk<S> solve(double tolerance, bool verify) {
    const std::optional<double> relative = tolerance > 0 ? std::optional(0.0) : std::nullopt;
    Shrunk<S> X;
    if (goal_.tau) {
      X = shrink<S>(W_, *goal_.tau, backend_,
                    {.tolerance = relative,
                     .absolute_tolerance = tolerance,
                     .verify = verify,
                     .expected_rank = last_ ? std::optional(last_->rank) : std::nullopt,
                     .max_rank = goal_.max_rank},
                    state_.random);
      if (last_) last_->rank = X.rank();
    } else {
      const SvdRequest request{.count = goal_.max_rank.value_or(0),
                               .tolerance = relative,
                               .absolute_tolerance = tolerance,
                               .verify = verify};
      PartialSvd<S> svd = checked_svd<S>(backend_, W_, request, state_.random);
      X.report = svd.report;
      X.verified = svd.verified;
      static_cast<LowRank<S>&>(X) = std::move(svd);
    }
    products_ += X.report.products;
    return X;
  }

  Shrunk<S> sketched(Shrunk<S> X) {
    now_.result = sketch_of<S>(X, now_.columns);
    return X;
  }

  /// Bounds their Frobenius norm. It is infinite if the backend reports none.
  [[nodiscard]] double residuals_of(const Shrunk<S>& X) const {
    if (X.rank() == 0) return 0;
    if (X.report.primal_residual == 0) return infinity;
    return X.report.primal_residual * top_of(X) * std::sqrt(X.rank());
  }

  [[nodiscard]] double top_of(const Shrunk<S>& X) const {
    return goal_.tau.value_or(0) + (X.rank() > 0 ? X.s[0] : 0);
  }

  [[nodiscard]] double cliff_of(const Shrunk<S>& X) const {
    return X.rank() > 0 && (X.capped || !goal_.tau) ? X.s[X.rank() - 1] : 0;
  }

  [[nodiscard]] double edge_of(const Shrunk<S>& X) const {
    return goal_.tau.value_or(0) + cliff_of(X);
  }

  /// What rounding leaves of all residuals together.
  [[nodiscard]] double rounding_of(Index rank, double top, double unit) const {
    return std::sqrt(rank + 1) * top * least_residual(given_, unit);
  }

  OperatorRef<S> given_;
  std::optional<StoredOperator<S>> coarse_;
  OperatorRef<S> W_;  ///< One of those two.
  double size_ = 0;
  ThresholdingGoal goal_;
  const BackendRef<S>& backend_;
  LoopState<S>& state_;
  std::optional<LoopHistory<S>> last_;
  LoopHistory<S> now_;
  Index products_ = 0;
};

template <ScalarType S>
Shrunk<S> threshold_in_loop(const OperatorRef<S>& W, FunctionRef<void()> check_entries,
                            const ThresholdingGoal& goal, const BackendRef<S>& backend,
                            LoopState<S>& state) {
  const Stopwatch clock;
  require_nonempty("W", W.rows(), W.cols());
  require_at_least("tau", goal.tau, 0);
  if (!goal.tau) validate(W, {.count = goal.max_rank.value_or(0)});
  Shrunk<S> X = LoopThresholding<S>(W, goal, backend, state).run(check_entries);
  fix_signs<S>(X);
  X.report.rank = X.rank();
  X.report.seconds = clock.seconds();
  return X;
}
BLWS_DETAIL_PRECOMPILED(threshold_in_loop)

}  // namespace blws::detail
