#pragma once

#include "blws/solvers/detail/model/bayes.hpp"
#include "blws/solvers/detail/model/covariance.hpp"
#include "blws/solvers/detail/model/given_program.hpp"
#include "blws/solvers/detail/model/judge.hpp"
#include "blws/solvers/detail/model/lambda_path.hpp"
#include "blws/solvers/detail/model/model_fields.hpp"

namespace blws::detail {

/// Whether the options leave room for a refinement. Some speak of the convex program itself.
inline bool may_refine(const CompletionOptions& options) {
  return options.refine == Refine::yes ||
         (options.refine == Refine::automatic && options.method == CompletionMethod::automatic &&
          !options.duality_gap && !options.refit_singular_values);
}

/// Chooses a model on held-out entries. Each step fits one candidate to every fold, and the whole
/// position is in fields(), so that a checkpoint can be taken at any iteration.
template <ScalarType S>
class ModelSearch {
 public:
  using Models = std::vector<Completion<S>>;

  ModelSearch(CompletionRun<S>& run, const Folds<S>& folds, const Judge<S>& judge,
              std::vector<Frame<S>> frames, bool may_be_plain)
      : run_(run),
        folds_(folds),
        judge_(judge),
        frames_(std::move(frames)),
        may_be_plain_(may_be_plain),
        convex_(folds.parts.size()),
        trial_(convex_),
        best_(convex_),
        moments_(folds.parts.size()) {}

  /// The winner on each fold.
  [[nodiscard]] const Models& best() const { return best_; }

  void run() {
    while (stage_ != Stage::done && !run_.progress.cancelled()) {
      if (stage_ == Stage::offsets)
        try_offsets();
      else if (stage_ == Stage::convex)
        try_next_lambda();
      else if (stage_ == Stage::bayes)
        try_bayes();
      else if (stage_ == Stage::covariance)
        try_next_ridge();
      else
        try_plain();
    }
    convex_.assign(convex_.size(), {});
    trial_ = convex_;
  }

  void fields(Archive& archive) {
    archive.numbers(stage_, frame_, fold_, best_score_, baseline_, hope_, rank_limit_, refined_,
                    covariance_.ridge, covariance_.heavy_tails, last_covariance_score_);
    path_.fields(archive);
    for (Models* models : {&convex_, &trial_, &best_}) {
      for (Completion<S>& model : *models) model_fields(archive, model);
    }
    for (Moments<Wide<S>>& moments : moments_) moments.fields(archive);
    run_.progress.fields(archive);
  }

 private:
  enum class Stage { offsets, convex, bayes, covariance, plain, done };

  /// The path pauses for a refinement at this rank, and at twice it if that is not enough. On
  /// ratings its best rank is in the hundreds, where a refinement does better with a few dozen.
  static constexpr Index first_rank_limit = 40;
  /// A trial's refinement stops sooner than the final one.
  static constexpr double trial_tolerance = 0.01;

  [[nodiscard]] const Frame<S>& frame() const { return frames_[frame_]; }

  /// Fits trial_ to the folds that are left, and gives its score; nothing if it was cancelled.
  std::optional<double> on_each_fold(FunctionRef<Completion<S>(const Observations<S>&)> fit) {
    for (; fold_ < std::ssize(trial_); ++fold_) {
      if (!run_.checkpointer.resuming() && fold_ > 0) run_.checkpointer.save_if_due();
      trial_[fold_] = fit(folds_.parts[fold_].training);
      if (run_.progress.cancelled()) return {};
    }
    fold_ = 0;
    return judge_.score(trial_);
  }

  /// Held-out entries tell errors apart only to about one over the root of their number, and less
  /// if they come in blocks. Within that, the model that assumes less is the safer one.
  [[nodiscard]] double handicap(CompletionModel model) const {
    const double doubt =
        (folds_.like_the_gaps ? 2 : 1) / std::sqrt(static_cast<double>(folds_.held_entries));
    const double steps = model == CompletionModel::offsets      ? 0
                         : model == CompletionModel::covariance ? 1
                         : model == CompletionModel::bayes      ? 2
                                                                : 3;
    return 1 + steps * doubt / 3;
  }

  void consider(const Models& models, double score) {
    const auto refined = [](const Models& m) { return m[0].model >= CompletionModel::bayes; };
    const bool forced = run_.options.refine == Refine::yes && refined(models) != refined(best_);
    const bool first = best_[0].model == CompletionModel::given;
    const bool better = score * handicap(models[0].model) < best_score_ * handicap(best_[0].model);
    if (!first && !(forced ? refined(models) : better)) return;
    best_ = models;
    best_score_ = score;
  }

