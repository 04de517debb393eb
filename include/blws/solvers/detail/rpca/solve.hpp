#pragma once

#include "blws/solvers/detail/rpca/adm.hpp"
#include "blws/solvers/detail/rpca/factor_steps/factor_steps.hpp"

namespace blws::detail {

/// The program that the options ask for.
template <ScalarType S>
SplitProblem<S> split_problem(In<S> D, const Reduction& rows, const DataSummary& data,
                              const RobustPcaOptions& options) {
  const auto shorter = static_cast<double>(std::min(rows.total_rows(D.rows()), D.cols()));
  // The weight of Zhou, Li, Wright, Candes and Ma (2010), about the noise's spectral norm.
  const double noise_weight = options.noise * std::sqrt(2 * data.observed / shorter);
  return {D, rows, data, options.lambda.value_or(std::sqrt(shorter / data.observed)), noise_weight};
}

/// Throws if the options' checkpoint is of another problem.
template <ScalarType S>
Checkpointer checkpointer_for(const SplitProblem<S>& problem, const RobustPcaOptions& options) {
  return {options.checkpoints, problem.rows, [&](Fingerprint& fingerprint, std::uint32_t) {
            const In<S> D = problem.D;
            fingerprint.add_numbers(D.rows(), D.cols(), sizeof(S), is_complex<S>, problem.lambda,
                                    problem.noise_weight * problem.data.scale, options.schedule);
            for (Index j = 0; j < D.cols(); ++j) fingerprint.add(D.column(j), D.rows());
          }};
}

/// ADM with checkpoints, which hands over to steps on the factors where its spectrum shows a gap.
template <ScalarType S>
class ShortenedAdm : SplitAdm<S> {
  using Found = typename FoundSplit<S>::Kind;
  using Adm = SplitAdm<S>;
  using Adm::A_, Adm::split_, Adm::penalty_, Adm::tau_;

 public:
  ShortenedAdm(const SplitProblem<S>& problem, const RobustPcaOptions& options,
               const LowRankStep<S>& step, const BackendRef<S>& backend, Progress& progress,
               WarmSplit<S>* warm)
      : Adm(problem, options, step, progress, warm),
        backend_(backend),
        steps_(problem, options, warm == nullptr && !this->geometric() && problem.noise_weight == 0,
               split_, progress),
        checkpointer_(checkpointer_for(problem, options)) {}

  RobustPca<S> solve() {
    const Checkpointer::Section section(checkpointer_,
                                        [&](Archive& archive) { this->fields(archive); });
    // A checkpoint without this section resumes with no steps begun.
    const Checkpointer::Section steps(checkpointer_,
                                      [&](Archive& archive) { steps_.fields(archive); });
    while (go_on_from(steps_.run(checkpointer_))) {
      look_for_gap();
      checkpointer_.save_if_due();
    }
    return this->finish();
  }

 private:
  /// One iteration after whatever the steps found. False if it was the last.
  bool go_on_from(FoundSplit<S> found) {
    if (found.kind == Found::nothing) return this->iterate();
    A_ = std::move(found.A);
    this->has_sparse_part_ = false;
    if (found.kind == Found::stopped) return false;
    // ADM's parts start afresh from the state that the steps leave.
    penalty_.restart(split_.mu());
    this->accuracy_.record(A_.rank(), false);
    this->verification_ = {};
    backend_.warm_start(A_);
    if (found.kind == Found::lead) return this->iterate();
    tau_ = 1 / split_.mu();  // The steps have checked this thresholding.
    const PassSums sums = split_.update(A_, penalty_.mu(), 1, true);
    split_.add_to_residual(found.error);
    return this->conclude(sums, true);
  }

  void look_for_gap() {
    const Index rank = steps_.promising_rank(A_.s, tau_);
    if (rank == 0) return;
    if (A_.V.rows() == 0) {  // After a tall pass.
      A_ = this->threshold(tau_ = 1 / split_.mu(), false);
      this->progress_.report.products += A_.report.products;
    }
    steps_.begin(std::move(A_), rank, tau_);
  }

  const BackendRef<S>& backend_;
  SplitFactorSteps<S> steps_;
  Checkpointer checkpointer_;
};

/// Starts from `warm`, if that is given and holds a state, and leaves its own there.
template <ScalarType S>
RobustPca<S> run_adm(const SplitProblem<S>& problem, const RobustPcaOptions& options,
                     const BackendRef<S>& backend, WarmSplit<S>* warm) {
  Progress progress(options.callback, options.max_iterations, problem.rows);
  Random random(options.seed ^ 1U);
  const auto threshold = [&](const OperatorRef<S>& W, double tau, const ShrinkOptions& how) {
    return shrink<S>(W, tau, backend, how, random);
  };
  return ShortenedAdm<S>(problem, options, {.apply = threshold, .any_route = backend.any_route()},
                         backend, progress, warm)
      .solve();
}
BLWS_DETAIL_PRECOMPILED(run_adm)

}  // namespace blws::detail
