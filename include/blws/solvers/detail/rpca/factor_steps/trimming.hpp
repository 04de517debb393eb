#pragma once

#include <array>

#include "blws/solvers/detail/loop/archive.hpp"
#include "blws/solvers/detail/rpca/factor_steps/sweep.hpp"

namespace blws::detail {

/// Tells outliers from the misfits of a rough fit: an entry is kept if it is within its row's limit
/// or its column's. One limit for all would shut out the rows that are still worst, for good.
template <ScalarType T>
class Trimming {
 public:
  Trimming() = default;
  Trimming(Index rows, Index cols, double limit) : row_limits_(rows), column_limits_(cols) {
    std::fill_n(row_limits_.data(), rows, static_cast<float>(limit));
    std::fill_n(column_limits_.data(), cols, static_cast<float>(limit));
  }

  /// Zeroes a tile of misfits where they are outliers or NaN, and tallies the rest. Gives the sum
  /// of the squares of those, and of the magnitudes of all.
  [[nodiscard]] Sums<2> trim(const Tile<T>& tile) const {
    const float* const limits = &row_limits_[tile.rows.begin];
    float* const counts = tile.row_tally.column(Tally::count);
    float* const sizes = tile.row_tally.column(Tally::size);
    Sums<2> total{};
    for (Index j = 0; j < tile.cols.size; ++j) {
      T* const z = tile.entries.column(j);
      const float column_limit = column_limits_[tile.cols.begin + j];
      const Sums<4> sums = sum_over_registers<T>(tile.rows.size, [=]<class V>(V zero, Range run) {
        using R = typename V::Reals;
        const R none = R::all(0);
        std::array<R, 4> sum{none, none, none, none};
        for (Index i = run.begin; i < run.end(); i += V::count) {
          const V misfit = V::load(z + i);
          const R size = misfit.magnitude();
          const R limit = R::load(limits + i).max(R::all(column_limit));
          const R count = size.if_at_most(limit, R::all(1), none);
          const R kept = size.if_at_most(limit, size, none);
          size.if_at_most(limit, misfit, zero).store(z + i);
          (R::load(counts + i) + count).store(counts + i);
          (R::load(sizes + i) + kept).store(sizes + i);
          sum[0] = sum[0] + count;
          sum[1] = sum[1] + kept;
          sum[2] = sum[2] + kept.square();
          sum[3] = sum[3] + size.if_equal(size, size, none);
        }
        return Sums<4>{{sum[0].sum(), sum[1].sum(), sum[2].sum(), sum[3].sum()}};
      });
      tile.column_tally(j, Tally::count) += static_cast<float>(sums[0]);
      tile.column_tally(j, Tally::size) += static_cast<float>(sums[1]);
      total += {{sums[2], sums[3]}};
    }
    return total;
  }

  /// Writes the signs of a tile's outliers, zeros for its NaNs, and NaN for what is kept.
  void write_signs(const Tile<T>& tile, Out<T> signs) const {
    const float* const limits = &row_limits_[tile.rows.begin];
    for (Index j = 0; j < tile.cols.size; ++j) {
      const T* const z = tile.entries.column(j);
      T* const sign = signs.column(j);
      const float column_limit = column_limits_[tile.cols.begin + j];
      for_each_entry<T>(0, tile.rows.size, [=]<class V>(V zero, Index i) {
        using R = typename V::Reals;
        const V misfit = V::load(z + i);
        const R limit = R::load(limits + i).max(R::all(column_limit));
        const V outside = misfit.if_equal(misfit, misfit.clipped(limit) / limit, zero);
        misfit.magnitude().if_at_most(limit, V::all(NAN), outside).store(sign + i);
      });
    }
  }

  /// Sets the limits for the next sweep from the tallies of the last. With momentum one row's
  /// misfit may dip and rise again, so no limit falls much faster than the `rate` of the whole.
  void renew(const Swept<T>& swept, double rate) {
    const auto fall = static_cast<float>(std::min(rate, 1.0) / 2);
    renew(swept.row_tally, fall, row_limits_);
    renew(swept.column_tally, fall, column_limits_);
  }

  void fields(Archive& archive) {
    archive.matrix(row_limits_);
    archive.matrix(column_limits_);
  }

 private:
  /// Over the mean of what was kept: three deviations of misfits that do not fall. A limit that
  /// cuts into them doubles, so it cannot collapse.
  static constexpr float reach = 4;

  static void renew(const Matrix<float>& tally, float fall, Vector<float>& limits) {
    for (Index i = 0; i < limits.size(); ++i) {
      const float size = tally(i, Tally::size);
      if (size > 0) limits[i] = std::max(reach * size / tally(i, Tally::count), fall * limits[i]);
    }
  }

  Vector<float> row_limits_;
  Vector<float> column_limits_;
};

}  // namespace blws::detail
