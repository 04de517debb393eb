#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/clean_options.hpp"
#include "blws/solvers/detail/clean/pulled_fit.hpp"
#include "blws/solvers/detail/clean/schedule.hpp"
#include "blws/svd/backend.hpp"

namespace blws::detail {

/// The singular value above which a direction does more good than harm, under noise of deviation 1
/// (Gavish and Donoho, 2014).
inline double optimal_threshold(double m, double n) {
  const double longer = std::max(m, n);
  const double b = std::min(m, n) / longer;
  return std::sqrt(longer * (2 * (b + 1) + 8 * b / (b + 1 + std::sqrt(b * b + 14 * b + 1))));
}

/// With more directions besides the means, the median row or column would have fewer than five
/// known cells for every two of its coefficients.
inline Index most_directions(const KnownCells& known) {
  const auto median = [](const Matrix<double>& counts, const Reduction& lines) {
    std::vector<double> values(counts.data(), counts.data() + counts.size());
    std::erase(values, 0.0);
    return static_cast<Index>(quantile(std::move(values), 0.5, lines));
  };
  return (2 * std::min(median(known.in_row, known.rows), median(known.in_column, {}) - 1) + 1) / 5;
}

/// Takes the SVD of each pass, and keeps the directions that stand above the noise.
///
/// The columns' means are taken off first and put back afterwards. As a direction like the others
/// they would get a coefficient for each row, and a column with a large mean would fit itself.
template <ScalarType S>
class RankRule {
 public:
  RankRule(const KnownCells& known, const CleanOptions& options, const BackendRef<S>& backend,
           const Space& space)
      : known_(known), backend_(backend), space_(space), given_(options.rank) {
    if (given_ > known.shorter())
      reject("rank is ", given_.value_or(0), "; it must not be above the shorter side of D, ",
             known.shorter());
    most_ = given_.value_or(options.max_rank.value_or(known.shorter()));
    most_centred_ =
        std::min({given_ ? *given_ : most_directions(known), most_, known.shorter() - 1});
  }

  /// The next fit, in these units, from the last one and the cells' pulls on it. `ones` is the
  /// column of ones in them, of length 1.
  ScaledFit<S> next(const ScaledFit<S>& last, CellUnits units, const Matrix<S>& ones,
                    In<Single<S>> pulls, const PullSums<S>& sums, const CleanSchedule& schedule) {
    Factors<S> before(last, units);
    warm_start(last.svd, before.right);
    const double size = std::sqrt(squared_norm<S>(before.right, {}));
    rounding_ = 32 * epsilon<S> * size;
    const double noise = noise_in(sums, schedule.rule().step);
    threshold_ = std::max({noise * optimal_threshold(known_.height, known_.width),
                           schedule.patchy() ? least_worth_having(sums, schedule.rule()) : 0,
                           rounding_ / 8});

    Matrix<S> less_pulls = sums.along;
    rescale(less_pulls, -1);
    Matrix<S> means = before.replace_along(ones, less_pulls, known_.rows);
    const PulledFit<S> W(before, pulls, size, std::sqrt(sums.squares));
    LowRank<S> centred = centred_svd(spread_over(OperatorRef<S>(W), known_.rows), noise, schedule);
    before.set_last(means);
    add_scaled<S>(1, sums.along.data(), means.data(), known_.n);
    // A direction that lives in the holes meets no resistance, so the search wears all of them
    // down.
    for (Index k = 0; k < centred.rank() && !schedule.rule().rejects(); ++k)
      centred.s[k] -= to_real<S>((1 - known_.share()) * threshold_);

    LowRank<S> svd =
        svd_of_product<S>(side_by_side<S>(ones, centred.U),
                          side_by_side<S>(means, scaled_columns<S>(centred.V, centred.s)), space_);
    const Index above = count_above(svd.s, threshold_);
    limited_ = above > most_ || above_ > most_centred_;
    svd.truncate(std::clamp(std::max(above, centred.rank()), least_, most_));
    move_ = before.distance_to(svd, known_.rows);
    return {std::move(svd), std::move(units), std::move(centred.V)};
  }

  /// From now on a given rank is filled up; true if this one falls short of it. Done before the fit
  /// has settled, the spare directions would take up its errors.
  bool fill_up(Index rank) {
    least_ = given_.value_or(0);
    return rank < least_;
  }

