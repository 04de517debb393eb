#pragma once

#include "blws/svd/detail/block_search.hpp"
#include "blws/svd/detail/gram_bound.hpp"
#include "blws/svd/detail/norm_bound.hpp"
#include "blws/svd/detail/task.hpp"

namespace blws::detail {

/// |A v - s u| and |A* u - s v| together. Rounding may spoil even one that a method makes zero.
template <ScalarType S>
Vector<double> true_residuals(SvdTask<S>& task, const LowRank<S>& svd, const Matrix<S>& AV) {
  Vector<double> residuals = squared_misses<S>(AV, svd.U, svd.s, task.left.rows);
  const Vector<double> right =
      squared_misses<S>(adjoint_image(task.A, svd.U), svd.V, svd.s, task.right.rows);
  add_scaled(1.0, right.data(), residuals.data(), right.size());
  if (!all_finite(residuals)) reject("the triplets or their products hold a NaN or an infinity");
  for (Index j = 0; j < svd.rank(); ++j) residuals[j] = std::sqrt(residuals[j]);
  return residuals;
}

/// Checks triplets by means that do not depend on how they were found, and mends what fails.
/// Small residuals show that they are singular triplets; a bound on the matrix without them shows
/// that they are the largest. Returns whether they had to be changed.
template <ScalarType S>
bool verify(SvdTask<S>& task, LowRank<S>& svd) {
  using Verdict = typename NormProbe<S>::Verdict;
  Index fresh = 2;
  for (bool changed = false;; changed = true) {
    svd.truncate(task.wanted(svd.s));
    if (svd.rank() == 0) return changed;
    Matrix<S> AV = image(task.A, svd.V);
    Vector<double> residuals = true_residuals<S>(task, svd, AV);
    const Index kept = count_above(svd.s, task.threshold());
    std::fill_n(residuals.data() + kept, svd.rank() - kept,
                0.0);  // The probe answers for the rest.
    const double lag = task.lag(svd.s, residuals);
    task.report_residuals(svd.s, residuals);
    if (!task.report.converged()) return changed;

    Matrix<S> start;
    if (lag <= 1) {
      if (!task.request.verify && !task.complete) return changed;
      Verdict verdict = Verdict::below;
      if (!task.complete && kept < shorter_side(task.A)) {
        // The found vectors' own residuals stay in the deflated matrix.
        const double level =
            std::hypot(task.edge(svd.s) + task.allowed_miss(svd.s[0]), 2 * norm_of(residuals));
        resize_columns(AV, kept);
        if (gram_shows_rest_below<S>(task.A, in(svd.V).left(kept), AV, level)) {
          task.verified = true;
          return changed;
        }
        NormProbe<S> probe(task.A, copy_of<S>(in(svd.V).left(kept)), std::move(AV), task.right);
        verdict = probe.compare(level, 1000 + 10 * shorter_side(task.A));
        if (verdict == Verdict::above)
          start = side_by_side<S>(in(svd.V).left(kept), probe.leading_vector());
      }
      if (verdict == Verdict::unknown) task.report.status = Status::iteration_limit;
      task.verified = verdict == Verdict::below;
      if (verdict != Verdict::above) return changed;
    }
    if (!task.proceed(lag, svd.s[0])) return changed;
    if (start.cols() == 0) start = svd.V;
    // One missed value suggests a multiple one, and each random column can find one more copy.
    orthonormalise<S>(start, 0, task.right);
    pad_basis<S>(start, std::min(start.cols() + fresh, shorter_side(task.A)), task.right);
    fresh = std::min(2 * fresh, shorter_side(task.A));
    svd = converge_block<S>(task, start, 2);
  }
}

}  // namespace blws::detail
