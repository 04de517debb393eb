#pragma once

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/kernels/dense/precision.hpp"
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

template <ScalarType S>
struct PullSums {
  double kept = 0;  ///< The cells within the cut.
  double squares = 0;
  /// Z* u, for the unit vector u that was given.
  Matrix<S> along{};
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

  /// From pulls to misfits, in the same units. A misfit is what the fit would miss the cell by if
  /// it had not seen it: r + p (1 - g) / g for the residual r and the pull p, where 1 - g is the
  /// cell's leverage.
  void measure(const ScaledFit<S>& fit) {
    if (!rule_) units_ = fit.units;
    const std::vector<double> column_balance = quotients(fit.units.column, units_.column);
    row_freedom_ = freedom(fit.svd.U, quotients(fit.units.row, units_.row));
    column_freedom_ = freedom(fit.row_basis, column_balance);
    const Matrix<S> left = scaled_rows<S>(fit.svd.U, fit.units.row);
    const Matrix<S> right = scaled_columns<S>(scaled_rows<S>(fit.svd.V, column_balance), fit.svd.s);
    // Single precision's rounding is far below the noise unless the fit is far above it.
    constexpr double far_above = 300;
    if constexpr (!is_single<S>) {
      if (norm_of(fit.svd.s) < far_above * std::sqrt(known_.size()))
        return measure<T>(converted<T, S>(left), converted<T, S>(right));
    }
    measure<S>(left, right);
  }

  /// From misfits to pulls, in the units `to` and times the balance. A hole does not pull.
  PullSums<S> pull(const PullRule& rule, CellUnits to, const CellUnits& balance,
                   const Matrix<S>& u) {
    rule_ = rule;
    const std::vector<float> row_changes = in_single(quotients(units_.row, to.row));
    const std::vector<float> row_balance = in_single(balance.row);
    std::vector<float> weights(u.rows());
    for (Index i = 0; i < u.rows(); ++i) weights[i] = static_cast<float>(std::real(u(i, 0)));
    std::vector<Sums<2>> parts(std::size_t(blocks_.down()) * blocks_.across());
    std::vector<Matrix<S>> along(blocks_.down(), zeros<S>(D_.cols(), 1));
    for_each_run([&](const Blocks::Block& block, Range band, Index j) {
      T* const cells = &cells_(0, j);
      const T* const later = next_column(j);
      parts[block.across * blocks_.down() + block.down] +=
          sum_over_registers<T>(band.size, [&]<class E>(E nothing, Range run) {
            using R = typename E::Reals;
            const R change = R::all(units_.column[j] / to.column[j]);
            const R column_freedom = R::all(column_freedom_[j]);
            const R cut = R::all(rule.cut);
            const R grip = R::all(rule.grip);
            const R step = R::all(rule.step * balance.column[j]);
            R kept = R::all(0);
            R squares = kept;
            E along_u = nothing;
            for (Index i = band.begin + run.begin; i < band.begin + run.end(); i += E::count) {
              prefetch(later + i);
              const E misfit = E::load(cells + i) * (R::load(&row_changes[i]) * change);
              const R size = misfit.magnitude();
              const E residual = misfit * (R::load(&row_freedom_[i]) * column_freedom);
              const E beyond = size.if_equal(size, residual.clipped(grip), nothing);
              const E pull =
                  size.if_at_most(cut, residual, beyond) * (step * R::load(&row_balance[i]));
              pull.store(cells + i);
              kept = kept + size.if_at_most(cut, R::all(1), R::all(0));
              squares = squares + pull.square();
              along_u = along_u + pull * R::load(&weights[i]);
            }
            along[block.down](j, 0) += Eigen::numext::conj(S(along_u.sum()));
            return Sums<2>{{kept.sum(), squares.sum()}};
          });
    });
    units_ = std::move(to);
    Sums<2> sums{};
    for (const Sums<2>& part : parts) sums += part;
    known_.rows.sum(sums.data(), 2);
    Matrix<S> total = total_of(along);
    known_.rows.sum(total.data(), total.size());
    return {sums[0], sums[1], std::move(total)};
  }

