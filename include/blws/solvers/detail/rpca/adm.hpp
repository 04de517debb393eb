#pragma once

#include "blws/solvers/detail/rpca/factor_steps/factor_steps.hpp"
#include "blws/solvers/detail/rpca/penalty.hpp"
#include "blws/solvers/detail/rpca/split.hpp"
#include "blws/solvers/detail/rpca/stopping.hpp"
#include "blws/solvers/detail/rpca/svd_accuracy.hpp"
#include "blws/solvers/robust_pca_result.hpp"
#include "blws/svd/auto.hpp"

namespace blws::detail {

/// The A half of an iteration: the proximal map of a regulariser, whose value is the objective in
/// its report.
template <ScalarType S>
struct LowRankStep {
  FunctionRef<Shrunk<S>(const OperatorRef<S>&, double, const ShrinkOptions&)> apply;
  /// Whether the left factor is given, and not fitted.
  bool fixed_basis = false;
  /// Whether the backend leaves the route to the library.
  bool any_route = false;
  /// That of the thresholding, if the regulariser is the nuclear norm. It allows factor steps.
  const BackendRef<S>* backend = nullptr;
};

/// The rank without trailing values that together are below `resolution`. Where the multiplier lies
/// on the edge of its ball, such values hover at the size of the residual.
template <std::floating_point R>
Index resolved_rank(const Vector<R>& values, double resolution) {
  Index rank = values.size();
  for (double tail = 0; rank > 0; --rank) {
    tail = std::hypot(tail, values[rank - 1]);
    if (tail > resolution) break;
  }
  return rank;
}

template <ScalarType S>
void drop_unresolved(Shrunk<S>& A, double resolution) {
  const Index rank = resolved_rank(A.s, resolution);
  for (Index k = rank; k < A.rank(); ++k) A.report.objective -= A.s[k];
  A.truncate(rank);
}

/// ADM for Robust PCA (Lin, Chen and Ma, 2009).
template <ScalarType S>
class SplitAdm {
  using Found = typename FoundSplit<S>::Kind;

 public:
  SplitAdm(const SplitProblem<S>& problem, const RobustPcaOptions& options,
           const LowRankStep<S>& step, Progress& progress, WarmSplit<S>* warm = nullptr)
      : problem_(problem),
        options_(options),
        step_(step),
        progress_(progress),
        warm_(warm),
        random_(~options.seed),
        split_(problem),
        penalty_(options, start()),
        accuracy_{geometric(), std::min(problem.m(), problem.n())},
        stopping_{options, problem.noise_weight > 0},
        factor_steps_(
            problem, options,
            step.backend != nullptr && warm == nullptr && !geometric() && problem.noise_weight == 0,
            split_, progress) {
    if (warm != nullptr && warm->rank > 0) accuracy_.expected_rank = warm->rank;
  }

  RobustPca<S> solve() {
    Checkpointer checkpointer(options_.checkpoints, problem_.rows,
                              [&](Fingerprint& f, std::uint32_t) { identify(f); });
    const Checkpointer::Section section(checkpointer, [&](Archive& archive) { fields(archive); });
    // A checkpoint without this section resumes with no steps begun.
    const Checkpointer::Section steps(checkpointer,
                                      [&](Archive& archive) { factor_steps_.fields(archive); });
    for (;;) {
      FoundSplit<S> found = take_factor_steps(checkpointer);
      if (found.kind == Found::stopped) return finish(std::move(found.A), false);
      const bool verify = found.kind == Found::verified || verification_.due();
      const double tau = 1 / split_.mu();
      auto [A, sums] = found.kind == Found::verified ? iterate_from(found)
                       : !verify && tall_pass_pays() ? iterate_tall()
                                                     : iterate(verify);
      const Excess excess = record(A, sums);
      const bool proven = verify && A.report.converged() && !A.capped;
      if (!progress_.proceed(excess.worst() <= 1 && proven)) return finish(std::move(A), verify);
      penalty_.update(sums, split_.noise_weight(), excess, stopping_.kind);
      accuracy_.record(A.rank(), A.capped);
      verification_.after_step(A.rank(), excess.worst());
      look_for_gap(std::move(A), tau);
      checkpointer.save_if_due();
    }
  }

