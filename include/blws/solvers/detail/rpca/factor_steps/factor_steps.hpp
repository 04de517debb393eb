#pragma once

#include "blws/solvers/detail/rpca/factor_steps/check.hpp"
#include "blws/solvers/detail/rpca/factor_steps/find.hpp"
#include "blws/solvers/detail/rpca/factor_steps/prospects.hpp"
#include "blws/solvers/detail/rpca/factor_steps/prove.hpp"
#include "blws/solvers/detail/rpca/stopping.hpp"
#include "blws/svd/shrink.hpp"

// Find, then prove. Once ADM's spectrum shows a gap, steps on the factors find the split at that
// rank, and further ones find its multiplier Y. That makes W = A + Y / mu a fixed point of ADM,
// which is checked as any last iterate is. Each step is one trip through the data with no SVD, and
// counts as an iteration.

namespace blws::detail {

template <ScalarType S>
struct FoundSplit {
  enum class Kind {
    nothing,   ///< ADM's state is as it was.
    lead,      ///< ADM has a new state to go on from, near A.
    verified,  ///< A is what thresholding the new state gives, to within `error`.
    stopped    ///< The solve must end. A is empty if ADM's own iterate is the better.
  };

  Kind kind = Kind::nothing;
  Shrunk<S> A{};
  double error = 0;
};

template <ScalarType S>
class SplitFactorSteps {
  using Found = FoundSplit<S>;
  using Kind = typename Found::Kind;

 public:
  SplitFactorSteps(const SplitProblem<S>& problem, const RobustPcaOptions& options, bool allowed,
                   Split<S>& split, Progress& progress)
      : problem_(problem),
        stopping_{options},
        most_steps_(allowed && problem.data.median > 0 && tolerances_reachable()
                        ? options.factor_steps
                        : 0),
        split_(split),
        progress_(progress),
        random_(options.seed ^ 2U),
        finder_(problem),
        search_(problem) {}

  /// The rank at which to begin after an iterate with these values, or 0.
  [[nodiscard]] Index promising_rank(const Vector<Real<S>>& values, double tau) const {
    const Report& report = progress_.report;
    const bool late = report.primal_residual < late_primal && report.dual_residual < late_dual;
    if (late || steps_ >= most_steps_) return 0;
    const Index rank = rank_at_gap(values, tau, tried_rank_);
    return rank > 0 && provable(rank, problem_.data.observed) ? rank : 0;
  }

  /// From an iterate that was thresholded by tau.
  void begin(LowRank<S> A, Index rank, double tau) {
    tried_rank_ = rank;
    A.truncate(rank);
    if (A.rank() == 0) return;
    // Thresholding took tau off, and the multiplier gives it back as it settles.
    for (Index k = 0; k < A.rank(); ++k) A.s[k] += to_real<S>(tau * progress_.report.dual_residual);
    finder_.start(A, first_limit * problem_.lambda * tau);
    stage_ = Stage::finding;
  }

  /// Takes the steps that were begun, if any.
  Found run(Checkpointer& checkpointer) {
    if (stage_ == Stage::idle) return {};
    std::optional<Found> found;
    if (steps_ >= most_steps_) found = give_up();  // Resumed with fewer.
    while (!found) {
      const Verdict verdict = stage_ == Stage::finding ? find() : prove();
      ++steps_;
      found = progress_.proceed(false) ? follow(verdict) : stop(verdict);
      if (!found) checkpointer.save_if_due();
    }
    stage_ = Stage::idle;
    finder_.clear();
    search_.clear();
    A_ = {};
    if (found->kind == Kind::verified)
      release_freed_pages(problem_.D.size() * sizeof(S));  // For E.
    return std::move(*found);
  }

  void fields(Archive& archive) {
    archive.numbers(stage_, steps_, tried_rank_, kept_, size_, multiplier_, allowed_);
    Report& report = progress_.report;
    archive.numbers(report.rank, report.objective, report.primal_residual);
    finder_.fields(archive);
    search_.fields(archive);
    archive.factors(A_);
  }