  void try_offsets() {
    baseline_ = infinity;
    for (const double ridge : {infinity, 12.0, 5.0, 2.0, 0.0}) {
      for (std::size_t f = 0; f < trial_.size(); ++f) {
        trial_[f] = offsets_alone(folds_.parts[f].training, frame(),
                                  run_.options.offset_ridge.value_or(ridge), run_.rows);
        trial_[f].model = CompletionModel::offsets;
      }
      const double score = judge_.score(trial_);
      if (score < baseline_ || baseline_ == infinity) convex_ = trial_;
      baseline_ = std::min(baseline_, score);
      if (!frame().centred || run_.options.offset_ridge) break;
    }
    const double top = Remainder<S>(run_, folds_.parts[0].training, convex_[0]).max_lambda(1e-2);
    for (Completion<S>& model : convex_) model.lambda = top;
    consider(convex_, baseline_);
    path_ = LambdaPath::from(top, baseline_);
    rank_limit_ = first_rank_limit;
    refined_ = false;
    // Offsets that leave nothing but rounding are the whole answer.
    const bool explained = baseline_ <= 100 * epsilon<S> || top == 0;
    stage_ = explained ? Stage::done : Stage::convex;
  }

  void try_next_lambda() {
    const auto score = on_each_fold([&](const Observations<S>& training) {
      Completion<S> model = convex_[fold_];
      Remainder<S> remainder(run_, training, model);
      remainder.solve(model, rough_goal(path_.lambda));
      remainder.refit_offsets(model, training, frame());
      model.model = CompletionModel::convex;
      return model;
    });
    if (!score) return;
    convex_ = trial_;
    consider(convex_, *score);
    hope_ = path_.hope(*score);
    path_.record(*score, baseline_);
    const bool vanished =
        *score < LambdaPath::vanished * baseline_ && run_.options.refine != Refine::yes;
    if (vanished && run_.options.method != CompletionMethod::apg) {
      best_ = convex_;
      best_score_ = *score;
      for (Completion<S>& model : best_) model.model = CompletionModel::exact;
    }
    if (vanished) {
      stage_ = Stage::plain;
    } else if (!may_refine(run_.options)) {
      if (!path_.goes_on()) next_frame();
    } else if (refined_) {
      if (!path_.goes_on() || hope_ > best_score_) start_covariance();
    } else if (!path_.goes_on() || convex_[0].low_rank.rank() >= rank_limit_) {
      stage_ = Stage::bayes;
    }
  }

  void try_bayes() {
    const Index most = most_bayes_rank(training_entries(), convex_[0].low_rank.cols());
    const Index rank = std::min({rank_limit_, most, convex_[0].low_rank.rank()});
    const auto score = on_each_fold([&](const Observations<S>& training) {
      return refine_by_bayes<S>(run_, training, frame(), convex_[fold_], rank, trial_tolerance);
    });
    if (!score) return;
    consider(trial_, *score);
    // A refinement that kept every direction may want more of them.
    refined_ = trial_[0].low_rank.rank() < rank_limit_ || rank_limit_ >= most;
    rank_limit_ *= 2;
    if (refined_ && !(path_.goes_on() && hope_ < best_score_)) return start_covariance();
    if (path_.goes_on()) stage_ = Stage::convex;
  }

  [[nodiscard]] double training_entries() const {
    return run_.rows.sum(static_cast<double>(folds_.parts[0].training.size()));
  }

  void start_covariance() {
    const Observations<S>& first = folds_.parts[0].training;
    const Index m = run_.rows.total_rows(first.rows());
    const bool capped = run_.options.max_rank.value_or(m) < std::min(m, first.cols());
    // A refinement that switched off all but a tenth of the directions has found the structure.
    const bool few_directions = best_[0].model == CompletionModel::bayes &&
                                10 * best_[0].low_rank.rank() <= std::min(m, first.cols());
    if (capped || few_directions ||
        !covariance_pays(static_cast<double>(m), static_cast<double>(first.cols()),
                         training_entries()))
      return next_frame();
    stage_ = Stage::covariance;
    start_ridges(false);
  }

  void start_ridges(bool heavy_tails) {
    covariance_ = {.heavy_tails = heavy_tails};
    last_covariance_score_ = infinity;
    moments_.assign(moments_.size(), {});
  }

