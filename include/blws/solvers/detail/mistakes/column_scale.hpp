#pragma once

#include <array>

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// Takes a column's values to robust standard deviations, after an arcsinh if it is skewed.
struct ColumnScale {
  /// Of the arcsinh, which is a logarithm for values well above it. 0 leaves them as they are.
  double bend = 0;
  double centre = 0;
  /// 0 for a column with no known cell, of which nothing can be said.
  double spread = 0;
  /// No expected value is lower.
  double lowest = -std::numeric_limits<double>::max();
  /// Values that repeat stand for a range. Without this floor, a fit would collapse onto them.
  double least_variance = 0;

  [[nodiscard]] double bent(double x) const { return bend > 0 ? std::asinh(x / bend) : x; }

  [[nodiscard]] double standard(double x) const {
    constexpr double farthest = 1e6;  // Its square must leave digits for the rest of its row.
    if (spread == 0) return std::nan("");
    return std::clamp((bent(x) - centre) / spread, -farthest, farthest);
  }

  [[nodiscard]] double value(double z) const {
    constexpr double farthest = 50;
    const double y = centre + z * spread;
    return bend > 0 ? bend * std::sinh(std::min(std::abs(y), farthest)) * (y < 0 ? -1 : 1) : y;
  }

  /// The derivative of `standard`.
  [[nodiscard]] double slope(double x) const {
    return (bend > 0 ? 1 / std::hypot(x, bend) : 1) / spread;
  }
};

/// A column's known values, in order.
class SortedColumn {
 public:
  explicit SortedColumn(std::vector<double> values) : values_(std::move(values)) {
    std::erase_if(values_, [](double x) { return std::isnan(x); });
    sort_numbers(values_);
    drop_far_ends();
    for (std::size_t begin = 0, end = 0; begin < values_.size(); begin = end) {
      while (end < values_.size() && values_[end] == values_[begin]) ++end;
      const auto count = static_cast<double>(end - begin);
      commonest_ = std::max(commonest_, count / size());
      // A value with this share of a normal column is share / density wide.
      constexpr double density = 0.3;
      const double width = (count - 1) / size() / density;
      tie_variance_ += count / size() * width * width / 12;
    }
  }

  /// The bend under which the middle of the column is most nearly normal.
  [[nodiscard]] double best_bend() const {
    constexpr double clear_gain = 0.01;
    if (values_.empty() || at(tail) < 0 || at(tail) == at(1 - tail)) return 0;
    const auto positive = std::upper_bound(values_.begin(), values_.end(), 0.0);
    const double typical = positive[(values_.end() - positive) / 2];
    double best = 0;
    double most = normality({}) + clear_gain;
    for (const double share : {0.03, 0.3, 1.0}) {
      const double found = normality({.bend = share * typical});
      if (found > most) best = share * typical;
      most = std::max(most, found);
    }
    return best;
  }

  [[nodiscard]] ColumnScale scale(double bend) const {
    if (values_.empty()) return {.least_variance = 1};
    ColumnScale scale{.bend = bend, .least_variance = tie_variance_};
    if (at(tail) >= 0) scale.lowest = 0;
    scale.centre = scale.bent(at(0.5));
    scale.spread =
        scale.bent(at(1 - tail)) / (2 * normal.back()) - scale.bent(at(tail)) / (2 * normal.back());
    if (commonest_ > 0.5) scale.spread = std::max(scale.spread, spread_of_the_others(scale));
    return scale;
  }

 private:
  /// Mistakes may lie beyond this share at each end.
  static constexpr double tail = 0.03;
  /// The normal quantiles at even steps from there.
  static constexpr std::array<double, 9> normal{-1.8808, -1.0472, -0.6281, -0.2989, 0,
                                                0.2989,  0.6281,  1.0472,  1.8808};

  [[nodiscard]] double size() const { return static_cast<double>(values_.size()); }
  [[nodiscard]] double at(double share) const { return values_[std::lround(share * (size() - 1))]; }

  /// Marks such as -999 may be too many for the tails. A gap that is wider than the range of the
  /// others sets them apart.
  void drop_far_ends() {
    const Index count = std::ssize(values_);
    const Index most = count / 10;
    if (most == 0 || at(0.25) == at(0.5) || at(0.5) == at(0.75)) return;
    Index begin = 0;
    Index end = count;
    for (Index k = 1; k <= most; ++k) {
      if (values_[k] - values_[k - 1] > values_[count - 1 - most] - values_[k]) begin = k;
      if (values_[count - k] - values_[count - k - 1] > values_[count - k - 1] - values_[most])
        end = count - k;
    }
    values_ = {values_.begin() + begin, values_.begin() + end};
  }

  /// The correlation of the quantiles with those.
  [[nodiscard]] double normality(const ColumnScale& scale) const {
    const double low = scale.bent(at(tail));
    const double range = scale.bent(at(1 - tail)) - low;
    Sums<4> sums{};
    for (std::size_t k = 0; k < normal.size(); ++k) {
      const double y =
          (scale.bent(at(tail + static_cast<double>(k) * (1 - 2 * tail) / 8)) - low) / range;
      sums += Sums<4>{{y, y * y, y * normal[k], normal[k] * normal[k]}};
    }
    return sums[2] / std::sqrt(sums[3] * (sums[1] - sums[0] * sums[0] / 9));
  }

  /// In a column that mostly holds one value, the others are ordinary, unless they are as rare as
  /// mistakes are. A 1 among zeros always is.
  [[nodiscard]] double spread_of_the_others(const ColumnScale& scale) const {
    std::vector<double> others;
    for (const double x : values_) {
      if (x != at(0.5)) others.push_back(std::abs(scale.bent(x) - scale.centre));
    }
    if (others.empty()) return std::max(1e-6 * std::abs(scale.centre), 1e-30);
    const bool truth_values =
        std::all_of(values_.begin(), values_.end(), [](double x) { return x == 0 || x == 1; });
    return 1 - commonest_ > tail || truth_values
               ? quantile(others, 0.9, {}) / 2
               : quantile(others, 0.5, {}) * std::sqrt(1 - commonest_);
  }

  std::vector<double> values_;
  double commonest_ = 0;  ///< The share of the commonest value.
  double tie_variance_ = 0;
};

}  // namespace blws::detail
