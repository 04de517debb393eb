#pragma once

#include "blws/solvers/detail/clean/noise.hpp"

namespace blws::detail {

/// What a pass led to.
struct PassOutcome {
  Index rank = 0;
  bool gap = false;     ///< Whether the spectrum has one there.
  double kept = 0;      ///< The share of all cells that were known and within the cut.
  double move = 0;      ///< Of the fit, as a root mean square in deviations.
  double rounding = 0;  ///< The least move that can be told from none.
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
  CleanSchedule(const KnownCells& known, double cut)
      : known_(known), rule_{.cut = cut, .grip = cut} {
    set_step(known.share());
  }

  [[nodiscard]] const PullRule& rule() const { return rule_; }
  [[nodiscard]] bool patchy() const { return patchy_; }

  [[nodiscard]] NoiseRule noise_rule() const { return {fastest_fall_, patchy_}; }

  /// Real tables have measured up to 0.4 at the start, and most footage above 0.55.
  void note_clustering(double clustering) { patchy_ = clustering > 0.45; }

  /// How far a pass takes a cell that is held to the grip, if all about it pull the same way.
  [[nodiscard]] double reach() const { return rule_.grip * rule_.step * known_.share(); }

  /// True if the solve is done.
  bool record(const PassOutcome& pass) {
    const bool grew = pass.rank > highest_rank_ + highest_rank_ / 16;
    highest_rank_ = std::max(highest_rank_, pass.rank);
    at_this_rank_ = grew ? 0 : at_this_rank_ + 1;
    idle_ = noise_changes(pass) || grew ? 0 : idle_ + 1;
    const bool settled = has_settled(pass);
    // On exact data, lines that lag behind would else be taken for outliers, and never catch up.
    fastest_fall_ = std::clamp(pass.noise.overall / last_.noise.overall, 0.25, 0.75);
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
    const bool upset = pass.noise.overall > 1.5 * last_.noise.overall ||
                       pass.noise.typical < 0.8 * last_.noise.typical;
    const bool falls = pass.noise.overall < (1 - 0.05 * pass.kept) * lowest_noise_;
    lowest_noise_ = upset ? pass.noise.overall : std::min(lowest_noise_, pass.noise.overall);
    return upset || falls;
  }

  /// Neither the rank nor the noise improves, and the fit moves far less than the noise makes it
  /// err. On real data it may instead drift on, to no gain.
  [[nodiscard]] bool has_settled(const PassOutcome& pass) const {
    // On exact data a few lines may lag far behind, and they need time to catch up.
    if (idle_ < std::max(1.0, 2 * std::log10(pass.noise.overall / pass.noise.typical) - 2))
      return false;
    const auto rank = static_cast<double>(std::max<Index>(pass.rank, 1));
    const auto sides = static_cast<double>(known_.m + known_.n);
    const double error = std::sqrt(rank * (sides - rank) / known_.count);
    return pass.move <= std::max(rule_.step * pass.kept * error / 3, pass.rounding) ||
           (idle_ >= 2 && pass.move > 0.8 * last_.move);
  }

  const KnownCells& known_;
  PullRule rule_;
  bool patchy_ = false;
  int raises_ = 0;
  double fastest_fall_ = 0.25;
  PassOutcome last_{.move = infinity};
  Index highest_rank_ = 0;
  double lowest_noise_ = infinity;
  int at_this_rank_ = 0;  ///< Passes since the rank grew.
  int idle_ = 0;          ///< Passes since it grew or the noise changed.
};

}  // namespace blws::detail
