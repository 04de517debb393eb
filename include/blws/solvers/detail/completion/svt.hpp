#pragma once

#include "blws/solvers/detail/completion/problem.hpp"

namespace blws::detail {

/// SVT's step is long because P keeps only a small share of a spread-out matrix. A triplet that
/// sits on a few rows and columns keeps far more, and the step would overshoot along it for ever.
/// This shortens the step along each such triplet to Newton's, which leaves the fixed point as it
/// is.
template <ScalarType S>
void damp_concentrated_triplets(const CompletionProblem<S>& problem, const LowRank<S>& X,
                                double delta, Vector<S>& step) {
  if (delta < 2) return;
  MeasurementMap<S>& map = problem.map;
  const auto peaks = [&](const Matrix<S>& factor) {
    Vector<double> squares = Vector<double>::Zero(X.rank());
    for (Index k = 0; k < X.rank() && factor.rows() > 0; ++k) {
      squares[k] = factor.col(k).cwiseAbs2().maxCoeff();
    }
    return squares;
  };
  Vector<double> largest = peaks(X.U).cwiseProduct(peaks(X.V));
  map.reduction.max(largest.data(), largest.size());
  Vector<S> image;
  for (Index k = 0; k < X.rank(); ++k) {
    // Measuring takes a pass over the entries, so it is left to triplets with a large one.
    if (largest[k] < 0.02 * map.density) continue;
    image.resize(map.size);
    map.measure(X.U.col(k), X.V.col(k), nullptr, 1, image.data());
    const double kept = problem.dot(image.data(), image.data());
    if (kept < 2 * map.density || delta * kept < 2) continue;
    const double along = problem.dot(image.data(), step.data()) / kept;
    combine<S>(1, step.data(), along * (1 / (delta * kept) - 1), image.data(), step.data(),
               map.size);
  }
}

/// Singular value thresholding (Cai, Candes and Shen, 2010):
///   X = shrink(P*(y), tau),   y += delta (b - P(X)).
/// It minimises tau |X|_* + |X|_F^2 / 2 subject to P(X) = b, which nears the nuclear norm's
/// minimiser as tau grows.
template <ScalarType S>
LowRank<S> solve_svt(CompletionRun<S>& run, const CompletionProblem<S>& problem) {
  const CompletionOptions& options = run.options;
  MeasurementMap<S>& map = problem.map;
  const double top = spectral_norm<S>(map.adjoint(problem.data), 1e-2, run.random).lower;
  const double tau =
      options.svt_threshold ? *options.svt_threshold * problem.scale : 5 * top / map.density;
  const double tolerance = options.tolerance.value_or(1e-4);
  double delta = options.svt_step.value_or(1.2 / map.density);

  // X stays zero for this many steps, so they are taken at once.
  const double first_steps = top > 0 ? std::ceil(tau / (delta * top)) : 0;
  Vector<S> y = ConstVectorMap<S>(problem.data, map.size) * to_real<S>(first_steps * delta);
  Vector<S> residual;
  Vector<S> last_step = ConstVectorMap<S>(problem.data, map.size);
  double last_norm = problem.norm;
  Index rank = 0;
  Index overshoots = 0;
  Verification verification;
  const Checkpointer::Section section(run.checkpointer, [&](Archive& archive) {
    archive.matrix(y);
    archive.matrix(last_step);
    archive.numbers(delta, last_norm, rank, overshoots);
    verification.fields(archive);
    run.progress.fields(archive);
  });

  Report& report = run.progress.report;
  for (;;) {
    OperatorRef<S> Y = map.adjoint(y.data());
    facts_of(Y).magnitude = tau;
    const double error = last_norm / std::sqrt(map.density);
    const bool verify = verification.due();
    Shrunk<S> X = shrink_gradually<S>(
        run, Y, tau, rank, std::min(0.5 * error, 0.03 * tau * std::sqrt(rank + 1)), verify);
    const double norm = std::sqrt(problem.misfit(X, problem.data, residual));

    report.rank = rank = X.rank();
    report.objective = nuclear_norm(X) / problem.scale;
    report.primal_residual = ratio(norm, problem.norm);
    const bool feasible = report.primal_residual <= tolerance;
    if (!run.progress.proceed(feasible && verify && X.report.converged() && !X.capped)) {
      if (options.duality_gap) {
        const double dual = problem.dual_objective(y.data(), 0, run.random) / problem.scale;
        report.duality_gap = std::max(0.0, report.objective - dual);
      }
      return LowRank<S>(std::move(X));
    }
    verification.after_step(rank, ratio(report.primal_residual, tolerance));

    // A residual that grows against the last step is an overshoot. A sound step makes one or two
    // small ones while the rank builds up, and steps below 2 always converge.
    if (norm > last_norm && problem.dot(residual.data(), last_step.data()) < 0) {
      overshoots += norm > 2 * last_norm ? 3 : 1;
    }
    if (overshoots >= 3 && delta >= 2) {
      overshoots = 0;
      delta /= 2;
      combine<S>(1, y.data(), -delta, last_step.data(), y.data(), map.size);
    } else {
      damp_concentrated_triplets<S>(problem, X, delta, residual);
      combine<S>(1, y.data(), delta, residual.data(), y.data(), map.size);
      last_step.swap(residual);
      last_norm = norm;
    }
    run.checkpointer.save_if_due();
  }
}

}  // namespace blws::detail
