#pragma once

#include <algorithm>
#include <vector>

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/solvers/completion_result.hpp"
#include "blws/solvers/detail/model/table/table.hpp"

// Marks such as -999, and what becomes of known values that are set aside. One of them can outweigh
// the rest of its column.

namespace blws::detail {

/// Such as 99, -999 and -999.9.
inline bool is_nines(double value) {
  for (const double last_place : {1.0, 0.1, 0.01}) {
    const double power = std::log10(std::abs(value) + last_place);
    if (power > 0.5 && std::abs(power - std::round(power)) < 1e-7 / std::pow(10, power) + 1e-9)
      return true;
  }
  return false;
}

/// Fewer values say too little about what is ordinary in a column.
inline constexpr Index fewest_ordinary_values = 20;

inline std::vector<double> distinct_of(std::vector<double> sorted) {
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  return sorted;
}

/// Whether a few values lie beyond a long step, or are far too small in a column that keeps away
/// from zero. A long tail has such steps too.
inline bool has_long_step(std::vector<double> values) {
  constexpr double factor = 3;
  if (std::ssize(values) < fewest_ordinary_values) return false;
  sort_numbers(values);
  const std::vector<double> v = distinct_of(std::move(values));
  const Index size = std::ssize(v);
  const double middle = v[size / 2];
  for (Index k = 1; size >= fewest_ordinary_values && k <= size / 8 + 1; ++k) {
    if (v[size - k] - middle > factor * (v[size - k - 1] - middle) ||
        middle - v[k - 1] > factor * (middle - v[k]) ||
        (v[0] > 0 && v[k] > factor * v[k - 1] &&
         v[k] - v[k - 1] > (v[3 * size / 4] - v[size / 4]) / 2))
      return true;
  }
  return false;
}

/// For each column.
template <std::floating_point S>
std::vector<std::uint8_t> long_steps(const Observations<S>& seen) {
  std::vector<std::vector<double>> columns = values_by_column(seen);
  std::vector<std::uint8_t> found(seen.cols());
  for_each_range(seen.cols(), 20 * seen.size() / seen.cols(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j)
      found[j] = has_long_step(std::move(columns[j])) ? 1 : 0;
  });
  return found;
}

/// Whether the value at one end of a column, which it holds `count` times in `size`, is a mark.
/// `distinct` has it last. A design's levels may rise in powers, so among few values only nines are
/// taken for one, and not those that are as common as a level, or end as prices all do.
inline bool ends_in_a_mark(const std::vector<double>& distinct, Index count, Index size) {
  constexpr std::size_t many = 10;
  const double end = distinct.back();
  const double next = distinct.end()[-2];
  const double step = std::abs(end - next);
  const double range = std::abs(next - distinct.front());
  if (!is_nines(end)) return count >= 3 && distinct.size() > many && step > 2 * range;
  if (count < 2) return false;
  if (end < 0 && next >= 0 && step > 8) return true;
  const auto ends_alike = [&](double x) { return std::abs(std::remainder(x - end, 1)) < 1e-3; };
  if (end != std::round(end) && std::all_of(distinct.begin(), distinct.end(), ends_alike))
    return false;
  return step > (5 * count < size ? 1 : 10) * range;
}

/// The values at either end of a column that recur, far from all others.
inline std::vector<double> marks_among(std::vector<double> values) {
  if (std::ssize(values) < fewest_ordinary_values) return {};
  sort_numbers(values);
  std::vector<double> distinct = distinct_of(values);
  std::vector<double> marks;
  for (int end = 0; end < 2 && distinct.size() >= 3; ++end) {
    std::reverse(distinct.begin(), distinct.end());
    if (ends_in_a_mark(distinct, std::count(values.begin(), values.end(), distinct.back()),
                       std::ssize(values))) {
      marks.push_back(distinct.back());
      distinct.pop_back();
    }
  }
  return marks;
}

/// In the order of the entries. Only nines are safe to leave out of a fit: another repeated value
/// may be a true state, such as that of a machine that is off.
template <std::floating_point S>
std::vector<Suspect> find_marks(const Observations<S>& seen) {
  std::vector<std::vector<double>> marks = values_by_column(seen);
  for_each_range(seen.cols(), 20 * seen.size() / seen.cols(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) marks[j] = marks_among(std::move(marks[j]));
  });
  std::vector<Suspect> found;
  std::vector<int> in_row(seen.rows(), 0);
  seen.for_each([&](Index i, Index j, double value) {
    if (std::count(marks[j].begin(), marks[j].end(), value) == 0) return;
    in_row[i] += found.emplace_back(Suspect{i, j, value, true, is_nines(value)}).set_aside ? 0 : 1;
  });
  // States that mostly come together in their rows bear each other out.
  std::vector<int> borne_out(seen.cols(), 0);
  for (const Suspect& s : found) borne_out[s.col] += s.set_aside ? 0 : in_row[s.row] > 1 ? 1 : -1;
  std::erase_if(found, [&](const Suspect& s) {
    return !s.set_aside && borne_out[s.col] > 0 && in_row[s.row] > 1;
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
    if (!s.set_aside) continue;
    const double low = columns[s.col].low;
    const double high = columns[s.col].high;
    // One that only its row showed to be wrong says nothing of where the column ends.
    const double margin = columns[s.col].spread;
    if (s.value < low - margin)
      fences(s.col, 0) = std::max(fences(s.col, 0), low / 2 + s.value / 2);
    if (s.value > high + margin)
      fences(s.col, 1) = std::min(fences(s.col, 1), high / 2 + s.value / 2);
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
      found.push_back({i, j, value, is_nines(value), true});
  });
  return found;
}

}  // namespace blws::detail
