#pragma once

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/solvers/detail/clean/cells.hpp"
#include "blws/solvers/detail/clean/fit.hpp"

namespace blws::detail {

/// How the cells pull on the fit. One within the cut pulls with its residual.
struct PullRule {
  double cut = 0;
  /// One beyond it pulls with at most this, as under Huber's loss. 0 rejects it.
  double grip = 0;
  double step = 1;  ///< Multiplies every pull, to make up for the cells that have none.

  [[nodiscard]] bool rejects() const { return grip == 0; }
};

/// For each row or column, how many misfits are within a window, and the sum of their sizes.
struct WindowSums {
  static constexpr Index count = 0;
  static constexpr Index size = 1;
  Matrix<float> rows;
  Matrix<float> columns;
};

struct PullSums {
  double kept = 0;  ///< The cells within the cut.
  double squares = 0;
};

/// The solver's one large array. It holds the cells' misfits, and then their pulls, by turns. Both
/// are in units of the noise, so single precision serves however exact the data is.
template <ScalarType S>
class Misfits {
 public:
  using T = Single<S>;

  Misfits(In<S> D, const KnownCells& known) : D_(D), known_(known), blocks_(D.rows(), D.cols()) {
    resize_large(cells_, D.rows(), D.cols());
  }

  /// From pulls to misfits, in the fit's own units. A misfit is what the fit would miss the cell by
  /// if it had not seen it: r + p (1 - g) / g for the residual r and the pull p, where 1 - g is the
  /// cell's leverage.
  void measure(const ScaledFit<S>& fit) {
    row_freedom_ = freedom(fit.svd.U);
    column_freedom_ = freedom(fit.row_basis);
    const Matrix<S> left = scaled_rows<S>(fit.svd.U, fit.units.row);
    const Matrix<S> right = scaled_columns<S>(fit.svd.V, fit.svd.s);
    // Single precision's rounding is far below the noise unless the fit is far above it.
    constexpr double far_above = 300;
    if constexpr (!is_single<S>) {
      if (norm_of(fit.svd.s) < far_above * std::sqrt(known_.size()))
        return measure<T>(converted<T, S>(left), converted<T, S>(right), fit.units);
    }
    measure<S>(left, right, fit.units);
  }

  /// Of the misfits times column_factors.
  [[nodiscard]] WindowSums sum_within(double window,
                                      const std::vector<double>& column_factors) const {
    std::vector<Matrix<float>> rows(blocks_.across(), zeros<float>(D_.rows(), 2));
    std::vector<Matrix<float>> columns(blocks_.down(), zeros<float>(D_.cols(), 2));
    for_each_run([&](const Blocks::Block& block, Range band, Index j) {
      const T* const misfits = &cells_(band.begin, j);
      const T* const later = next_run(band, j);
      float* const counts = &rows[block.across](band.begin, WindowSums::count);
      float* const sizes = &rows[block.across](band.begin, WindowSums::size);
      const Sums<2> sums = sum_over_registers<T>(band.size, [&]<class E>(E, Range run) {
        using R = typename E::Reals;
        const R zero = R::all(0);
        const R factor = R::all(column_factors[j]);
        const R edge = R::all(window);
        R count = zero;
        R total = zero;
        for (Index i = run.begin; i < run.end(); i += E::count) {
          prefetch(later + i);
          const R size = E::load(misfits + i).magnitude() * factor;
          const R one = size.if_at_most(edge, R::all(1), zero);
          const R within = size.if_at_most(edge, size, zero);
          (R::load(counts + i) + one).store(counts + i);
          (R::load(sizes + i) + within).store(sizes + i);
          count = count + one;
          total = total + within;
        }
        return Sums<2>{{count.sum(), total.sum()}};
      });
      columns[block.down](j, WindowSums::count) += static_cast<float>(sums[0]);
      columns[block.down](j, WindowSums::size) += static_cast<float>(sums[1]);
    });
    WindowSums sums{total_of(rows), total_of(columns)};
    known_.rows.sum(sums.columns.data(), sums.columns.size());
    return sums;
  }

  /// From misfits in the units `from` to pulls in the units `to`. A hole does not pull.
  PullSums pull(const PullRule& rule, const CellUnits& from, const CellUnits& to) {
    rule_ = rule;
    const std::vector<double> changes = quotients(from.row, to.row);
    const std::vector<float> row_changes(changes.begin(), changes.end());
    std::vector<Sums<2>> parts(std::size_t(blocks_.down()) * blocks_.across());
    for_each_run([&](const Blocks::Block& block, Range band, Index j) {
      T* const cells = &cells_(band.begin, j);
      const T* const later = next_run(band, j);
      const float* const row_change = &row_changes[band.begin];
      const float* const row_freedom = &row_freedom_[band.begin];
      parts[block.across * blocks_.down() + block.down] +=
          sum_over_registers<T>(band.size, [&]<class E>(E nothing, Range run) {
            using R = typename E::Reals;
            const R change = R::all(from.column[j] / to.column[j]);
            const R column_freedom = R::all(column_freedom_[j]);
            const R cut = R::all(rule.cut);
            const R grip = R::all(rule.grip);
            const R step = R::all(rule.step);
            R kept = R::all(0);
            R squares = kept;
            for (Index i = run.begin; i < run.end(); i += E::count) {
              prefetch(later + i);
              const E misfit = E::load(cells + i) * (R::load(row_change + i) * change);
              const R size = misfit.magnitude();
              const E residual = misfit * (R::load(row_freedom + i) * column_freedom);
              const E beyond = size.if_equal(size, residual.clipped(grip), nothing);
              const E pull = size.if_at_most(cut, residual, beyond) * step;
              pull.store(cells + i);
              kept = kept + size.if_at_most(cut, R::all(1), R::all(0));
              squares = squares + pull.square();
            }
            return Sums<2>{{kept.sum(), squares.sum()}};
          });
    });
    Sums<2> sums{};
    for (const Sums<2>& part : parts) sums += part;
    known_.rows.sum(sums.data(), 2);
    return {sums[0], sums[1]};
  }

