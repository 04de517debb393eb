#pragma once

#include <algorithm>

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/robust_pca_options.hpp"

namespace blws::detail {

/// The residuals over their tolerances: at most 1 is met.
struct Excess {
  double primal = 0;
  double dual = 0;

  [[nodiscard]] double worst() const { return std::max(primal, dual); }
};

/// What the primal residual is measured against: about |W|_F, but a component that towers over all
/// below it, such as a constant added to every entry, would hide the rest and counts only in part.
/// `remainder` is the size of what lies below A's values.
template <ScalarType S>
double size_to_resolve(const Vector<Real<S>>& values, double remainder) {
  constexpr double towering = 100;  // The brightness of footage is 10 to 30 times its detail.
  constexpr double least_share = by_precision<S>(1e-6, 0.3);  // Keeps the tolerance above rounding.
  double size = remainder;
  for (Index k = values.size() - 1; k >= 0; --k)
    size = std::hypot(size, std::min<double>(values[k], towering * size));
  return std::max(size, least_share * norm_of(values));
}

/// What the data has shown itself to be so far.
enum class SplitKind {
  noisy,  ///< No split is exact, and A and E are fitting noise.
  exact,  ///< Near the limit of recovery, where parts of A move very slowly.
  easy,   ///< Exact, with room to spare.
};

/// When ADM has converged. An exact split is solved to high accuracy; digits beyond the noise are
/// not worth iterations.
template <ScalarType S>
struct SplitStopping {
  /// Leaves A about 1e-6 from a planted matrix. In single precision, rounding sets the limit.
  static constexpr double precise_primal = by_precision<S>(3e-7, 1e-5);
  /// On footage, a thousandth of a grey level.
  static constexpr double noisy_primal = by_precision<S>(5e-6, 1e-5);
  /// Tells the minimiser from the feasible points at which the usual schedule freezes.
  static constexpr double precise_dual = 1e-3;
  /// Leaves the objective within about 1e-5 of the optimum.
  static constexpr double noisy_dual = 1e-2;

  const RobustPcaOptions& options;
  bool noise_term = false;
  SplitKind kind = SplitKind::exact;

  /// A part that has the share p of all entries as its parameters takes about the share sqrt(p) to
  /// pin down: planted splits are recovered until the two add up to 0.9 or 0.95, and never past 1.
  void judge_split(double in_low_rank, double in_sparse, double observed) {
    constexpr double easy_load = 0.85;
    const double load = std::sqrt(in_low_rank / observed) + std::sqrt(in_sparse / observed);
    kind = load < easy_load               ? SplitKind::easy
           : load < 1 || in_low_rank == 0 ? SplitKind::exact
                                          : SplitKind::noisy;
  }

  [[nodiscard]] double primal_tolerance() const {
    const bool precise = geometric() || (exact_split() && !noise_term);
    return options.tolerance.value_or(precise ? precise_primal : noisy_primal);
  }

  [[nodiscard]] double dual_tolerance() const {
    return options.dual_tolerance.value_or(exact_split() || options.tolerance ? precise_dual
                                                                              : noisy_dual);
  }

  [[nodiscard]] Excess excess(const Report& report) const {
    return {ratio(report.primal_residual, primal_tolerance()),
            geometric() ? 0 : ratio(report.dual_residual, dual_tolerance())};
  }

  /// A checkpoint holds only whether the split is exact; the next iteration judges the rest.
  void fields(Archive& archive) {
    bool exact = exact_split();
    archive.numbers(exact);
    if (archive.reading()) kind = exact ? SplitKind::exact : SplitKind::noisy;
  }

  [[nodiscard]] bool exact_split() const { return kind != SplitKind::noisy; }
  [[nodiscard]] bool geometric() const { return options.schedule == PenaltySchedule::geometric; }
};

}  // namespace blws::detail
