#pragma once

#include "blws/svd/detail/verify.hpp"

namespace blws::detail {

template <ScalarType S>
struct ThresholdingCheck {
  /// Whether no further singular value is above the threshold.
  bool complete = false;
  /// The Frobenius norm of the triplets' residuals, which bounds A's error.
  double error = 0;
  Index products = 0;
  /// The vectors of a missed value that stands clear of the threshold, if there is one.
  Matrix<S> u{};
  Matrix<S> v{};
};

/// Whether thresholding W by tau gives A, by the two checks that any last SVD gets.
template <ScalarType S>
ThresholdingCheck<S> check_thresholding(const OperatorRef<S>& W, double tau, LowRank<S>& A,
                                        Random& random) {
  using Verdict = typename NormProbe<S>::Verdict;
  constexpr Index most_steps = 100;  // They tell 0.995 of the threshold from all of it.
  constexpr double clear = 1.2;      // Below this it is likely the edge of many.
  SvdTask<S> task(W, {.count = A.rank()}, random);
  const double scale = task.A.facts().scale / W.facts().scale;
  const Vector<Real<S>> shrunk = A.s;
  for (Index k = 0; k < A.rank(); ++k) A.s[k] = to_real<S>((shrunk[k] + tau) * scale);
  Matrix<S> WV = image(task.A, A.V);
  const double error = norm_of(true_residuals<S>(task, A, WV));
  A.s = shrunk;

  // The triplets' own residuals stay in the deflated matrix.
  const double level = std::hypot(tau * scale, 2 * error);
  ThresholdingCheck<S> check{.complete = gram_shows_rest_below<S>(task.A, A.V, WV, level),
                             .error = error / scale};
  if (!check.complete) {
    NormProbe<S> probe(task.A, A.V, std::move(WV), task.right);
    const Verdict verdict = probe.compare(level, most_steps);
    check.complete = verdict == Verdict::below;
    if (verdict == Verdict::above) probe.tighten(0, 0);  // A few more steps sharpen its vector.
    if (verdict == Verdict::above && probe.lower_bound() > clear * level) {
      check.v = probe.leading_vector();
      check.u = image(task.A, check.v);
      rescale(check.u, 1 / probe.lower_bound());
    }
  }
  check.products = task.report.products;
  return check;
}

}  // namespace blws::detail
