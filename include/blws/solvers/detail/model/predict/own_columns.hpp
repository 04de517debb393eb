#pragma once

#include <numbers>

#include "blws/solvers/detail/model/gauss/row_posterior.hpp"
#include "blws/solvers/detail/model/screen/suspects.hpp"
#include "blws/solvers/detail/model/table/cells.hpp"

// A table as its model sees it. Its columns stand in an order that follows from their contents, so
// that the order they came in decides nothing; and an angle is two, its cosine and then its sine.

namespace blws::detail {

inline constexpr double degree = std::numbers::pi / 180;

/// Such as -999, which would pass for 81 degrees.
inline bool marks_no_angle(double x) { return std::abs(x) > 360 && is_nines(x); }

/// By their counts of known cells, and then by where they rise and fall, which no change of units
/// alters. NaN is a gap.
inline std::vector<Index> own_order(Index cols, FunctionRef<std::vector<double>(Index)> column) {
  std::vector<std::tuple<Index, std::uint64_t, double, Index>> keys;
  for (Index j = 0; j < cols; ++j) {
    auto& [gaps, shape, sum, place] = keys.emplace_back(0, 0, 0, j);
    double last = 0;
    bool first = true;
    for (const double x : column(j)) {
      const unsigned step = std::isnan(x) ? 1 : first || x == last ? 2 : x > last ? 3 : 4;
      shape = Random(shape ^ step).bits();
      gaps += step == 1 ? 1 : 0;
      if (step == 1) continue;
      sum += last = x;
      first = false;
    }
  }
  std::sort(keys.begin(), keys.end());
  std::vector<Index> order;
  order.reserve(cols);
  for (const auto& key : keys) order.push_back(std::get<3>(key));
  return order;
}

/// Unless `reorders`, the columns keep their order.
template <std::floating_point S>
OwnColumns own_columns(const Observations<S>& seen, const Categories& categories,
                       const std::vector<Index>& angles, bool reorders) {
  const auto numbers = [&](Index col) {
    std::vector<double> values(reorders ? seen.rows() : 0, std::nan(""));
    for (Index i = 0; i < std::ssize(values); ++i) {
      if (const Index entry = entry_at(seen, i, col); entry >= 0) values[i] = seen.values()[entry];
    }
    return values;
  };
  const auto levels = [&](Index col) {
    std::vector<double> values(reorders ? seen.rows() : 0);
    for (Index i = 0; i < std::ssize(values); ++i)
      values[i] = categories(i, col) < 0 ? std::nan("") : categories(i, col);
    return values;
  };
  OwnColumns own{.categories = own_order(categories.cols(), levels)};
  for (const Index j : own_order(seen.cols(), numbers)) {
    own.sources.push_back(j);
    if (std::count(angles.begin(), angles.end(), j) == 0) continue;
    Interval range{infinity, -infinity};
    seen.for_each([&](Index, Index col, double x) {
      if (col == j && !marks_no_angle(x)) range = {std::min(range.low, x), std::max(range.high, x)};
    });
    if (range.low > range.high)
      reject("column ", j, " is among the angles, and has no known value");
    own.sources.push_back(j);
    own.angles.push_back({j, range.low < 0 && range.high <= 180 ? -180.0 : 0.0});
  }
  return own;
}

template <std::floating_point S>
Observations<S> in_own_columns(const OwnColumns& own, const Observations<S>& seen) {
  std::vector<Index> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<S> values;
  for (Index i = 0; i < seen.rows(); ++i) {
    for (std::int32_t k = 0; k < own.width(); ++k) {
      const Index entry = entry_at(seen, i, own.sources[k]);
      if (entry < 0) continue;
      const double x = seen.values()[entry];
      if ((own.is_sine(k) || own.is_sine(k + 1)) && marks_no_angle(x)) continue;
      columns.push_back(k);
      values.push_back(static_cast<S>(own.is_sine(k)       ? std::sin(x * degree)
                                      : own.is_sine(k + 1) ? std::cos(x * degree)
                                                           : x));
    }
    starts.push_back(std::ssize(values));
  }
  return Observations<S>::from_compressed_rows(own.width(), std::move(starts), std::move(columns),
                                               std::move(values));
}

/// An empty array stays as it is.
template <class Array>
requires std::derived_from<Array, Eigen::PlainObjectBase<Array>> Array
columns_from(const Array& array, const std::vector<Index>& sources) {
  if (array.cols() == 0) return array;
  Array taken(array.rows(), std::ssize(sources));
  for (Index k = 0; k < taken.cols(); ++k)
    std::copy_n(array.data() + sources[k] * array.rows(), array.rows(),
                taken.data() + k * array.rows());
  return taken;
}

/// Gives column k of the model's arrays what `sources[k]` had; or zeros, if they end before it.
template <std::floating_point S>
void rearrange(Completion<S>& model, const std::vector<Index>& sources) {
  const auto take_rows = [&]<ScalarType T, int Cols>(Eigen::Matrix<T, Eigen::Dynamic, Cols>& rows) {
    if (rows.rows() == 0) return;
    Eigen::Matrix<T, Eigen::Dynamic, Cols> taken(std::ssize(sources), rows.cols());
    for (Index c = 0; c < rows.cols(); ++c) {
      for (Index k = 0; k < taken.rows(); ++k)
        taken(k, c) = sources[k] < rows.rows() ? rows(sources[k], c) : 0;
    }
    rows.swap(taken);
  };
  take_rows(model.low_rank.V);
  for_each_column_array(model, take_rows);
  model.deviations = columns_from(model.deviations, sources);
  model.fills = columns_from(model.fills, sources);
}

/// A table's model without its rows, as it was fitted.
template <std::floating_point S>
void to_own_columns(Completion<S>& model) {
  const OwnColumns own = std::exchange(model.table_model.own, {});
  rearrange(model, own.sources);
  model.parts = parts_of(model.table_model);
  auto kept = own.arrays.begin();
  for_each_column_array(model, [&](auto& array) {
    if (kept == own.arrays.end()) return;
    if (array.ColsAtCompileTime == 1 && kept->cols() != 1) reject("the table's model is damaged");
    array.resize(kept->rows(), kept->cols());
    convert(kept->data(), array.data(), array.size());
    ++kept;
  });
}

/// Makes the cosines of a model that is still in its own columns into angles.
template <std::floating_point S>
void turn_into_angles(Completion<S>& model, const Observations<S>& fitted, OwnColumns& own) {
  constexpr double widest = 104;  // The deviation of a direction that may be any.
  model.row_model = row_model_of(model);
  own.arrays.clear();
  for_each_column_array(model, [&](const auto& array) {
    Matrix<double>& copy = own.arrays.emplace_back(array.rows(), array.cols());
    convert(array.data(), copy.data(), array.size());
  });
  if (model.deviations.size() == 0) model.deviations = deviations_in_gaps(model, fitted);
  model.fills = all_predictions<S>(model);
  auto angle = own.angles.begin();
  for (Index k = 0; k < own.width(); ++k) {
    if (!own.is_sine(k + 1)) continue;
    const double low = (angle++)->low;
    for (Index i = 0; i < model.fills.rows(); ++i) {
      const double cosine = model.fills(i, k);
      const double sine = model.fills(i, k + 1);
      const double across =
          std::hypot(sine * model.deviations(i, k), cosine * model.deviations(i, k + 1));
      model.deviations(i, k) =
          static_cast<S>(std::fmin(across / (cosine * cosine + sine * sine) / degree, widest));
      model.fills(i, k) =
          static_cast<S>(low + std::fmod(std::atan2(sine, cosine) / degree + 360 - low, 360));
    }
    const auto set = [&](auto& array, double value, Index side = 0) {
      if (array.size() > 0) array(k, side) = static_cast<S>(value);
    };
    set(model.column_offsets, low + 180);
    set(model.column_scales, widest);
    set(model.column_lows, low);
    set(model.column_highs, low + 360);
    set(model.column_codes, 0);
    set(model.column_fences, -std::numeric_limits<S>::max());
    set(model.column_fences, std::numeric_limits<S>::max(), 1);
  }
}

/// From a model of `fitted` to one of the table that `seen` was.
template <std::floating_point S>
void to_given_columns(Completion<S>& model, const Observations<S>& fitted,
                      const Observations<S>& seen, OwnColumns own) {
  const auto places_in = [](const std::vector<Index>& sources, Index count) {
    std::vector<Index> places(count);
    for (Index k = std::ssize(sources) - 1; k >= 0; --k) places[sources[k]] = k;
    return places;
  };
  if (!own.angles.empty()) turn_into_angles(model, fitted, own);
  rearrange(model, places_in(own.sources, seen.cols()));
  model.categories =
      columns_from(model.categories, places_in(own.categories, std::ssize(own.categories)));
  if (!own.angles.empty()) take_factors_from_fills(model);

  std::map<std::pair<Index, Index>, Suspect> suspects;
  for (Suspect suspect : model.suspects) {
    suspect.col = own.sources[suspect.col];
    suspect.value = seen.values()[entry_at(seen, suspect.row, suspect.col)];
    suspects[{suspect.row, suspect.col}] = suspect;
  }
  for (const Angle& angle : own.angles) {
    seen.for_each([&](Index i, Index j, double x) {
      if (j == angle.column && marks_no_angle(x)) suspects[{i, j}] = {i, j, x, true, true};
    });
  }
  model.suspects.clear();
  for (const auto& [cell, suspect] : suspects) model.suspects.push_back(suspect);
  // A linear model alone is the same in any order.
  if (model.table_model.fitted() || !own.angles.empty()) model.table_model.own = std::move(own);
  model.parts = parts_of(model.table_model);
}

}  // namespace blws::detail
