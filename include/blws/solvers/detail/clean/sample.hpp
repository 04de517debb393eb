#pragma once

#include "blws/solvers/detail/clean/misfits.hpp"
#include "blws/solvers/detail/clean/profiles.hpp"

namespace blws::detail {

struct OutlierPattern {
  /// How much they come in patches, as objects in footage do: the geometric mean of the
  /// correlations between neighbours' verdicts, down and across. A wrong row or column has only one
  /// of the two.
  double clustering = 0;
  /// By what share of the cells those on one side outnumber those on the other.
  double imbalance = 0;
};

/// Cells from all over the matrix, each with its neighbours below and to the right. They are the
/// same in each pass, and every process learns of all of them.
class CellSample {
 public:
  CellSample(const KnownCells& known, const TellingLines& telling, const Random& random)
      : known_(known), telling_(telling) {
    const double share = known.count / static_cast<double>(known.m * known.n);
    const auto wanted = static_cast<Index>(std::min(8192 / share, 131072.0));
    for (const Index cell : spread_sample(known.m * known.n, wanted, random))
      cells_.push_back({cell % known.m, cell / known.m});
  }

  [[nodiscard]] Index column(Index k) const { return cells_[k].col; }

  /// The misfits' magnitudes in these units; NaN for a hole, and in a line that does not tell.
  template <ScalarType S>
  [[nodiscard]] std::vector<double> sizes(const Misfits<S>& misfits, const CellUnits& units) const {
    return gather(0, 0, [&](Index i, Index j) {
      return telling_.rows[i] * telling_.columns[j] > 0 ? size_in(units, misfits, i, j)
                                                        : std::nan("");
    });
  }

  template <ScalarType S>
  [[nodiscard]] OutlierPattern pattern(const Misfits<S>& misfits, const CellUnits& units,
                                       double cut) const {
    const auto verdict = [&](Index i, Index j) {
      return size_in(units, misfits, i, j) > cut
                 ? std::copysign(1.0, std::real(misfits.cells()(i, j)))
                 : 0;
    };
    const std::vector<double> here = gather(0, 0, verdict);
    const double sampled_known =
        static_cast<double>(here.size()) * known_.count / static_cast<double>(known_.m * known_.n);
    return {std::sqrt(correlation(here, gather(1, 0, verdict)) *
                      correlation(here, gather(0, 1, verdict))),
            std::abs(std::accumulate(here.begin(), here.end(), 0.0)) / sampled_known};
  }

 private:
  struct Cell {
    Index row;
    Index col;
  };

  template <ScalarType S>
  static double size_in(const CellUnits& units, const Misfits<S>& misfits, Index i, Index j) {
    const CellUnits& own = misfits.units();
    return std::abs(misfits.cells()(i, j)) * own.row[i] / units.row[i] *
           (own.column[j] / units.column[j]);
  }

  /// 0 beyond the matrix's edge.
  [[nodiscard]] std::vector<double> gather(Index down, Index across,
                                           FunctionRef<double(Index, Index)> value) const {
    std::vector<double> values(cells_.size());
    for_each_range(std::ssize(cells_), 20, [&](Range r) {
      for (Index k = r.begin; k < r.end(); ++k) {
        const Index i = cells_[k].row + down - known_.rows.first_row();
        const Index j = cells_[k].col + across;
        if (i >= 0 && i < known_.in_row.rows() && j < known_.n) values[k] = value(i, j);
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
  const TellingLines& telling_;
  std::vector<Cell> cells_;
};

/// Of the cells whose pulls were held back, the share that the fit came toward by half as much as
/// such a pull could move it, less the share that it left by as much. Outliers give about 0.
/// Structure that is far above the noise gives up to 1, for its cells pull together.
inline double share_followed(const std::vector<double>& before, const std::vector<double>& after,
                             const PullRule& rule, double known_share) {
  const double reach = rule.grip * rule.step * known_share / 2;
  double held = 0;
  double followed = 0;
  for (std::size_t k = 0; k < before.size(); ++k) {
    if (!(before[k] > std::max(rule.cut, rule.grip))) continue;
    ++held;
    if (before[k] * 16 * epsilon < float >> reach) continue;  // Too large for that to show.
    if (std::abs(before[k] - after[k]) > reach) followed += after[k] < before[k] ? 1 : -1;
  }
  constexpr double by_chance = 2;
  return (followed - by_chance) / std::max(held, 1.0);
}

}  // namespace blws::detail
