#pragma once

#include "blws/solvers/detail/clean/noise.hpp"

namespace blws::detail {

/// What a pass led to.
struct PassOutcome {
  Index rank = 0;
  bool gap = false;      ///< Whether the spectrum has one there.
  bool waiting = false;  ///< Whether more directions stand above the noise.
  double kept = 0;       ///< The share of all cells that were known and within the cut.
  double move = 0;       ///< Of the fit, as a root mean square in deviations.
  double rounding = 0;   ///< The least move that can be told from none.
  NoiseSummary noise{};
  double followed = 0;  ///< The share of the cells held to the grip that the fit came toward.
};

/// How hard outliers pull in each pass, and when the solve ends.
///
/// While the rank is sought they pull with the cut: structure that the fit still lacks looks like
/// them, and would never get in otherwise. If the fit follows many of them, they are such
/// structure, and the grip rises to let it in faster. In the end they are rejected, which takes
/// their bias away. Patches that the fit does not follow are objects, and are rejected before it
/// absorbs them.
class CleanSchedule {
 public:
  explicit CleanSchedule(const KnownCells& known) : known_(known) { set_step(known.share()); }

  /// Outliers that lie on one side shift the fit by their share times the grip, which is kept
  /// small.
  [[nodiscard]] PullRule rule() const {
    constexpr double most_shift = 0.07;
    PullRule rule = rule_;
    if (raises_ == 0 && !patchy_ && imbalance_ * rule.grip > most_shift)
      rule.grip = most_shift / imbalance_;
    return rule;
  }

  [[nodiscard]] bool patchy() const { return patchy_; }

  [[nodiscard]] NoiseRule noise_rule() const {
    return {fastest_fall_, patchy_, !rule_.rejects() && !patchy_};
  }

  /// Whether the last pass lowered the noise much, so that the fit's own error is still in it.
  [[nodiscard]] bool noise_falls() const { return noise_falls_; }

  void note(const OutlierPattern& pattern) {
    // Real tables have measured up to 0.4 at the start, and most footage above 0.55.
    patchy_ = pattern.clustering > 0.45;
    imbalance_ = pattern.imbalance;
  }

  /// True if the solve is done.
  bool record(const PassOutcome& pass) {
    const bool grows = pass.waiting || pass.rank > highest_rank_ + highest_rank_ / 16;
    highest_rank_ = std::max(highest_rank_, pass.rank);
    at_this_rank_ = grows ? 0 : at_this_rank_ + 1;
    idle_ = noise_changes(pass) || grows ? 0 : idle_ + 1;
    const bool settled = has_settled(pass);
    // On exact data, lines that lag behind would else be taken for outliers, and never catch up.
    fastest_fall_ = std::clamp(pass.noise.overall / last_.noise.overall, 0.25, 0.75);
    noise_falls_ = pass.noise.typical < (1 - 0.1 * pass.kept) * last_.noise.typical;
    last_ = pass;
    set_step(pass.kept);
    if (rule_.rejects()) return settled;

    constexpr double factor = 4;
    constexpr int most_raises = 16;  // The grip may rise and fall by turns.
    // The fit follows many patches of footage too, so there it takes more to begin.
    if (pass.followed > (patchy_ && raises_ == 0 ? 2.0 / 3 : 0.15) && raises_ < most_raises) {
      rule_.grip *= factor;
      ++raises_;
    } else if (rule_.grip > rule_.cut) {
      rule_.grip /= factor;
      at_this_rank_ = idle_ = -1;  // What outliers did with that grip takes some passes to undo.
    } else if (settled || at_this_rank_ >= (pass.gap && raises_ == 0 ? 1 : 2) ||
               (patchy_ && raises_ == 0)) {
      begin_rejecting();
    }
    return false;
  }

 private:
  void begin_rejecting() {
    rule_.grip = 0;
    highest_rank_ = last_.rank;
    lowest_noise_ = last_.noise.overall;
    last_.move = infinity;
    idle_ = 0;
  }

  /// The best step if the share of a line's cells that pull is anywhere from that to all.
  void set_step(double kept) { rule_.step = 2 / (1 + kept); }

  /// A fall counts only below the lowest level so far, so that wavering is no progress.
  bool noise_changes(const PassOutcome& pass) {
    const bool rises = pass.noise.overall > 1.5 * last_.noise.overall ||
                       pass.noise.typical > 1.25 * last_.noise.typical;
    rises_ += rises ? 1 : 0;
    constexpr int most_rises = 20;  // A tiny matrix may swing for ever.
    const bool upset =
        rises_ < most_rises && (rises || pass.noise.typical < 0.8 * last_.noise.typical);
    const bool falls = pass.noise.overall < (1 - 0.05 * pass.kept) * lowest_noise_;
    lowest_noise_ = upset ? pass.noise.overall : std::min(lowest_noise_, pass.noise.overall);
    return upset || falls;
  }

  /// Neither the rank nor the noise improves, and the fit moves far less than the noise makes it
  /// err. On real data it may instead drift on, to no gain.
  [[nodiscard]] bool has_settled(const PassOutcome& pass) const {
    // On exact data a few lines may lag far behind, and they need time to catch up.
    if (idle_ < std::max(1.0, 5 * std::log10(pass.noise.overall / pass.noise.typical / 5)))
      return false;
    const auto rank = static_cast<double>(std::max<Index>(pass.rank, 1));
    const auto sides = known_.height + known_.width;
    const double error = std::sqrt(rank * (sides - rank) / known_.count);
    return pass.move <= std::max(rule_.step * pass.kept * error / 3, pass.rounding) ||
           (idle_ >= 2 && pass.move > 0.8 * last_.move);
  }

  const KnownCells& known_;
  PullRule rule_{.cut = 3.5, .grip = 3.5};  ///< Whatever cut the verdicts are given by.
  bool patchy_ = false;
  int raises_ = 0;
  bool noise_falls_ = false;
  double imbalance_ = 0;
  int rises_ = 0;
  double fastest_fall_ = 0.25;
  PassOutcome last_{.move = infinity};
  Index highest_rank_ = 0;
  double lowest_noise_ = infinity;
  int at_this_rank_ = 0;  ///< Passes since the rank grew.
  int idle_ = 0;          ///< Passes since it grew or the noise changed.
};

}  // namespace blws::detail
