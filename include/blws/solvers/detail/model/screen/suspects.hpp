#pragma once

#include <algorithm>

#include <vector>

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/table/table.hpp"

// Known values that are more likely mistakes than measurements: marks such as -999, and slipped
// decimals. One of them can outweigh the rest of its column.

namespace blws::detail {

/// The range of a column's ordinary values.
class OrdinaryRange {
 public:
  /// Fewer values say too little about what is ordinary.
  static constexpr Index fewest_values = 20;

  /// `rarity` is how many of a tail's usual steps the step to a stray must span.
  OrdinaryRange(std::vector<double> values, double rarity) : all_(std::move(values)) {
    if (std::ssize(all_) < fewest_values) return;
    sort_numbers(all_);
    distinct_ = all_;
    distinct_.erase(std::unique(distinct_.begin(), distinct_.end()), distinct_.end());
    // Each end is looked at as the high one.
    for (const double sign : {-1.0, 1.0}) {
      turn_over();
      if (ends_in_a_mark()) {
        marks_.push_back(sign * distinct_.back());
        distinct_.pop_back();
      }
    }
    for (const double sign : {-1.0, 1.0}) {
      turn_over();
      distinct_.resize(distinct_.size() - strays(rarity));
      (sign < 0 ? low_ : high_) = sign * distinct_.back();
    }
    if (distinct_.front() > 0) low_ = distinct_[shrunken_strays()];
    all_ = distinct_ = std::vector<double>();
  }

  [[nodiscard]] bool holds(double value) const { return value >= low_ && value <= high_; }
  [[nodiscard]] bool is_mark(double value) const {
    return std::find(marks_.begin(), marks_.end(), value) != marks_.end();
  }

  /// Such as 99, -999 and -999.9.
  static bool is_nines(double value) {
    for (const double last_place : {1.0, 0.1, 0.01}) {
      const double power = std::log10(std::abs(value) + last_place);
      if (power > 0.5 && std::abs(power - std::round(power)) < 1e-7 / std::pow(10, power) + 1e-9)
        return true;
    }
    return false;
  }

 private:
  void turn_over() {
    std::reverse(distinct_.begin(), distinct_.end());
    for (double& value : distinct_) value = -value;
    turned_ = !turned_;
  }

  [[nodiscard]] Index count_between(double low, double high) const {
    return std::upper_bound(all_.begin(), all_.end(), turned_ ? -low : high) -
           std::lower_bound(all_.begin(), all_.end(), turned_ ? -high : low);
  }

  /// A design's levels may rise in powers, so among few values only nines are taken for a mark.
  [[nodiscard]] bool ends_in_a_mark() const {
    constexpr Index many = 10;
    const Index size = std::ssize(distinct_);
    if (size < 3) return false;
    const double end = distinct_.back();
    const double next = distinct_[size - 2];
    const double range = next - distinct_.front();
    const Index count = count_between(end, end);
    if (is_nines(end))
      return count >= 2 &&
             (end - next > range || (turned_ && end > 0 && next <= 0 && end - next > 8));
    return count >= 3 && size > many && end - next > 2 * range;
  }

  /// At most so many values are mistakes; more are a second kind of row.
  [[nodiscard]] bool are_few(double low, double high) const {
    return count_between(low, high) <= std::ssize(all_) / 20;
  }

  /// How many of the highest values lie beyond a step that even the column's own tail would not
  /// take, were it a power law (Hill, 1975).
  [[nodiscard]] Index strays(double rarity) const {
    constexpr double least_factor = 4;
    constexpr Index longest_tail = 30;
    const Index size = std::ssize(distinct_);
    const auto height = [&](Index k) {
      return std::log(distinct_[size - 1 - k] - distinct_[size / 2]);
    };
    Index found = 0;
    for (Index k = 1;
         size >= fewest_values && k <= size / 8 && are_few(distinct_[size - k], distinct_.back());
         ++k) {
      const double step = height(k - 1) - height(k);
      if (step < std::log(least_factor)) continue;
      const Index tail = std::min(longest_tail, (size / 2 - k) / 2);
      double usual = 0;
      for (Index t = 0; t < tail; ++t)
        usual += (height(k + t) - height(k + tail)) / static_cast<double>(tail);
      if (step > rarity * usual) found = k;
    }
    return found;
  }

