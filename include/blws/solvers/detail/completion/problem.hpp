#pragma once

#include "blws/kernels/large_pages.hpp"
#include "blws/solvers/completion_options.hpp"
#include "blws/solvers/detail/completion/measurement_map.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// What all solves of one call share.
template <ScalarType S>
struct CompletionRun {
  CompletionRun(const CompletionOptions& given, const BackendRef<S>& svd, const Reduction& bands,
                const std::function<void(Fingerprint&)>& identify)
      : options(given),
        backend(svd),
        rows(bands),
        random(~given.seed),
        progress(given.callback, given.max_iterations, bands),
        checkpointer(given.checkpoints, bands, [&](Fingerprint& fingerprint) {
          fingerprint.add_numbers(
              sizeof(S), is_complex<S>, given.lambda.value_or(-1), given.method, given.center,
              given.scale_columns, given.max_rank.value_or(0), given.validation_share, given.seed,
              given.factor_steps, given.svt_threshold.value_or(0),
              given.clip.value_or(Interval{}).low, given.clip.value_or(Interval{}).high);
          identify(fingerprint);
        }) {}

  const CompletionOptions& options;
  BackendRef<S> backend;
  Reduction rows;
  Random random;
  Progress progress;
  Checkpointer checkpointer;
};

/// Measurements b = P(M), scaled so that squares are safe. The solvers work in these units.
template <ScalarType S>
class CompletionProblem {
 public:
  /// `values` must outlive the problem.
  CompletionProblem(MeasurementMap<S>& measurement, const S* values)
      : map(measurement), data(values) {
    const ConstVectorMap<S> given(values, map.size);
    scale = normalising_scale<S>(map.reduction.max(map.size > 0 ? given.cwiseAbs().maxCoeff() : 0));
    if (scale != 1) {
      scaled_ = given * to_real<S>(scale);
      data = scaled_.data();
    }
    norm = std::sqrt(dot(data, data));
  }

  CompletionProblem(const CompletionProblem&) = delete;
  CompletionProblem& operator=(const CompletionProblem&) = delete;

  [[nodiscard]] double dot(const S* x, const S* y) const {
    return real_dot<S>(x, y, map.size, map.reduction);
  }

  /// residual = target - P(X); returns its squared norm.
  double misfit(const LowRank<S>& X, const S* target, Vector<S>& residual) const {
    resize_large(residual, map.size);
    map.measure(scaled_columns<S>(X.U, X.s), X.V, target, -1, residual.data());
    return dot(residual.data(), residual.data());
  }

  /// The dual objective at y, scaled to be feasible: Re<y, b> - |y|^2 / 2 with |P*(y)|_2 <= lambda,
  /// or for exact completion Re<y, b> with |P*(y)|_2 <= 1.
  double dual_objective(const S* y, double lambda, Random& random) const {
    const double bound = spectral_norm<S>(map.adjoint(y), 1e-8, random).upper;
    if (bound == 0) return 0;
    if (lambda == 0) return dot(y, data) / bound;
    const double shrink = std::min(1.0, lambda / bound);
    return shrink * dot(y, data) - shrink * shrink * dot(y, y) / 2;
  }

  MeasurementMap<S>& map;
  const S* data;
  double scale = 1;
  double norm = 0;

 private:
  Vector<S> scaled_;
};

template <ScalarType S>
double nuclear_norm(const LowRank<S>& X) {
  return X.s.template cast<double>().sum();
}

/// Thresholds with a limit on how far the rank may rise at once, so that a step that is too long
/// cannot fill the memory. The result is `capped` only if that limit cut it, and not max_rank.
template <ScalarType S>
Shrunk<S> shrink_gradually(CompletionRun<S>& run, const OperatorRef<S>& W, double tau, Index rank,
                           double accuracy, bool verify) {
  const Index growth_limit = std::max<Index>(15, rank + std::max<Index>(10, rank / 2));
  const Index limit = std::min(growth_limit, run.options.max_rank.value_or(growth_limit));
  Shrunk<S> X = shrink<S>(W, tau, run.backend,
                          {.tolerance = 0,
                           .absolute_tolerance = accuracy,
                           .verify = verify,
                           .expected_rank = rank > 0 ? std::optional(rank) : std::nullopt,
                           .max_rank = limit},
                          run.random);
  X.capped = X.capped && limit != run.options.max_rank;
  run.progress.report.products += X.report.products;
  return X;
}

}  // namespace blws::detail