 private:
  std::pair<Shrunk<S>, PassSums> iterate(bool verify) {
    // A = shrink(D - E + Y / mu, 1 / mu), on the singular values.
    Shrunk<S> A = threshold(1 / split_.mu(), verify);
    // E = shrink(D - A + Y / mu, lambda / mu), on the entries; Y += mu (D - A - E).
    const PassSums sums = split_.update(A, penalty_.mu(), penalty_.relaxation(), verify);
    return {std::move(A), sums};
  }

  /// The same where the thresholding is known.
  std::pair<Shrunk<S>, PassSums> iterate_from(FoundSplit<S>& found) {
    const PassSums sums = split_.update(found.A, penalty_.mu(), 1, true);
    split_.add_to_residual(found.error);
    return {std::move(found.A), sums};
  }

  /// The same with no singular vectors.
  std::pair<Shrunk<S>, PassSums> iterate_tall() {
    Shrunk<S> A;
    const PassSums sums = split_.pass_tall(A.s, penalty_.mu(), penalty_.relaxation());
    A.report.objective = sum_of(A.s);
    A.report.products = problem_.D.cols();
    return {std::move(A), sums};
  }

  void look_for_gap(Shrunk<S> A, double tau) {
    const Index rank = factor_steps_.promising_rank(A.s, tau);
    if (rank == 0) return;
    if (A.V.rows() == 0) {  // After a tall pass.
      tau = 1 / split_.mu();
      A = threshold(tau, false);
      progress_.report.products += A.report.products;
    }
    factor_steps_.begin(std::move(A), rank, tau);
  }

  /// ADM's parts start afresh from any state that the steps leave.
  FoundSplit<S> take_factor_steps(Checkpointer& checkpointer) {
    FoundSplit<S> found = factor_steps_.run(checkpointer);
    if (found.kind == Found::lead || found.kind == Found::verified) {
      penalty_.restart(split_.mu());
      accuracy_.record(found.A.rank(), false);
      verification_ = {};
      step_.backend->warm_start(found.A);
      if (found.kind == Found::lead) found.A = {};
    }
    return found;
  }

  bool tall_pass_pays() {
    return step_.any_route && !geometric() && split_.can_pass_tall() &&
           gram_pays(split_.W(false), accuracy_.expected_rank + 1);
  }

  [[nodiscard]] bool geometric() const { return options_.schedule == PenaltySchedule::geometric; }

  /// Gives the first mu.
  double start() {
    if (warm_ != nullptr && warm_->rank > 0) {
      split_.start_from(*warm_);
      return warm_->easing * split_.mu();
    }
    geometric() ? split_.start_as_published(random_) : split_.start_at_median();
    return split_.mu();
  }

  Shrunk<S> threshold(double tau, bool verify) {
    Shrunk<S> A =
        step_.apply(split_.W(verify), tau, accuracy_.next(split_.residual(), tau, verify));
    // A window's last step is too long to stand for rounding.
    if (verify && stopping_.exact_split() && !step_.fixed_basis && warm_ == nullptr)
      drop_unresolved(A, split_.residual());
    return A;
  }

  /// Puts the iteration in the report, and says how far it is from the last.
  Excess record(const Shrunk<S>& A, const PassSums& sums) {
    const double residual = split_.residual();
    // The multiplier is large while mu is small, and the misfit if the outliers are; not both.
    const double misfit = sums.loss / problem_.lambda / std::sqrt(problem_.data.observed);
    const double remainder = std::min(std::sqrt(sums.multiplier), A.rank() > 0 ? misfit : infinity);
    Report& report = progress_.report;
    report.products += A.report.products;
    report.rank = A.rank();
    report.objective = (A.report.objective + sums.loss) / problem_.data.scale;
    report.primal_residual =
        ratio(residual, geometric() ? problem_.data.norm : size_to_resolve<S>(A.s, remainder));
    report.dual_residual = ratio(residual, std::max(std::sqrt(sums.multiplier), residual));

    const auto r = static_cast<double>(resolved_rank(A.s, residual));
    const double m = problem_.m();
    const double n = problem_.n();
    const double in_sparse = sums.support - (m * n - problem_.data.observed);
    stopping_.judge_split(r * (step_.fixed_basis ? n : m + n - r), std::max(in_sparse, 0.0),
                          problem_.data.observed);
    return stopping_.excess(report);
  }