 private:
  enum class Stage : std::uint8_t { idle, finding, proving };
  enum class Verdict { going, done, stalled, hopeless };

  /// From these residuals on, ADM ends about as soon by itself.
  static constexpr double late_primal = 1e-3;
  static constexpr double late_dual = 0.1;
  /// Over the size at which ADM clipped the data.
  static constexpr double first_limit = 6;
  /// Rates at which a step gains less than its time in ADM would. ADM's multiplier is slow too.
  static constexpr double slow_fit = 0.7;
  static constexpr double slow_proof = 0.9;
  /// Of the residual that is allowed, the most that the fit may take. The multiplier gets the rest.
  static constexpr double fit_share = 0.9;
  /// ADM's test is on a sum, in which one row of very many could lack a multiplier unnoticed.
  static constexpr double row_share = 0.1;
  static constexpr Index most_cancelled = 2;
  /// ADM raises mu by itself, but recovers slowly from one that is too large. So it goes on from
  /// one that is this many times too small for what was found.
  static constexpr double caution = 10;

  /// The multiplier is in single precision.
  [[nodiscard]] bool tolerances_reachable() const {
    return stopping_.primal_tolerance() > 0 && single_suffices<double>(stopping_.dual_tolerance());
  }

  [[nodiscard]] bool provable(Index rank, double kept) const {
    const SplitCounts counts{problem_.m(), problem_.n(), static_cast<double>(rank), kept,
                             problem_.data.observed - kept};
    return ExpectedMultiplier(counts, problem_.lambda).within_reach();
  }

  Verdict find() {
    const Descent& descent = finder_.descent();
    const bool near_rounding = !is_single<S> && !single_suffices<S>(descent.expected() / size_);
    if (!finder_.exact() && descent.steps > 1 &&
        (descent.expected() < 1.5 * allowed_ || near_rounding))
      finder_.be_exact(split_.take_copy());
    const auto measured = finder_.step(random_);
    if (!measured) return Verdict::hopeless;
    // The misfit of more entries may rise.
    const bool slow = descent.rate > slow_fit && measured->kept < 1.01 * kept_;
    record(*measured);
    if (finder_.exact() && descent.error <= fit_share * allowed_) return Verdict::done;
    if (descent.steps > 1 && !provable(finder_.rank(), kept_)) return Verdict::hopeless;
    return slow ? Verdict::stalled : Verdict::going;
  }

  /// Reports a step, and sets the size of Y / mu at which ADM's two tests allow the same residual.
  void record(const typename SplitFinder<S>::Measured& measured) {
    const Vector<Real<S>>& values = measured.values;
    const double misfit = measured.absolute / std::sqrt(problem_.data.observed);
    const double primal = stopping_.primal_tolerance();
    const double dual = stopping_.dual_tolerance();
    kept_ = measured.kept;
    size_ = norm_of(values);
    const double detail = std::min<double>(misfit, values[values.size() - 1]);
    multiplier_ =
        std::min(size_, size_to_resolve<S>(values, detail)) * std::min(1.0, ratio(primal, dual));
    const double resolved = size_to_resolve<S>(values, std::min(multiplier_, misfit));
    allowed_ = std::min(primal * resolved, dual * multiplier_);

    Report& report = progress_.report;
    report.rank = finder_.rank();
    report.products += 2 * finder_.rank();
    const double objective = sum_of(values) + problem_.lambda * measured.absolute;
    // An outlier that overflows a float is nearly all of ADM's last objective too.
    if (objective < infinity) report.objective = objective / problem_.data.scale;
    report.primal_residual = ratio(finder_.descent().error, resolved);
    report.dual_residual = 1;
  }

  void begin_proof() {
    allowed_ = std::sqrt(std::pow(allowed_, 2) - std::pow(finder_.descent().expected(), 2));
    A_ = finder_.take_svd(random_);
    Matrix<Single<S>> signs = finder_.take_signs();
    finder_.clear();
    search_.start(A_, std::move(signs), kept_);
    stage_ = Stage::proving;
  }

