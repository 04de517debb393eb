#pragma once

#include <bit>

#include "blws/solvers/clean_result.hpp"
#include "blws/solvers/detail/clean/line_levels.hpp"

// From the last pass to the result.

namespace blws::detail {

/// How many scores are so large in magnitude.
template <ScalarType T>
Index count_at_least(const T* scores, Index count, float limit) {
  const auto sums = sum_over_registers<T>(count, [=]<class E>(E, Range run) {
    using R = typename E::Reals;
    double beyond = 0;
    constexpr Index exact = 1 << 20;  // Single precision counts further than this.
    for (Index first = run.begin; first < run.end(); first += exact) {
      R ones = R::all(0);
      for (Index i = first; i < std::min(run.end(), first + exact); i += E::count) {
        const R size = E::load(scores + i).magnitude();
        ones = ones + R::all(limit).if_at_most(size, R::all(1), R::all(0));
      }
      beyond += ones.sum();
    }
    return beyond;
  });
  return static_cast<Index>(sums);
}

/// Writes their positions, for which there is just room up to `end`.
template <ScalarType T, std::integral Stored>
void list_at_least(const T* scores, Index count, float limit, Stored* to, const Stored* end) {
  // A run's verdicts become the bits of one number, by a sum that floats hold exactly.
  constexpr Index run = 16;
  constexpr std::array<float, run> bits{1,   2,   4,    8,    16,   32,   64,    128,
                                        256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  for (Index first = 0; first < count; first += run) {
    double sum = 0;
    for_each_entry<T>(0, std::min(run, count - first), [&]<class E>(E, Index i) {
      using R = typename E::Reals;
      const R size = E::load(scores + first + i).magnitude();
      sum += R::all(limit).if_at_most(size, R::load(&bits[i]), R::all(0)).sum();
    });
    for (auto found = static_cast<unsigned>(sum); found != 0 && to != end; found &= found - 1)
      *to++ = static_cast<Stored>(first + std::countr_zero(found));
  }
}

/// D - low_rank wherever the score is beyond the cut.
template <ScalarType S>
void collect_outliers(In<S> D, Cleaning<S>& result) {
  using T = Single<S>;
  using Stored = typename Eigen::SparseMatrix<S>::StorageIndex;
  const In<T> scores = result.scores;
  auto least = static_cast<float>(result.cut);  // The least score that is flagged.
  if (least <= result.cut) least = std::nextafter(least, std::numeric_limits<float>::infinity());
  std::vector<Index> starts(D.cols() + 1);
  for_each_range(D.cols(), D.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j)
      starts[j + 1] = count_at_least(scores.column(j), D.rows(), least);
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  if (std::max(starts.back(), D.rows()) > std::numeric_limits<Stored>::max())
    reject(starts.back(), " outliers in ", D.rows(), " rows are too many for a sparse matrix");
  Eigen::SparseMatrix<S>& outliers = result.outliers;
  outliers.resize(D.rows(), D.cols());
  outliers.resizeNonZeros(starts.back());
  std::copy(starts.begin(), starts.end(), outliers.outerIndexPtr());
  const LowRank<S>& L = result.low_rank;
  const bool predicted = result.predictions.size() > 0;
  const Matrix<S> left = predicted ? Matrix<S>() : adjoint_of<S>(L.U, false);
  const Matrix<S> right = adjoint_of<S>(scaled_columns<S>(L.V, L.s), false);
  Stored* const found = outliers.innerIndexPtr();
  for_each_range(D.cols(), D.rows(), [&](Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      list_at_least(scores.column(j), D.rows(), least, found + starts[j], found + starts[j + 1]);
      for (Index k = starts[j]; k < starts[j + 1]; ++k) outliers.valuePtr()[k] = D(found[k], j);
      for (Index k = starts[j]; k < starts[j + 1]; ++k) {
        outliers.valuePtr()[k] -=
            predicted ? result.predictions(found[k], j)
                      : dot(in(right).column(j), in(left).column(found[k]), L.rank());
      }
    }
  });
}

/// A solve that ends early may not have reached a given rank.
template <ScalarType S>
void pad_with_zeros(LowRank<S>& svd, Index rank, const Space& space) {
  if (svd.rank() >= rank) return;
  Vector<Real<S>> values(rank);
  std::fill(std::copy_n(svd.s.data(), svd.rank(), values.data()), values.data() + rank, 0);
  svd.s = std::move(values);
  pad_basis<S>(svd.U, rank, space);
  pad_basis<S>(svd.V, rank, {space.rows.replicated(), space.random});
}

/// The units are deviations of left-out misfits, which hold the fit's own error too. It is taken
/// off here.
template <ScalarType S>
void state_noise(CellUnits units, const Misfits<S>& misfits, const KnownCells& known,
                 const ColumnProfiles<S>& columns, Cleaning<S>& result) {
  const auto take_off = [](std::vector<double>& levels, const std::vector<float>& freedom) {
    for (std::size_t k = 0; k < levels.size(); ++k) levels[k] *= std::sqrt(freedom[k]);
  };
  take_off(units.row, misfits.row_freedom());
  take_off(units.column, misfits.column_freedom());
  const double typical_row = median_of_lines(sampled_lines(columns.telling.rows, known.rows),
                                             known.rows, [&](Index i) { return units.row[i]; });
  const auto scaled = [](const std::vector<double>& levels, double factor) {
    Vector<Real<S>> values(std::ssize(levels));
    for (Index k = 0; k < values.size(); ++k) values[k] = to_real<S>(levels[k] * factor);
    return values;
  };
  result.row_noise = scaled(units.row, 1 / typical_row);
  result.column_noise = scaled(units.column, typical_row);
  result.report.noise = columns.median_over(units.column) * typical_row;
}

}  // namespace blws::detail