  /// Lowers the ridge while the error falls, first for Gaussian samples and then for heavy tails.
  void try_next_ridge() {
    constexpr double least_ridge = 1e-7;
    constexpr double steps_of_hope = 5;  // Gains shrink from step to step.
    const auto score = on_each_fold([&](const Observations<S>& training) {
      Completion<S> model =
          fit_covariance<S>(run_, training, frame(), moments_[fold_], covariance_, {});
      model.lambda = convex_[fold_].lambda;
      return model;
    });
    if (!score) return;
    consider(trial_, *score);
    const double last = std::exchange(last_covariance_score_, *score);
    covariance_.ridge *= CovarianceChoice::ridge_step;
    const bool can_catch_up = *score - steps_of_hope * (last - *score) < best_score_;
    if (*score < (1 - LambdaPath::no_change) * last && can_catch_up &&
        covariance_.ridge > least_ridge)
      return;
    covariance_.heavy_tails ? next_frame() : start_ridges(true);
  }

  void next_frame() {
    stage_ = frame_ + 1 < std::ssize(frames_) ? Stage::offsets : Stage::plain;
    if (stage_ == Stage::offsets) ++frame_;
  }

  /// Exactly low-rank data is returned as its own factors, with no offsets or scales, if those
  /// recover the held-out entries too.
  void try_plain() {
    const double vanished = LambdaPath::vanished * judge_.score_of_means();
    if (may_be_plain_ && best_score_ < vanished) {
      const auto score = on_each_fold([&](const Observations<S>& training) {
        Completion<S> model{.low_rank = flattened(best_[fold_]), .model = CompletionModel::exact};
        Remainder<S>(run_, training, model)
            .solve(model, {.lambda = 0, .tolerance = 1e-4, .certify = false});
        return model;
      });
      if (!score) return;
      if (*score < vanished) best_ = trial_;
    }
    stage_ = Stage::done;
  }

  /// A model's predictions as one product, less what is as small as its error.
  [[nodiscard]] LowRank<S> flattened(const Completion<S>& model) const {
    using W = Wide<S>;
    const LowRank<S>& X = model.low_rank;
    const Index k = X.rank();
    Matrix<W> L = converted<W, S>(X.U);
    Matrix<W> R(X.cols(), k + 2);
    resize_columns(L, k + 2);
    for (Index i = 0; i < X.rows(); ++i) {
      L(i, k) = model.row_offsets.size() > 0 ? model.row_offsets[i] : S(0);
      L(i, k + 1) = 1;
    }
    for (Index j = 0; j < X.cols(); ++j) {
      R(j, k) = model.column_scales.size() > 0 ? model.column_scales[j] : 1;
      R(j, k + 1) = model.column_offsets.size() > 0 ? model.column_offsets[j] : S(0);
      for (Index c = 0; c < k; ++c)
        R(j, c) = Eigen::numext::conj(W(X.V(j, c))) * R(j, k) * double{X.s[c]};
    }
    // Each pair of columns is balanced, so that no square overflows.
    const double unit = largest_magnitude(R.data(), R.size());
    for (Index c = 0; c < k + 2; ++c) {
      const double size = run_.rows.max(largest_magnitude(in(L).column(c), L.rows()));
      copy_scaled(size > 0 ? 1 / size : 0, in(L).column(c), out(L).column(c), L.rows());
      copy_scaled(size / unit, &R(0, c), &R(0, c), R.rows());
    }
    LowRank<S> whole = low_rank_of<S>(std::move(L), std::move(R), unit, run_.rows);
    whole.truncate(count_above(
        whole.s, LambdaPath::vanished * norm_of(X.s) * typical(frame().scales) / frame().unit()));
    return whole;
  }

  CompletionRun<S>& run_;
  const Folds<S>& folds_;
  const Judge<S>& judge_;
  std::vector<Frame<S>> frames_;
  bool may_be_plain_;

  Stage stage_ = Stage::offsets;
  Index frame_ = 0;
  Index fold_ = 0;
  Models convex_;  ///< Where the path stands.
  Models trial_;
  Models best_;
  double best_score_ = infinity;
  double baseline_ = infinity;  ///< The score of the offsets alone.
  LambdaPath path_;
  double hope_ = infinity;
  Index rank_limit_ = first_rank_limit;
  bool refined_ = false;
  CovarianceChoice covariance_;
  double last_covariance_score_ = infinity;
  std::vector<Moments<Wide<S>>> moments_;
};

}  // namespace blws::detail