  Verdict prove() {
    search_.step();
    const Descent& descent = search_.descent();
    progress_.report.products += 2 * search_.width();
    progress_.report.dual_residual = ratio(descent.error, std::max(search_.norm(), descent.error));
    if (descent.error * multiplier_ < allowed_ * search_.norm() && search_.worst_row() < row_share)
      return Verdict::done;
    return descent.rate < slow_proof ? Verdict::going : Verdict::hopeless;
  }

  /// Empty while there are more steps to take.
  std::optional<Found> follow(Verdict verdict) {
    std::optional<Found> found;
    if (verdict == Verdict::done && stage_ == Stage::proving) found = check();
    if (found) return found;
    if (verdict == Verdict::hopeless || steps_ >= most_steps_) return give_up();
    if (verdict == Verdict::stalled) return far_ahead() ? lead_from_fit() : Found{};
    if (verdict == Verdict::done && stage_ == Stage::finding) begin_proof();
    return {};
  }

  std::optional<Found> check() {
    const double mu = search_.norm() / multiplier_;
    search_.write(A_, mu, split_.overwrite(mu, multiplier_, size_));
    const auto check = check_thresholding<S>(split_.W(true), 1 / mu, A_, random_);
    progress_.report.products += check.products;
    if (check.complete) return with(Kind::verified, std::move(A_), check.error);
    if (check.v.cols() == 0 || search_.width() == A_.rank() + most_cancelled)
      return lead_from_proof();
    search_.cancel(check.u, check.v, random_);
    return {};
  }

  /// A split with no multiplier is not the minimiser, and would mislead ADM.
  Found give_up() {
    steps_ = std::max(steps_, most_steps_);
    const bool overwritten = stage_ == Stage::proving && search_.width() > A_.rank();
    return overwritten ? lead_from_proof() : Found{};
  }

  Found stop(Verdict verdict) {
    if (stage_ == Stage::finding && verdict == Verdict::hopeless) return {Kind::stopped};
    Found found = stage_ == Stage::finding ? lead_from_fit() : lead_from_proof();
    found.kind = Kind::stopped;
    return found;
  }

  /// The lambda / mu for a fit that has stalled: at noise, or at values below the gap.
  [[nodiscard]] double knee() const {
    return std::max(caution * finder_.descent().error, late_primal * size_) / std::sqrt(kept_);
  }

  [[nodiscard]] bool far_ahead() const { return caution * knee() < problem_.lambda / split_.mu(); }

  Found lead_from_fit() {
    const double mu = problem_.lambda / knee();
    LowRank<S> A = finder_.take_svd(random_);
    multiply<S>(Form::adjoint_right, A.U, scaled_columns<S>(A.V, A.s),
                split_.overwrite(mu, size_, size_));
    split_.update(A, mu, 1, false);
    return with(Kind::lead, std::move(A));
  }

  /// ADM must still bring Y's spectral norm down.
  Found lead_from_proof() {
    steps_ = std::max(steps_, most_steps_);
    const double multiplier = std::max(multiplier_, size_ / caution);
    const double mu = search_.norm() / multiplier;
    search_.write(A_, mu, split_.overwrite(mu, multiplier / caution, size_));
    return with(Kind::lead, std::move(A_));
  }

  static Found with(Kind kind, LowRank<S> A, double error = 0) {
    const Report report{.status = Status::converged, .objective = sum_of(A.s)};
    return {kind, {std::move(A), report}, error};
  }

  const SplitProblem<S>& problem_;
  SplitStopping<S> stopping_;
  Index most_steps_;
  Split<S>& split_;
  Progress& progress_;
  Random random_;
  SplitFinder<S> finder_;
  MultiplierSearch<S> search_;
  LowRank<S> A_;  ///< The split under proof.
  Stage stage_ = Stage::idle;
  Index steps_ = 0;
  Index tried_rank_ = 0;
  double kept_ = 0;
  double size_ = 0;        ///< |A|_F.
  double multiplier_ = 0;  ///< |Y / mu|_F for the check.
  double allowed_ = 0;     ///< The residual that ADM's tests leave room for.
};

}  // namespace blws::detail
