#pragma once

#include "blws/core/low_rank.hpp"
#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/factorisations/graded_svd.hpp"

namespace blws::detail {

/// Cell (i, j) is measured in units of row[i] * column[j].
struct CellUnits {
  std::vector<double> row;
  std::vector<double> column;
};

/// The low-rank part, diag(units.row) svd diag(units.column). The units are the noise levels, in
/// which all cells weigh the same, times the lines' balance.
template <ScalarType S>
struct ScaledFit {
  LowRank<S> svd;
  CellUnits units;
  /// The right vectors of the fit less its columns' means: what each row has coefficients for.
  Matrix<S> row_basis;
};

/// The column of ones in these units, of length 1.
template <ScalarType S>
Matrix<S> unit_ones(const CellUnits& units, const Reduction& rows) {
  Matrix<S> ones(std::ssize(units.row), 1);
  for (Index i = 0; i < ones.rows(); ++i) ones(i, 0) = to_real<S>(1 / units.row[i]);
  rescale(ones, 1 / std::sqrt(squared_norm<S>(ones, rows)));
  return ones;
}

/// diag(factors) A.
template <ScalarType S>
Matrix<S> scaled_rows(In<S> A, const std::vector<double>& factors) {
  const std::vector<Real<S>> rounded(factors.begin(), factors.end());
  Matrix<S> scaled(A.rows(), A.cols());
  for_each_range(A.rows(), A.cols(), [&](Range r) {
    for (Index k = 0; k < A.cols(); ++k) {
      for_each_entry<S>(r.begin, r.end(), [&]<class E>(E, Index i) {
        (E::load(&A(i, k)) * E::Reals::load(&rounded[i])).store(out(scaled).column(k) + i);
      });
    }
  });
  return scaled;
}

inline std::vector<double> quotients(std::vector<double> values, const std::vector<double>& by) {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] /= by[k];
  return values;
}

inline CellUnits times(CellUnits units, const CellUnits& factors) {
  for (std::size_t i = 0; i < units.row.size(); ++i) units.row[i] *= factors.row[i];
  for (std::size_t j = 0; j < units.column.size(); ++j) units.column[j] *= factors.column[j];
  return units;
}

/// A fit in other units than its own: left right*.
template <ScalarType S>
struct Factors {
  Matrix<S> left;
  Matrix<S> right;

  Factors(const ScaledFit<S>& fit, const CellUnits& units)
      : left(scaled_rows<S>(fit.svd.U, quotients(fit.units.row, units.row))),
        right(scaled_columns<S>(
            scaled_rows<S>(fit.svd.V, quotients(fit.units.column, units.column)), fit.svd.s)) {}

  /// Takes the part along the unit vector u off, and adds the term u v*. Gives that part's right
  /// vector. A product with a mean and its negative both in it would hold their rounding errors.
  Matrix<S> replace_along(const Matrix<S>& u, const Matrix<S>& v, const Reduction& rows) {
    const Matrix<S> along = inner_products<S>(left, u, rows);
    multiply<S>(Form::adjoint_right, u, along, left, -1, true);
    Matrix<S> part = product<S>(right, along);
    left = side_by_side<S>(left, u);
    right = side_by_side<S>(right, v);
    return part;
  }

  /// Gives the last term another right vector.
  void set_last(const Matrix<S>& v) { copy<S>(v, out(right).right_of(right.cols() - 1)); }

  /// The Frobenius norm of the difference. Expanding its square would cancel half the digits, so
  /// `right` is split along X.V.
  [[nodiscard]] double distance_to(const LowRank<S>& X, const Reduction& rows) const {
    const Matrix<S> along = inner_products<S>(X.V, right, rows.replicated());
    Matrix<S> across = right;
    subtract_product<S>(X.V, along, across);
    Matrix<S> within = scaled_columns<S>(X.U, X.s);
    multiply<S>(Form::adjoint_right, left, along, within, -1, true);
    const Matrix<S> first = inner_products<S>(left, left, rows);
    const Matrix<S> second = inner_products<S>(across, across, rows.replicated());
    return std::sqrt(squared_norm<S>(within, rows) +
                     std::max(0.0, real_dot(first.data(), second.data(), first.size())));
  }
};

/// The fit's SVD in the data's own units.
template <ScalarType S>
LowRank<S> in_data_units(const ScaledFit<S>& fit, const Space& space) {
  if (fit.svd.rank() == 0) return fit.svd;
  const auto [least, most] = std::minmax_element(fit.units.column.begin(), fit.units.column.end());
  Factors<S> factors(fit, {std::vector<double>(fit.units.row.size(), 1),
                           std::vector<double>(fit.units.column.size(), *most)});
  LowRank<S> svd;
  constexpr double alike = 100;
  if (*most > alike * *least) {  // A column in small units must keep its digits.
    Matrix<S> basis = factors.left;
    const Matrix<S> triangle = orthonormalise<S>(basis, 0, space);
    svd = graded_svd<S>(basis, product<S>(factors.right, triangle, Form::adjoint_right));
  }
  // That one drops values of 0, which a given rank may have.
  if (svd.rank() < fit.svd.rank())
    svd = svd_of_product<S>(std::move(factors.left), std::move(factors.right), space);
  rescale(svd.s, *most);
  if (!all_finite(svd.s)) reject("D's singular values are too large for this precision");
  fix_signs(svd);
  return svd;
}

}  // namespace blws::detail