  /// Gives up the misfits, in the units `to`.
  Matrix<T> scores(const CellUnits& to) && {
    const std::vector<float> row_changes = in_single(quotients(units_.row, to.row));
    for_each_run([&](const Blocks::Block&, Range band, Index j) {
      const double change = units_.column[j] / to.column[j];
      T* const cells = &cells_(0, j);
      for_each_entry<T>(band.begin, band.end(), [&]<class E>(E, Index i) {
        using R = typename E::Reals;
        (E::load(cells + i) * (R::load(&row_changes[i]) * R::all(change))).store(cells + i);
      });
    });
    return std::move(cells_);
  }

  [[nodiscard]] In<T> cells() const { return cells_; }
  [[nodiscard]] const CellUnits& units() const { return units_; }
  [[nodiscard]] const std::vector<float>& row_freedom() const { return row_freedom_; }
  [[nodiscard]] const std::vector<float>& column_freedom() const { return column_freedom_; }

  [[nodiscard]] const Blocks& blocks() const { return blocks_; }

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

  /// To fetch ahead.
  [[nodiscard]] const T* next_column(Index j) const {
    return cells().column(std::min(j + 1, D_.cols() - 1));
  }

 private:
  static std::vector<float> in_single(const std::vector<double>& values) {
    return {values.begin(), values.end()};
  }

  /// 1 - leverage for each row or column. g is the product of the two.
  [[nodiscard]] std::vector<float> freedom(const Matrix<S>& vectors,
                                           const std::vector<double>& balance) const {
    constexpr double least = 0.05;
    std::vector<float> left(vectors.rows(), 1);
    if (!rule_) return left;  // Medians have next to no leverage.
    const double weight = 1 / known_.share();
    for_each_range(vectors.rows(), vectors.cols(), [&](Range r) {
      for (Index i = r.begin; i < r.end(); ++i) {
        double leverage = 0;
        for (Index k = 0; k < vectors.cols(); ++k) leverage += Eigen::numext::abs2(vectors(i, k));
        left[i] =
            static_cast<float>(std::max(least, 1 - weight * balance[i] * balance[i] * leverage));
      }
    });
    return left;
  }

  /// Against the fit left right* diag(units_.column), which is formed a tile at a time.
  template <ScalarType P>
  void measure(In<P> left, In<P> right) {
    std::vector<float> per_row(D_.rows());
    std::transform(units_.row.begin(), units_.row.end(), per_row.begin(),
                   [](double unit) { return static_cast<float>(1 / unit); });
    blocks_.for_each([&](const Blocks::Block& block) {
      Matrix<P> expected = block.room<P>();
      Matrix<T> residuals(expected.rows(), 1);
      if (left.cols() == 0) set_zero<P>(expected);
      block.for_each_tile([&](Range band, Range strip) {
        write_tile<P>(left.band(band), right.band(strip), expected);
        for (Index j = strip.begin; j < strip.end(); ++j) {
          const Index next = std::min(j + 1, D_.cols() - 1);
          convert_difference(to_real<S>(1 / units_.column[j]), &D_(band.begin, j),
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
    const T* const later = next_column(j);
    const float* const row_freedom = row_freedom_.data();
    const float column_freedom = column_freedom_[j];
    const PullRule rule = rule_.value_or(PullRule());
    for_each_entry<T>(band.begin, band.end(), [=]<class E>(E nothing, Index i) {
      using R = typename E::Reals;
      prefetch(later + i);
      const E residual = E::load(residuals + (i - band.begin)) * R::load(per_row + i);
      const E pull = rule.rejects() ? E::load(cells + i).if_equal(nothing, nothing, residual)
                                    : residual.clipped(R::all(rule.grip));
      const R g = R::load(row_freedom + i) * R::all(column_freedom);
      (residual + pull * (R::all(1) / g - R::all(1))).store(cells + i);
    });
  }

  In<S> D_;
  const KnownCells& known_;
  Blocks blocks_;
  Matrix<T> cells_;
  CellUnits units_;
  std::optional<PullRule> rule_;  ///< That of the pulls, once there are any.
  std::vector<float> row_freedom_;
  std::vector<float> column_freedom_;
};

}  // namespace blws::detail
