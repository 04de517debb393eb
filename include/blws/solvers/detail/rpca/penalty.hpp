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
/// Where E is non-zero the multiplier is pinned, and the residual is A's movement, which a large mu
/// slows down. Elsewhere it is the multiplier's movement, which a small mu slows down. The adaptive
/// schedule keeps the two in balance; their ratio has no units, so there is no scale to tune.
class Penalty {
 public:
  Penalty(const RobustPcaOptions& options, double first_mu)
      : options_(options), mu_(first_mu), first_mu_(first_mu) {}

  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] double relaxation() const { return relaxation_; }

  void update(const PassSums& sums, double noise_weight, const Excess& excess, bool exact_split) {
    if (options_.schedule == PenaltySchedule::geometric) {
      mu_ = std::min(mu_ * options_.penalty_growth, 1e7 * first_mu_);
      return;
    }
    // Long steps pay when noise is being fitted, but make an exact split ring.
    relaxation_ = exact_split ? 1.2 : 1.6;
    const double pinned = (sums.residual - sums.free) / (1 + mu_ * noise_weight);
    const double balance = std::sqrt(pinned / (sums.residual - pinned));
    // Far from stationarity, a fast rise freezes A before its slow parts have moved.
    const double step = sums.residual > 0.01 * sums.multiplier ? 1.25 : 1.5;
    // Fitting noise converges slowly, so there neither test may get far ahead of the other.
    const bool feasible_too_early = exact_split
                                        ? excess.primal < 1 && excess.dual > 3 * excess.primal
                                        : excess.dual > 1.5 * excess.primal;
    double factor = 1;
    if (excess.dual < 0.5) {
      factor = excess.primal > 1 ? 2 : 1;  // Stationarity has room to spare.
    } else if (feasible_too_early || (balance < 0.35 && updates_ > 2)) {
      factor = 1 / step;
    } else if (balance > 1.2 && (exact_split || excess.primal > excess.dual)) {
      factor = step;
    }
    ++updates_;
    if (factor == 1) return;
    // ADM converges for any fixed mu, so each reversal damps later changes.
    if (last_factor_ != 1 && (factor > 1) != (last_factor_ > 1)) damping_ *= 0.9;
    last_factor_ = factor;
    mu_ = std::clamp(mu_ * std::pow(factor, damping_), 1e-30 * first_mu_, 1e12 * first_mu_);
  }

  void fields(Archive& archive) {
    archive.numbers(mu_, first_mu_, relaxation_, last_factor_, damping_, updates_);
  }

 private:
  const RobustPcaOptions& options_;
  double mu_;
  double first_mu_;
  double relaxation_ = 1;
  double last_factor_ = 1;
  double damping_ = 1;
  Index updates_ = 0;
};

}  // namespace blws::detail
