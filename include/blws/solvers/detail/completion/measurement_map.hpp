#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "blws/core/observations.hpp"
#include "blws/kernels/dense/precision.hpp"
#include "blws/kernels/dense/vector_sums.hpp"
#include "blws/kernels/sparse/sparse_products.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

struct MeasurementShape {
  Index rows = 0;  ///< In this process, like `size`.
  Index cols = 0;
  Index size = 0;
  Reduction reduction{};
  /// |P(X)|^2 / |X|_F^2 for a random X.
  double density = 1;
  /// The same for the worst X that is one row or one column.
  double peak_density = 1;
};

inline MeasurementShape shape_of(const Pattern& pattern, const Reduction& bands) {
  std::vector<double> column_counts(pattern.cols, 0);
  for (Index k = 0; k < pattern.size(); ++k) ++column_counts[pattern.columns[k]];
  bands.sum(column_counts.data(), pattern.cols);
  Index longest_row = 0;
  for (Index i = 0; i < pattern.rows; ++i) {
    longest_row = std::max(longest_row, pattern.starts[i + 1] - pattern.starts[i]);
  }
  const auto m = static_cast<double>(bands.total_rows(pattern.rows));
  const auto n = static_cast<double>(pattern.cols);
  return {pattern.rows,
          pattern.cols,
          pattern.size(),
          bands,
          bands.sum(static_cast<double>(pattern.size())) / (m * n),
          std::max(bands.max(static_cast<double>(longest_row)) / n,
                   largest_magnitude(column_counts.data(), pattern.cols) / m)};
}

/// A linear map P from matrices to measurements, of norm at most 1. The completion solvers see the
/// data through this alone, so they serve observed entries and general measurements alike.
template <ScalarType S>
class MeasurementMap : public MeasurementShape {
 public:
  explicit MeasurementMap(const MeasurementShape& shape) : MeasurementShape(shape) {}
  virtual ~MeasurementMap() = default;

  /// out = base + sign P(L R*). A null base counts as zero.
  virtual void measure(In<S> L, In<S> R, const S* base, Real<S> sign, S* out) = 0;

  /// P((L + t dL)(R + t dR)*) = P(L R*) + t linear + t^2 quadratic.
  virtual void measure_line(const FactorLine<S>& line, S* linear, S* quadratic) {
    measure(line.dL, line.R, nullptr, 1, linear);
    measure(line.L, line.dR, linear, 1, linear);
    measure(line.dL, line.dR, nullptr, 1, quadratic);
  }

  /// The matrix P*(y), valid while y is and until the next call.
  virtual OperatorRef<S> adjoint(const S* y) = 0;

  /// About how much |P(L R*)|^2 / 2 curves in each entry of L and of R. `scratch` has `size`
  /// values.
  virtual std::pair<Matrix<S>, Matrix<S>> curvatures(const Matrix<S>& L, const Matrix<S>& R,
                                                     [[maybe_unused]] S* scratch) {
    const auto uniform = [&](const Vector<double>& norms, Index count) -> Matrix<S> {
      Matrix<S> same(count, norms.size());
      for (Index k = 0; k < norms.size(); ++k)
        std::fill_n(out(same).column(k), count, S(to_real<S>(norms[k] * density)));
      return same;
    };
    return {uniform(squared_column_norms<S>(R, reduction.replicated()), rows),
            uniform(squared_column_norms<S>(L, reduction), cols)};
  }

  /// The same map in single precision, if there is one.
  virtual std::unique_ptr<MeasurementMap<Single<S>>> coarse() const { return nullptr; }
};

/// The map that picks the observed entries.
template <ScalarType S>
class Sampling final : public MeasurementMap<S> {
 public:
  Sampling(const Pattern& pattern, const MeasurementShape& shape)
      : MeasurementMap<S>(shape), weighted_{pattern} {}

  Sampling(const Observations<S>& seen, const Reduction& bands)
      : Sampling(pattern_of(seen), shape_of(pattern_of(seen), bands)) {}

  [[nodiscard]] std::unique_ptr<MeasurementMap<Single<S>>> coarse() const override {
    return std::make_unique<Sampling<Single<S>>>(weighted_.pattern, *this);
  }

  void measure(In<S> L, In<S> R, const S* base, Real<S> sign, S* out) override {
    sampled_product<S>(weighted_.pattern, L, R, base, sign, out, weighted_.storage);
  }

  void measure_line(const FactorLine<S>& line, S* linear, S* quadratic) override {
    sampled_line<S>(weighted_.pattern, line, linear, quadratic, weighted_.storage);
  }

  OperatorRef<S> adjoint(const S* y) override {
    weighted_.values = y;
    const auto cells = static_cast<double>(this->reduction.total_rows(this->rows) * this->cols);
    return {weighted_, {.rows = this->reduction, .entries = this->density * cells}};
  }

  /// Exact: with skewed counts, rows differ by orders of magnitude.
  std::pair<Matrix<S>, Matrix<S>> curvatures(const Matrix<S>& L, const Matrix<S>& R,
                                             S* scratch) override {
    if (this->peak_density < 2 * this->density) {
      return MeasurementMap<S>::curvatures(L, R, scratch);
    }
    std::fill_n(scratch, this->size, S(1));
    const OperatorRef<S> pattern = adjoint(scratch);
    const auto squares = [](Matrix<S> factor) {
      for (Index k = 0; k < factor.size(); ++k)
        factor.data()[k] = Eigen::numext::abs2(factor.data()[k]);
      return factor;
    };
    return {image(pattern, squares(R)), adjoint_image(pattern, squares(L))};
  }

 private:
  static Pattern pattern_of(const Observations<S>& seen) {
    return {seen.rows(), seen.cols(), seen.row_starts().data(), seen.columns().data()};
  }

  struct Weighted {
    using Scalar = S;

    [[nodiscard]] Index rows() const { return pattern.rows; }
    [[nodiscard]] Index cols() const { return pattern.cols; }
    void apply(const ConstBlock<S>& X, Block<S> Y) const {
      gather_product<S>(pattern, values, false, X, Y, storage);
    }
    void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
      scatter_product<S>(pattern, values, true, X, Y, storage);
    }

    Pattern pattern;
    const S* values = nullptr;
    mutable PanelStorage<S> storage{};
  };

  Weighted weighted_;
};

}  // namespace blws::detail