  /// Gives up the misfits, in the units `to`.
  Matrix<T> scores(const CellUnits& from, const CellUnits& to) && {
    const std::vector<double> changes = quotients(from.row, to.row);
    const std::vector<float> row_changes(changes.begin(), changes.end());
    for_each_run([&](const Blocks::Block&, Range band, Index j) {
      const double change = from.column[j] / to.column[j];
      T* const cells = &cells_(0, j);
      for_each_entry<T>(band.begin, band.end(), [&]<class E>(E, Index i) {
        using R = typename E::Reals;
        (E::load(cells + i) * (R::load(&row_changes[i]) * R::all(change))).store(cells + i);
      });
    });
    return std::move(cells_);
  }

  [[nodiscard]] In<T> cells() const { return cells_; }
  [[nodiscard]] const std::vector<float>& row_freedom() const { return row_freedom_; }
  [[nodiscard]] const std::vector<float>& column_freedom() const { return column_freedom_; }

 private:
  /// 1 - leverage for each row or column. g is the product of the two.
  [[nodiscard]] std::vector<float> freedom(const Matrix<S>& vectors) const {
    constexpr double least = 0.05;
    std::vector<float> left(vectors.rows(), 1);
    if (!rule_) return left;  // Medians have next to no leverage.
    const double weight = 1 / known_.share();
    for_each_range(vectors.rows(), vectors.cols(), [&](Range r) {
      for (Index i = r.begin; i < r.end(); ++i) {
        double leverage = 0;
        for (Index k = 0; k < vectors.cols(); ++k) leverage += Eigen::numext::abs2(vectors(i, k));
        left[i] = static_cast<float>(std::max(least, 1 - weight * leverage));
      }
    });
    return left;
  }

  /// Against the fit left right* diag(units.column), which is formed a tile at a time.
  template <ScalarType P>
  void measure(In<P> left, In<P> right, const CellUnits& units) {
    std::vector<float> per_row(D_.rows());
    std::transform(units.row.begin(), units.row.end(), per_row.begin(),
                   [](double unit) { return static_cast<float>(1 / unit); });
    blocks_.for_each([&](const Blocks::Block& block) {
      Matrix<P> expected = block.room<P>();
      Matrix<T> residuals(expected.rows(), 1);
      if (left.cols() == 0) set_zero<P>(expected);
      block.for_each_tile([&](Range band, Range strip) {
        write_tile<P>(left.band(band), right.band(strip), expected);
        for (Index j = strip.begin; j < strip.end(); ++j) {
          const Index next = std::min(j + 1, D_.cols() - 1);
          convert_difference(to_real<S>(1 / units.column[j]), &D_(band.begin, j),
                             &expected(0, j - strip.begin), residuals.data(), band.size,
                             &D_(band.begin, next));
          keep_in_range(residuals.data(), band.size);
          leave_out(residuals.data(), per_row.data(), band, j);
        }
      });
    });
  }

  /// So that nothing overflows later, however large an outlier is. A NaN stays.
  static void keep_in_range(T* values, Index count) {
    auto* const reals = reinterpret_cast<float*>(values);
    for_each_entry<float>(0, is_complex<S> ? 2 * count : count, [=]<class E>(E zero, Index k) {
      const E high = E::all(1e15);
      const E low = zero - high;
      const E value = E::load(reals + k);
      high.if_at_most(value, high, value.if_at_most(low, low, value)).store(reals + k);
    });
  }

  /// `residuals` start at the band's first row.
  void leave_out(const T* residuals, const float* per_row, Range band, Index j) {
    T* const cells = &cells_(0, j);
    const T* const later = next_run(band, j);
    const float* const row_freedom = row_freedom_.data();
    const float column_freedom = column_freedom_[j];
    const PullRule rule = rule_.value_or(PullRule());
    for_each_entry<T>(band.begin, band.end(), [=]<class E>(E nothing, Index i) {
      using R = typename E::Reals;
      prefetch(later + (i - band.begin));
      const E residual = E::load(residuals + (i - band.begin)) * R::load(per_row + i);
      const E pull = rule.rejects() ? E::load(cells + i).if_equal(nothing, nothing, residual)
                                    : residual.clipped(R::all(rule.grip));
      const R g = R::load(row_freedom + i) * R::all(column_freedom);
      (residual + pull * (R::all(1) / g - R::all(1))).store(cells + i);
    });
  }

  /// Calls `body` on pieces of columns, so that what belongs to their rows stays in cache.
  void for_each_run(FunctionRef<void(const Blocks::Block&, Range, Index)> body) const {
    constexpr Index height = 2048;
    blocks_.for_each([&](const Blocks::Block& block) {
      for_each_band(block.rows, height, [&](Range band) {
        heed_interruption();
        for (Index j = block.cols.begin; j < block.cols.end(); ++j) body(block, band, j);
      });
    });
  }

  [[nodiscard]] const T* next_run(Range band, Index j) const {
    return &cells_(band.begin, std::min(j + 1, D_.cols() - 1));
  }

  In<S> D_;
  const KnownCells& known_;
  Blocks blocks_;
  Matrix<T> cells_;
  std::optional<PullRule> rule_;  ///< That of the pulls, once there are any.
  std::vector<float> row_freedom_;
  std::vector<float> column_freedom_;
};

}  // namespace blws::detail
