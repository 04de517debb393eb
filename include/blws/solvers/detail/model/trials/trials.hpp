#pragma once

#include <optional>
#include <stdexcept>
#include <string>

#include "blws/solvers/detail/completion/proximal.hpp"
#include "blws/solvers/detail/model/table/ranges.hpp"
#include "blws/solvers/detail/model/trials/judge.hpp"
#include "blws/solvers/detail/model/trials/lambda_path.hpp"

namespace blws::detail {

/// What the search must know of a model to weigh its score.
struct ModelKind {
  CompletionModel name = CompletionModel::given;
  /// How much it assumes of the data, from 0 to 3. Between like scores, less wins.
  int assumptions = 0;
  /// Whether it learns its own shrinkage, which is what the option `refine` speaks of.
  bool refined = false;
};

/// All that a linear model sees of the search: it fits a trial to every fold, has it scored, and
/// keeps the best. The whole position is in fields(), so a checkpoint can be taken at any
/// iteration.
template <ScalarType S>
class Trials {
 public:
  using Models = std::vector<Completion<S>>;  ///< One for each fold.
  using Fit = FunctionRef<Completion<S>(const Observations<S>& training, Index fold)>;

  /// Below this share of the offsets' error, the convex program's steps are lost in rounding.
  static constexpr double finest_on_path = 1e4 * epsilon<S>;

  Trials(CompletionRun<S>& shared, const Table<S>& table, const Judge<S>& judge)
      : run(shared),
        folds(judge.folds),
        on_path(folds.parts.size()),
        table_(table),
        judge_(judge),
        latest_(on_path),
        best_(on_path) {}

  /// Fits latest(), and gives its score; nothing if it was cancelled or failed.
  std::optional<double> measure(CompletionModel name, Fit fit) {
    std::optional<double> score;
    attempt(name, [&] {
      for (; fold_ < std::ssize(latest_) && !run.progress.cancelled(); ++fold_) {
        latest_[fold_] = fit(folds.parts[fold_].training, fold_);
        latest_[fold_].model = name;
      }
      if (run.progress.cancelled()) return;
      for (Completion<S>& model : latest_) limit(model, run.options, table_);
      score = judge_.score(judge_.guesses(latest_));
    });
    fold_ = 0;
    return score;
  }

  /// The same, and the trial becomes the best if it is better.
  std::optional<double> enter(const ModelKind& kind, Fit fit) {
    const std::optional<double> score = measure(kind.name, fit);
    if (score && beats_best(kind, *score)) declare_best(kind, latest_, *score);
    return score;
  }

  void declare_best(const ModelKind& kind, Models models, double score) {
    best_ = std::move(models);
    for (Completion<S>& model : best_) model.model = kind.name;
    best_kind_ = kind;
    best_score_ = score;
  }

  /// Runs work for a model, which loses if that throws. What a callback or a checkpoint's store
  /// throws is the caller's, and passes on. So does what may not have reached every process.
  bool attempt(CompletionModel name, FunctionRef<void()> work) {
    try {
      work();
      return true;
    } catch (const std::exception& error) {
      const bool in_all =
          !run.rows.distributed() || dynamic_cast<const std::invalid_argument*>(&error) != nullptr;
      if (run.progress.threw() || run.checkpointer.threw() || !in_all) throw;
      run.checkpointer.skip_the_rest();
      failure_ = std::current_exception();
      if (failed(name)) return false;
      failed_ |= bit_of(name);
      failures += join(failures.empty() ? "" : "; ", to_string(name), ": ", error.what());
      return false;
    }
  }

  [[nodiscard]] bool failed(CompletionModel name) const { return (failed_ & bit_of(name)) != 0; }

  /// For when no model is left.
  [[noreturn]] void throw_failure() const {
    if (failure_) std::rethrow_exception(failure_);
    reject("no model could be fitted; ", failures);
  }

  void forget_best() {
    best_.assign(folds.parts.size(), {});
    best_kind_ = {};
    best_score_ = infinity;
  }

  /// Drops what the frame's models shared.
  void end_frame() {
    baseline = infinity;
    path = {};
    on_path.assign(folds.parts.size(), {});
    latest_ = on_path;
  }

  [[nodiscard]] const Observations<S>& first_training() const { return folds.parts[0].training; }
  [[nodiscard]] const Models& latest() const { return latest_; }
  [[nodiscard]] const Models& best() const { return best_; }
  [[nodiscard]] double best_score() const { return best_score_; }
  [[nodiscard]] bool has_best() const { return best_kind_.name != CompletionModel::given; }

  /// Whether the best model leaves nothing to gain.
  [[nodiscard]] bool solved() const {
    constexpr double least_baseline = 1e-3;  // Offsets may leave nothing but rounding.
    if (baseline == infinity) return false;
    if (best_score_ <= 100 * epsilon<S> || path.top == 0) return true;
    return run.options.refine != Refine::yes &&
           best_score_ < exact_share * std::max(baseline, least_baseline * judge_.score_of_means);
  }

  /// The error of a model that knows next to nothing.
  [[nodiscard]] double naive_score() const { return std::max(baseline, judge_.score_of_means); }

  void fields(Archive& archive, FunctionRef<void(Completion<S>&)> model_fields) {
    archive.numbers(exact_share, baseline, fold_, best_kind_.name, best_kind_.assumptions,
                    best_kind_.refined, best_score_, failed_);
    archive.text(failures);
    path.fields(archive);
    for (Models* models : {&on_path, &latest_, &best_}) {
      for (Completion<S>& model : *models) model_fields(model);
    }
  }

  CompletionRun<S>& run;
  const Folds<S>& folds;
  /// The share of the offsets' error below which the data counts as exactly low rank: the tolerance
  /// of exact completion, which would spend rank on any noise above it. Without a refinement, no
  /// error can be seen that is finer than the path of lambdas resolves.
  double exact_share = std::max(std::min(run.options.tolerance.value_or(1), exact_tolerance<S>),
                                may_refine(run.options) ? 100 * epsilon<S> : finest_on_path);
  Frame<S> frame;
  /// Whether factors with no offsets or scales would serve the data and the options.
  bool may_be_bare = false;

  /// What the models of this frame share: the score of the offsets alone, the path of lambdas
  /// that starts from them, and the convex fits where it stands.
  double baseline = infinity;
  LambdaPath path;
  Models on_path;
  std::string failures;

 private:
  static std::uint32_t bit_of(CompletionModel name) { return 1U << static_cast<unsigned>(name); }

  [[nodiscard]] bool beats_best(const ModelKind& kind, double score) const {
    if (!has_best()) return true;
    if (run.options.refine == Refine::yes && kind.refined != best_kind_.refined)
      return kind.refined;
    const auto handicap = [&](const ModelKind& of) {
      return 1 + of.assumptions * folds.resolution() / 3;
    };
    return score * handicap(kind) < best_score_ * handicap(best_kind_);
  }

  const Table<S>& table_;
  const Judge<S>& judge_;
  Index fold_ = 0;
  Models latest_;
  Models best_;
  ModelKind best_kind_;
  double best_score_ = infinity;
  std::uint32_t failed_ = 0;
  std::exception_ptr failure_;
};

}  // namespace blws::detail
