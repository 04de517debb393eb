#pragma once

#include <algorithm>
#include <vector>

#include "blws/core/observations.hpp"
#include "blws/kernels/sparse_products.hpp"
#include "blws/kernels/vector_sums.hpp"
#include "blws/operators/operator.hpp"

namespace blws::detail {

/// A linear map P from matrices to measurements, of norm at most 1. The completion solvers see the
/// data through this alone, so they serve observed entries and general measurements alike.
template <ScalarType S>
class MeasurementMap {
 public:
  virtual ~MeasurementMap() = default;

  /// out = base + sign P(L R*). A null base counts as zero.
  virtual void measure(const ConstBlock<S>& L, const ConstBlock<S>& R, const S* base, Real<S> sign,
                       S* out) = 0;

  /// P((L + t dL)(R + t dR)*) = P(L R*) + t linear + t^2 quadratic.
  virtual void measure_line(const FactorLine<S>& line, S* linear, S* quadratic) {
    measure(line.dL, line.R, nullptr, 1, linear);
    measure(line.L, line.dR, linear, 1, linear);
    measure(line.dL, line.dR, nullptr, 1, quadratic);
  }

  /// The matrix P*(y), valid while y is and until the next call.
  virtual OperatorRef<S> adjoint(const S* y) = 0;

  /// About how much |P(L R*)|^2 / 2 curves in each entry of L and of R. `scratch` has `size` values.
  virtual std::pair<Matrix<S>, Matrix<S>> curvatures(const Matrix<S>& L, const Matrix<S>& R,
                                                     [[maybe_unused]] S* scratch) {
    const auto uniform = [&](const Vector<double>& norms, Index count) -> Matrix<S> {
      const Vector<S> row = (norms * density).cast<Real<S>>().template cast<S>();
      return row.transpose().replicate(count, 1);
    };
    return {uniform(squared_column_norms<S>(R, reduction.replicated()), rows),
            uniform(squared_column_norms<S>(L, reduction), cols)};
  }

  Index rows = 0;  ///< In this process, like `size`.
  Index cols = 0;
  Index size = 0;
  Reduction reduction;
  /// |P(X)|^2 / |X|_F^2 for a random X.
  double density = 1;
  /// The same for the worst X that is one row or one column.
  double peak_density = 1;
};

/// The map that picks the observed entries.
template <ScalarType S>
class Sampling final : public MeasurementMap<S> {
 public:
  Sampling(const Observations<S>& seen, const Reduction& bands)
      : weighted_{{seen.rows(), seen.cols(), seen.row_starts().data(), seen.columns().data()}} {
    this->rows = seen.rows();
    this->cols = seen.cols();
    this->size = seen.size();
    this->reduction = bands;
    Vector<double> column_counts = Vector<double>::Zero(seen.cols());
    for (const std::int32_t j : seen.columns()) ++column_counts[j];
    bands.sum(column_counts.data(), column_counts.size());
    Index longest_row = 0;
    for (Index i = 0; i < seen.rows(); ++i) {
      longest_row = std::max(longest_row, seen.row_starts()[i + 1] - seen.row_starts()[i]);
    }
    const auto m = static_cast<double>(bands.total_rows(seen.rows()));
    const auto n = static_cast<double>(seen.cols());
    entries_ = column_counts.sum();
    this->density = entries_ / (m * n);
    this->peak_density =
        std::max(bands.max(static_cast<double>(longest_row)) / n, column_counts.maxCoeff() / m);
  }

  void measure(const ConstBlock<S>& L, const ConstBlock<S>& R, const S* base, Real<S> sign,
               S* out) override {
    sampled_product<S>(weighted_.pattern, L, R, base, sign, out, weighted_.storage);
  }

  void measure_line(const FactorLine<S>& line, S* linear, S* quadratic) override {
    sampled_line<S>(weighted_.pattern, line, linear, quadratic, weighted_.storage);
  }

  OperatorRef<S> adjoint(const S* y) override {
    weighted_.values = y;
    OperatorRef<S> ref(weighted_);
    ref.facts().rows = this->reduction;
    ref.facts().entries = entries_;
    return ref;
  }

  /// Exact: with skewed counts, rows differ by orders of magnitude.
  std::pair<Matrix<S>, Matrix<S>> curvatures(const Matrix<S>& L, const Matrix<S>& R,
                                             S* scratch) override {
    if (this->peak_density < 2 * this->density) {
      return MeasurementMap<S>::curvatures(L, R, scratch);
    }
    std::fill_n(scratch, this->size, S(1));
    const OperatorRef<S> pattern = adjoint(scratch);
    std::pair both{Matrix<S>(L.rows(), L.cols()), Matrix<S>(R.rows(), R.cols())};
    pattern.apply(Matrix<S>(R.cwiseAbs2().template cast<S>()), both.first);
    pattern.apply_adjoint(Matrix<S>(L.cwiseAbs2().template cast<S>()), both.second);
    return both;
  }

 private:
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
  double entries_ = 0;
};

}  // namespace blws::detail
