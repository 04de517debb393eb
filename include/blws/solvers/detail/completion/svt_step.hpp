#pragma once

#include "blws/solvers/detail/completion/problem.hpp"

namespace blws::detail {

/// SVT's step delta. It is long because P keeps only a small share of a spread-out matrix, and is
/// halved if the residual grows all the same.
struct SvtStep {
  /// Over the observed fraction: the step of Cai, Candes and Shen.
  static constexpr double usual = 1.2;
  /// Any shorter step converges, since P has norm at most 1.
  static constexpr double always_stable = 2;
  /// A sound step overshoots a little once or twice while the rank builds up.
  static constexpr Index most_overshoots = 2;

  double delta = 0;
  double last_norm = 0;
  Index overshoots = 0;

  /// Takes a residual's norm, and whether it points against the last step. True if delta was
  /// halved, and half of that step must be taken back.
  bool shortened(double norm, bool reversed) {
    if (norm > last_norm && reversed) overshoots += norm > 2 * last_norm ? most_overshoots + 1 : 1;
    if (overshoots <= most_overshoots || delta < always_stable) {
      last_norm = norm;
      return false;
    }
    overshoots = 0;
    delta /= 2;
    return true;
  }
};

/// A triplet that sits on a few rows and columns keeps far more under P than a spread-out one, and
/// the step would overshoot along it for ever. This shortens the step along each such triplet to
/// Newton's, which leaves the fixed point as it is.
template <ScalarType S>
void damp_concentrated_triplets(const CompletionProblem<S>& problem, const LowRank<S>& X,
                                double delta, Vector<S>& step) {
  // Measuring takes a pass over the entries, so it is left to triplets with one entry whose square
  // is this share of what P keeps of a whole spread-out triplet.
  constexpr double heavy_entry = 0.02;
  if (delta < SvtStep::always_stable) return;
  MeasurementMap<S>& map = problem.map;
  std::vector<double> peaks(X.rank());
  for (Index k = 0; k < X.rank(); ++k) {
    peaks[k] = largest_magnitude(in(X.U).column(k), X.rows()) *
               largest_magnitude(in(X.V).column(k), X.cols());
  }
  map.reduction.max(peaks.data(), X.rank());
  Vector<S> image;
  for (Index k = 0; k < X.rank(); ++k) {
    if (peaks[k] * peaks[k] < heavy_entry * map.density) continue;
    image.resize(map.size);
    map.measure(in(X.U).columns({k, 1}), in(X.V).columns({k, 1}), nullptr, 1, image.data());
    const double kept = problem.dot(image.data(), image.data());
    if (kept < 2 * map.density || delta * kept < SvtStep::always_stable) continue;
    const double along = problem.dot(image.data(), step.data()) / kept;
    combine<S>(1, step.data(), along * (1 / (delta * kept) - 1), image.data(), step.data(),
               map.size);
  }
}

}  // namespace blws::detail