  RobustPca<S> finish(Shrunk<S> A, bool has_sparse_part) {
    Report& report = progress_.report;
    const double scale = problem_.data.scale;
    if (A.V.rows() == 0) A = threshold(1 / split_.mu(), false);  // Stopped with no vectors.
    // An iterate's factors are only roughly orthonormal. E and the objective must fit the mended
    // ones.
    if (!report.converged() && !step_.fixed_basis) {
      orthonormalise<S>(A.U, 0, {problem_.rows, &random_});
      orthonormalise<S>(A.V, 0, {problem_.rows.replicated(), &random_});
    }
    if (!has_sparse_part) {
      report.objective = (A.report.objective + split_.update(A, split_.mu(), 1, true).loss) / scale;
    }
    if (options_.duality_gap && !step_.fixed_basis) {
      report.duality_gap =
          std::max(0.0, report.objective - split_.dual_objective(A, random_) / scale);
    }
    report.rank = A.rank();
    if (warm_ != nullptr) *warm_ = split_.leave(A.rank());
    rescale(A.s, 1 / scale);
    return {std::move(A), split_.take_sparse_part(), problem_.lambda, problem_.noise_weight,
            progress_.finish()};
  }

  void identify(Fingerprint& fingerprint) const {
    const In<S> D = problem_.D;
    fingerprint.add_numbers(D.rows(), D.cols(), sizeof(S), is_complex<S>, problem_.lambda,
                            split_.noise_weight(), options_.schedule);
    for (Index j = 0; j < D.cols(); ++j) fingerprint.add(D.column(j), D.rows());
  }

  void fields(Archive& archive) {
    split_.fields(archive);
    archive.numbers(accuracy_.expected_rank);
    stopping_.fields(archive);
    penalty_.fields(archive);
    verification_.fields(archive);
    progress_.fields(archive);
  }

  const SplitProblem<S>& problem_;
  const RobustPcaOptions& options_;
  LowRankStep<S> step_;
  Progress& progress_;
  WarmSplit<S>* warm_;
  Random random_;
  Split<S> split_;
  Penalty penalty_;
  SvdAccuracy accuracy_;
  SplitStopping<S> stopping_;
  SplitFactorSteps<S> factor_steps_;
  Verification verification_;
};

/// The program that the options ask for.
template <ScalarType S>
SplitProblem<S> split_problem(In<S> D, const Reduction& rows, const DataSummary& data,
                              const RobustPcaOptions& options) {
  const auto shorter = static_cast<double>(std::min(rows.total_rows(D.rows()), D.cols()));
  // The weight of Zhou, Li, Wright, Candes and Ma (2010), about the noise's spectral norm.
  const double noise_weight = options.noise * std::sqrt(2 * data.observed / shorter);
  return {D, rows, data, options.lambda.value_or(std::sqrt(shorter / data.observed)), noise_weight};
}

/// Starts from `warm`, if that is given and holds a state, and leaves its own there.
template <ScalarType S>
RobustPca<S> run_adm(const SplitProblem<S>& problem, const RobustPcaOptions& options,
                     const BackendRef<S>& backend, WarmSplit<S>* warm) {
  Progress progress(options.callback, options.max_iterations, problem.rows);
  Random random(options.seed ^ 1U);
  const auto threshold = [&](const OperatorRef<S>& W, double tau, const ShrinkOptions& how) {
    return shrink<S>(W, tau, backend, how, random);
  };
  return SplitAdm<S>(problem, options,
                     {.apply = threshold, .any_route = backend.any_route(), .backend = &backend},
                     progress, warm)
      .solve();
}
BLWS_DETAIL_PRECOMPILED(run_adm)

}  // namespace blws::detail
