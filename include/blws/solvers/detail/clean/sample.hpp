#pragma once

#include "blws/solvers/detail/clean/cells.hpp"
#include "blws/solvers/detail/clean/fit.hpp"

namespace blws::detail {

/// Cells from all over the matrix, each with its neighbours below and to the right. They are the
/// same in each pass, and every process learns of all of them.
class CellSample {
 public:
  CellSample(const KnownCells& known, const Random& random) : known_(known) {
    const auto wanted = static_cast<Index>(std::min(8192 / known.share(), 131072.0));
    for (const Index cell : spread_sample(known.m * known.n, wanted, random))
      cells_.push_back({cell % known.m, cell / known.m});
  }

  [[nodiscard]] Index column(Index k) const { return cells_[k].col; }

  /// The cells' magnitudes, NaN for a hole.
  template <ScalarType T>
  [[nodiscard]] std::vector<double> sizes(In<T> misfits) const {
    return gather(misfits.rows(), 0, 0, [&](Index i, Index j) { return std::abs(misfits(i, j)); });
  }

  /// The same in the units `to`, for misfits in the units `from`.
  template <ScalarType T>
  [[nodiscard]] std::vector<double> sizes(In<T> misfits, const CellUnits& from,
                                          const CellUnits& to) const {
    return gather(misfits.rows(), 0, 0, [&](Index i, Index j) {
      return std::abs(misfits(i, j)) * change(from, to, i, j);
    });
  }

  /// How much outliers come in patches, as objects in footage do: the geometric mean of the
  /// correlations between neighbours' verdicts, down and across. A wrong row or column has only one
  /// of the two. The misfits are in the units `from`, and are judged in the units `to`.
  template <ScalarType T>
  [[nodiscard]] double clustering(In<T> misfits, double cut, const CellUnits& from,
                                  const CellUnits& to) const {
    const auto verdict = [&](Index i, Index j) {
      const bool flagged = std::abs(misfits(i, j)) * change(from, to, i, j) > cut;
      return flagged ? std::copysign(1.0, std::real(misfits(i, j))) : 0;
    };
    const std::vector<double> here = gather(misfits.rows(), 0, 0, verdict);
    return std::sqrt(correlation(here, gather(misfits.rows(), 1, 0, verdict)) *
                     correlation(here, gather(misfits.rows(), 0, 1, verdict)));
  }

 private:
  struct Cell {
    Index row;
    Index col;
  };

  static double change(const CellUnits& from, const CellUnits& to, Index i, Index j) {
    return from.row[i] / to.row[i] * (from.column[j] / to.column[j]);
  }

  /// 0 beyond the matrix's edge.
  [[nodiscard]] std::vector<double> gather(Index local_rows, Index down, Index across,
                                           FunctionRef<double(Index, Index)> value) const {
    std::vector<double> values(cells_.size());
    for_each_range(std::ssize(cells_), 20, [&](Range r) {
      for (Index k = r.begin; k < r.end(); ++k) {
        const Index i = cells_[k].row + down - known_.rows.first_row();
        const Index j = cells_[k].col + across;
        if (i >= 0 && i < local_rows && j < known_.n) values[k] = value(i, j);
      }
    });
    known_.rows.sum(values.data(), std::ssize(values));
    return values;
  }

  /// Less what chance would give, and never negative.
  static double correlation(const std::vector<double>& x, const std::vector<double>& y) {
    const Index size = std::ssize(x);
    const auto count = static_cast<double>(size);
    const double x_sum = std::accumulate(x.begin(), x.end(), 0.0);
    const double y_sum = std::accumulate(y.begin(), y.end(), 0.0);
    const double spreads = (sum_of_squares(x.data(), size) - x_sum * x_sum / count) *
                           (sum_of_squares(y.data(), size) - y_sum * y_sum / count);
    const double link = dot(x.data(), y.data(), size) - x_sum * y_sum / count;
    constexpr double chance_pairs = 2;
    return link > chance_pairs && spreads > 0 ? (link - chance_pairs) / std::sqrt(spreads) : 0;
  }

  const KnownCells& known_;
  std::vector<Cell> cells_;
};

/// Of the cells whose pulls were held to `grip`, the share that the fit came toward by `reach`,
/// less the share that it left by as much. Outliers give about 0. Structure that is far above the
/// noise gives up to 1, for its cells pull together.
inline double share_followed(const std::vector<double>& before, const std::vector<double>& after,
                             double grip, double reach) {
  double held = 0;
  double followed = 0;
  for (std::size_t k = 0; k < before.size(); ++k) {
    if (!(before[k] > grip)) continue;
    ++held;
    if (std::abs(before[k] - after[k]) > reach) followed += after[k] < before[k] ? 1 : -1;
  }
  constexpr double by_chance = 2;
  return (followed - by_chance) / std::max(held, 1.0);
}

}  // namespace blws::detail