  /// How far the fit moved, and what rounding leaves uncertain of it, in Frobenius's norm.
  [[nodiscard]] double move() const { return move_; }
  [[nodiscard]] double rounding() const { return rounding_; }
  /// Whether anything but the means stands above the noise, and whether a limit kept some of it
  /// out.
  [[nodiscard]] bool structured() const { return above_ > 0; }
  [[nodiscard]] bool limited() const { return limited_; }
  /// Whether the weakest direction stands well above the threshold.
  [[nodiscard]] bool gap() const { return gap_; }
  /// Whether a direction above the threshold still waits.
  [[nodiscard]] bool held_back() const { return held_back_; }
  [[nodiscard]] Index products() const { return products_; }

 private:
  /// The right vectors have changed their units.
  void warm_start(const LowRank<S>& last, const Matrix<S>& right) const {
    LowRank<S> start{last.U, last.s, right};
    orthonormalise<S>(start.V, 0, {known_.rows.replicated(), space_.random});
    backend_.warm_start(start);
  }

  /// The pulls understate it by the fit's leverage, and further where floors hold the units up.
  [[nodiscard]] double noise_in(const PullSums<S>& sums, double step) const {
    const auto freedom = [&](double side) {
      const double known_in_line = side * known_.share();
      return std::max(0.0, 1 - static_cast<double>(centred_rank_) / known_in_line);
    };
    const double g = std::max(0.1, freedom(known_.height) * freedom(known_.width));
    const double nominal = step * step * std::max(sums.kept, 1.0) * g;
    return std::sqrt(std::max(sums.squares / g, nominal) / known_.size());
  }

  /// Footage has ever more faint directions, of no use to anyone, so each must take a twentieth of
  /// what is left. Once no patch pulls, one that is not far below the strongest is not faint.
  [[nodiscard]] double least_worth_having(const PullSums<S>& sums, const PullRule& rule) const {
    return std::min(std::sqrt(sums.squares / 20), rule.rejects() ? leading_ / 4 : infinity);
  }

  /// The fit's error in the holes looks like further directions, which would then stay for good. So
  /// new ones wait until the others have done their work, and the strongest come first.
  [[nodiscard]] Index admissible(const Vector<Real<S>>& values,
                                 const CleanSchedule& schedule) const {
    if (known_.share() > 0.99 || centred_rank_ >= values.size()) return values.size();
    if (schedule.noise_falls()) return centred_rank_;
    return count_above(values,
                       values[centred_rank_] * std::min(0.6, 1.5 * std::sqrt(1 - known_.share())));
  }

  LowRank<S> centred_svd(const OperatorRef<S>& W, double noise, const CleanSchedule& schedule) {
    const Index least = std::min(least_, most_centred_);
    // Spare columns let further directions emerge. After a gap in the spectrum few are expected.
    const Index count =
        std::min(known_.shorter(), std::max(centred_rank_, least) + (gap_ ? 4 : 12));
    // About the error that the noise causes anyway, so that one warm step is enough.
    const double tolerance =
        noise * std::sqrt(static_cast<double>(count) * (known_.height + known_.width));
    SvdRequest request{.count = count,
                       .max_count = most_centred_ + 1,
                       .tolerance = 0,
                       .absolute_tolerance = tolerance,
                       .verify = false};
    if (least == 0) request.threshold = threshold_;
    PartialSvd<S> svd = backend_.compute(W, request);
    products_ += svd.report.products;
    above_ = count_above(svd.s, threshold_);
    leading_ = svd.rank() > 0 ? svd.s[0] : infinity;
    gap_ = above_ > 0 && svd.s[above_ - 1] > 1.5 * threshold_;
    const Index admitted = std::min(above_, admissible(svd.s, schedule));
    held_back_ = admitted < std::min(above_, most_centred_);
    centred_rank_ = std::clamp(admitted, least, most_centred_);
    svd.truncate(centred_rank_);
    return LowRank<S>(std::move(svd));
  }

  const KnownCells& known_;
  BackendRef<S> backend_;
  Space space_;
  std::optional<Index> given_;
  Index least_ = 0;
  Index most_ = 0;
  Index most_centred_ = 0;
  Index products_ = 0;
  // Of the last pass:
  double threshold_ = 0;
  double rounding_ = 0;
  double leading_ = infinity;
  Index above_ = 0;
  Index centred_rank_ = 0;
  bool gap_ = false;
  bool held_back_ = false;
  bool limited_ = false;
  double move_ = 0;
};

}  // namespace blws::detail
