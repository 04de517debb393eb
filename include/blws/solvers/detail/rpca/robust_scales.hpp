#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/kernels/factorisations/graded_svd.hpp"
#include "blws/solvers/robust_pca_result.hpp"

namespace blws::detail {

/// Each column's median, and its spread about that. Outliers move neither.
template <ScalarType S>
struct RobustScales {
  Vector<S> medians;
  /// 0 for a constant column.
  Vector<Real<S>> spreads;

  RobustScales(In<S> D, const Reduction& rows) : medians(D.cols()), spreads(D.cols()) {
    constexpr double normal_spread = 1.4826;  // A normal sample's over its median deviation.
    for (Index j = 0; j < D.cols(); ++j) {
      heed_interruption();
      const auto values = [&](const auto& of) {
        std::vector<double> found;
        for (Index i = 0; i < D.rows(); ++i) {
          if (is_finite(D(i, j))) found.push_back(of(D(i, j)));
        }
        return found;
      };
      medians[j] = to_real<S>(quantile(values([](S x) { return std::real(x); }), 0.5, rows));
      if constexpr (is_complex<S>) {
        medians[j].imag(to_real<S>(quantile(values([](S x) { return x.imag(); }), 0.5, rows)));
      }
      std::vector<double> deviations = values([&](S x) { return std::abs(x - medians[j]); });
      double spread = quantile(deviations, 0.5, rows);
      if (spread == 0) {  // Most values are one and the same, so the others set the scale.
        std::erase(deviations, 0.0);
        spread = quantile(deviations, 0.5, rows);
      }
      spreads[j] = to_real<S>(normal_spread * spread);
    }
  }

  /// With 1 for a constant column.
  [[nodiscard]] Vector<Real<S>> divisors() const {
    Vector<Real<S>> found = spreads;
    std::replace(found.data(), found.data() + found.size(), Real<S>(0), Real<S>(1));
    return found;
  }

  [[nodiscard]] Matrix<S> standardised(In<S> D) const {
    Matrix<S> Z(D.rows(), D.cols());
    for (Index j = 0; j < D.cols(); ++j) {
      for (Index i = 0; i < D.rows(); ++i)
        Z(i, j) = (D(i, j) - medians[j]) / (spreads[j] > 0 ? spreads[j] : 1);
    }
    return Z;
  }

  /// Takes a split of the standardised matrix back to the data's units.
  void restore(RobustPca<S>& fit, const Reduction& rows) const {
    LowRank<S>& A = fit.low_rank;
    const Index rank = A.rank();
    // The medians come with a column of ones, which the basis takes in unless it is complete.
    Matrix<S> basis = std::move(A.U);
    Matrix<S> ones(basis.rows(), 1);
    std::fill_n(ones.data(), ones.size(), S(1));
    Random random;
    if (rank < rows.total_rows(basis.rows())) basis = side_by_side<S>(basis, ones);
    orthonormalise<S>(basis, rank, {rows, &random});
    const Matrix<S> weights = inner_products<S>(basis, ones, rows);
    Matrix<S> right(medians.size(), basis.cols());
    for (Index k = 0; k < right.cols(); ++k) {
      for (Index j = 0; j < right.rows(); ++j) {
        right(j, k) = Eigen::numext::conj(medians[j] * weights(k, 0)) +
                      (k < rank ? A.V(j, k) * A.s[k] * spreads[j] : S(0));
      }
    }
    A = graded_svd<S>(basis, std::move(right));
    fit.sparse = scaled_columns<S>(fit.sparse, spreads);
    fit.column_scales = divisors();
    fit.report.rank = A.rank();
  }
};

}  // namespace blws::detail
