#pragma once

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/solvers/detail/completion/fingerprint.hpp"
#include "blws/solvers/detail/completion/measurement_map.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/svd/detail/step_tolerance.hpp"
#include "blws/svd/shrink.hpp"

namespace blws::detail {

/// What all solves of one call share.
template <ScalarType S>
struct CompletionRun {
  CompletionRun(const CompletionOptions& given, const BackendRef<S>& svd, const Reduction& bands,
                FunctionRef<void(Fingerprint&)> identify)
      : options(given),
        backend(svd),
        rows(bands),
        random(~given.seed),
        progress(given.callback, given.max_iterations, bands),
        checkpointer(given.checkpoints, bands,
                     [&](Fingerprint& fingerprint, std::uint32_t version) {
                       fingerprint.add_numbers(sizeof(S), is_complex<S>);
                       add_identifying_options(fingerprint, given, version);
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
    scale = normalising_scale<S>(map.reduction.max(largest_magnitude(values, map.size)));
    if (scale != 1) {
      scaled_.resize(map.size);
      copy_scaled(scale, values, scaled_.data(), map.size);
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

  /// factor * b.
  [[nodiscard]] Vector<S> times(double factor) const {
    Vector<S> values;
    resize_large(values, map.size);
    copy_scaled(factor, data, values.data(), map.size);
    return values;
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
  return sum_of(X.s);
}

/// Thresholds with a limit on how far the rank may rise at once, so that a step that is too long
/// cannot fill the memory. Up to `free_rank` there is none. The result is `capped` only if that
/// limit cut it, and not max_rank.
template <ScalarType S>
Shrunk<S> shrink_gradually(CompletionRun<S>& run, const OperatorRef<S>& W, double tau, Index rank,
                           double harmless, bool verify, Index free_rank = 0) {
  constexpr Index least_rise = 10;  // Fewer columns would make a block product no cheaper.
  const Index growth_limit =
      std::max(free_rank, std::max<Index>(rank, 5) + std::max(least_rise, rank / 2));
  const Index limit = std::min(growth_limit, run.options.max_rank.value_or(growth_limit));
  Shrunk<S> X = shrink<S>(W, tau, run.backend,
                          {.tolerance = 0,
                           .absolute_tolerance = step_tolerance(harmless, tau, rank),
                           .verify = verify,
                           .expected_rank = rank > 0 ? std::optional(rank) : std::nullopt,
                           .max_rank = limit},
                          run.random);
  X.capped = X.capped && limit != run.options.max_rank;
  run.progress.report.products += X.report.products;
  return X;
}

}  // namespace blws::detail
