#pragma once

#include <algorithm>
#include <cmath>

#include "blws/solvers/detail/loop/checkpointer.hpp"
#include "blws/solvers/detail/rpca/entry_update.hpp"
#include "blws/solvers/detail/rpca/stopping.hpp"
#include "blws/solvers/robust_pca_options.hpp"

namespace blws::detail {

/// ADM's penalty mu, and its over-relaxation.
///
/// Two ratios without units each say how much too small mu is, and mu follows the lesser.
/// - Where E is non-zero the multiplier is pinned, and the residual is A's movement, which a large
///   mu slows down. Elsewhere it is the multiplier's movement, which a small mu slows down.
/// - A larger mu helps the primal test at the cost of the dual one.
class Penalty {
 public:
  Penalty(const RobustPcaOptions& options, double first_mu)
      : options_(options), mu_(first_mu), first_mu_(first_mu) {}

  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] double relaxation() const { return relaxation_; }

  /// Goes on from a state that was reached by other means.
  void restart(double mu) {
    mu_ = mu;
    relaxation_ = last_factor_ = damping_ = 1;
  }

  void update(const PassSums& sums, double noise_weight, const Excess& excess, SplitKind kind) {
    if (options_.schedule == PenaltySchedule::geometric) {
      mu_ = std::min(mu_ * options_.penalty_growth, published_ceiling * first_mu_);
      return;
    }
    relaxation_ =
        kind != SplitKind::noisy && noise_weight == 0 ? exact_relaxation : noisy_relaxation;
    const double factor = wanted_factor(sums, noise_weight, excess, kind);
    if (!(std::abs(std::log(factor)) > least_change)) return;
    if (last_factor_ != 1 && (factor > 1) != (last_factor_ > 1)) damping_ *= reversal_damping;
    last_factor_ = factor;
    mu_ = std::clamp(mu_ * std::pow(factor, damping_), floor * first_mu_, ceiling * first_mu_);
  }

  void fields(Archive& archive) {
    Index unused = 0;  // Stored checkpoints have a count here.
    archive.numbers(mu_, first_mu_, relaxation_, last_factor_, damping_, unused);
  }

 private:
  [[nodiscard]] double wanted_factor(const PassSums& sums, double noise_weight,
                                     const Excess& excess, SplitKind kind) const {
    // A change too small to be made would leave the primal test just short for ever.
    if (excess.dual < (noise_weight > 0 ? 1 : room_to_spare))
      return excess.primal > 1 ? std::clamp(excess.primal, 1 + 2 * least_change, sprint) : 1;
    const double pinned = (sums.residual - sums.free) / (1 + mu_ * noise_weight);
    const double movements = std::sqrt(pinned / (sums.residual - pinned)) / best_balance;
    double tests = excess.primal / excess.dual;
    if (kind != SplitKind::noisy) tests = std::max(exact_lead * tests, excess.primal);
    const bool settled =
        kind == SplitKind::easy && sums.residual < small_step * small_step * sums.multiplier;
    const double gain = settled ? 1 : cautious_gain;
    // The ratio of the tests goes as 1 / mu, so its root is half the way.
    return std::clamp(std::min(std::pow(movements, gain), std::sqrt(tests)), 1 / stride, stride);
  }

  /// The iteration count is flat from 0.7 to 1, on footage and on planted problems.
  static constexpr double best_balance = 0.8;
  /// While A is still taking shape, the movements answer a change some iterations late, and a
  /// higher gain overshoots.
  static constexpr double cautious_gain = 0.3;
  /// Once an easy split's steps are this small beside the multiplier, only its faintest outliers
  /// are left to find, and those come in at a pace that grows with mu.
  static constexpr double small_step = 0.1;
  /// The published growth. A faster rise freezes A before its slow parts have moved.
  static constexpr double stride = 1.5;
  /// With the dual test met twice over, mu may double without failing it. The smooth loss of a
  /// noise term has no corner for A to freeze in, and needs no such margin.
  static constexpr double room_to_spare = 0.5;
  static constexpr double sprint = 2;
  /// An exact split converges linearly at a steady mu, so its primal test may run this far ahead.
  static constexpr double exact_lead = 3;
  /// Every change disturbs the iteration a little.
  static constexpr double least_change = 0.05;
  /// ADM converges for any fixed mu, so each reversal damps later changes.
  static constexpr double reversal_damping = 0.9;
  /// Long steps pay when noise is being fitted, but make an exact split ring.
  static constexpr double exact_relaxation = 1.3;
  static constexpr double noisy_relaxation = 1.8;
  /// Over the first mu: that of the published code, and limits that only keep mu finite.
  static constexpr double published_ceiling = 1e7;
  static constexpr double ceiling = 1e12;
  static constexpr double floor = 1e-30;

  const RobustPcaOptions& options_;
  double mu_;
  double first_mu_;
  double relaxation_ = 1;
  double last_factor_ = 1;
  double damping_ = 1;
};

}  // namespace blws::detail