  /// The same for positive values that are far too small, in a column that keeps away from zero.
  [[nodiscard]] Index shrunken_strays() const {
    constexpr double least_factor = 3;
    const Index size = std::ssize(distinct_);
    const double middle_half = distinct_[3 * size / 4] - distinct_[size / 4];
    Index found = 0;
    for (Index k = 1;
         size >= fewest_values && k <= size / 8 && are_few(distinct_[0], distinct_[k - 1]); ++k) {
      if (distinct_[k] > least_factor * distinct_[k - 1] &&
          distinct_[k] - distinct_[k - 1] > middle_half)
        found = k;
    }
    return found;
  }

  std::vector<double> all_;
  std::vector<double> distinct_;
  bool turned_ = false;
  std::vector<double> marks_;
  double low_ = -infinity;
  double high_ = infinity;
};

/// In the order of the entries. `set_aside` is set for those that are safe to leave out of a fit: a
/// repeated value other than nines may be a true state, such as that of a machine that is off.
template <std::floating_point S>
std::vector<Suspect> find_suspects(const Observations<S>& seen) {
  // The more columns, the more of them have a long step by chance.
  const double rarity = 4 + 0.75 * std::log(static_cast<double>(seen.cols()));
  std::vector<std::vector<double>> columns = values_by_column(seen);
  std::vector<OrdinaryRange> ranges(seen.cols(), {{}, rarity});
  for_each_range(seen.cols(), 20 * seen.size() / seen.cols(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) ranges[j] = {std::move(columns[j]), rarity};
  });
  std::vector<Suspect> found;
  std::vector<int> in_row(seen.rows(), 0);
  const auto is_sure = [](const Suspect& s) {
    return s.repeated && OrdinaryRange::is_nines(s.value);
  };
  seen.for_each([&](Index i, Index j, S value) {
    if (ranges[j].holds(value)) return;
    Suspect& suspect = found.emplace_back(Suspect{i, j, value, ranges[j].is_mark(value)});
    suspect.set_aside = is_sure(suspect) || !suspect.repeated;
    in_row[i] += is_sure(suspect) ? 0 : 1;
  });
  // Far values that mostly come together in their rows bear each other out.
  std::vector<int> borne_out(seen.cols(), 0);
  for (const Suspect& s : found) borne_out[s.col] += is_sure(s) ? 0 : in_row[s.row] > 1 ? 1 : -1;
  std::erase_if(found, [&](const Suspect& s) {
    return !is_sure(s) && borne_out[s.col] > 0 && in_row[s.row] > 1;
  });
  return found;
}

/// The entries less the suspects that are set aside.
template <std::floating_point S>
Observations<S> without_suspects(const Observations<S>& seen,
                                 const std::vector<Suspect>& suspects) {
  auto next = suspects.begin();
  return entries_where<S>(seen, [&](Index i, Index j) {
    return next == suspects.end() || next->row != i || next->col != j || !(next++)->set_aside;
  });
}

/// For each column, half way from its sound values to the nearest that was set aside on each side.
template <std::floating_point S>
Matrix<double> fences_of(const Table<S>& sound, const std::vector<Suspect>& suspects) {
  constexpr double open = std::numeric_limits<double>::max();
  const std::vector<ColumnSummary<S>>& columns = sound.columns();
  Matrix<double> fences(sound.seen.cols(), 2);
  std::fill_n(&fences(0, 0), sound.seen.cols(), -open);
  std::fill_n(&fences(0, 1), sound.seen.cols(), open);
  for (const Suspect& s : suspects) {
    const double low = columns[s.col].low;
    const double high = columns[s.col].high;
    if (s.value < low) fences(s.col, 0) = std::max(fences(s.col, 0), low / 2 + s.value / 2);
    if (s.value > high) fences(s.col, 1) = std::min(fences(s.col, 1), high / 2 + s.value / 2);
  }
  return fences;
}

/// New rows' values that lie beyond those.
template <std::floating_point S>
std::vector<Suspect> beyond_fences(const Observations<S>& seen, const Matrix<double>& fences) {
  require_shape("column_fences", fences.rows(), fences.cols(), seen.cols(), 2);
  std::vector<Suspect> found;
  seen.for_each([&](Index i, Index j, double value) {
    if (value < fences(j, 0) || value > fences(j, 1))
      found.push_back({i, j, value, OrdinaryRange::is_nines(value), true});
  });
  return found;
}

}  // namespace blws::detail
