#pragma once

#include <vector>

#include "blws/core/observations.hpp"
#include "blws/kernels/dense_products.hpp"
#include "blws/solvers/completion_result.hpp"

namespace blws::detail {

/// An entry in the units of the low-rank term, before its row's offset is taken off.
template <ScalarType S>
S standardised(const Completion<S>& model, Index col, S value) {
  if (model.column_offsets.size() > 0) value -= model.column_offsets[col];
  return model.column_scales.size() > 0 ? value / model.column_scales[col] : value;
}

/// The entries that the low-rank term must explain; empty if they are the observed values.
template <ScalarType S>
std::vector<S> remainders(const Completion<S>& model, const Observations<S>& seen) {
  std::vector<S> values;
  if (model.column_offsets.size() == 0 && model.column_scales.size() == 0) return values;
  values.reserve(seen.size());
  seen.for_each([&](Index i, Index j, S value) {
    values.push_back(standardised(model, j, value) -
                     (model.row_offsets.size() > 0 ? model.row_offsets[i] : S(0)));
  });
  return values;
}

/// Each row's shrunk mean, given the model's columns.
template <ScalarType S>
void fit_row_offsets(Completion<S>& model, const Observations<S>& seen) {
  model.row_offsets.setZero(seen.rows());
  seen.for_each(
      [&](Index i, Index j, S value) { model.row_offsets[i] += standardised(model, j, value); });
  for (Index i = 0; i < seen.rows(); ++i) {
    const auto count = static_cast<double>(seen.row_starts()[i + 1] - seen.row_starts()[i]);
    if (count > 0) model.row_offsets[i] /= to_real<S>(count + model.offset_ridge);
  }
}

template <ScalarType S>
using Wide = std::conditional_t<is_complex<S>, std::complex<double>, double>;

/// Sums term(row, column, value) over each column, in double precision and over all processes.
template <ScalarType S, std::invocable<Index, Index, S> Term>
Eigen::Array<Wide<S>, Eigen::Dynamic, 1> column_sums(const Observations<S>& seen,
                                                     const Reduction& rows, const Term& term) {
  Eigen::Array<Wide<S>, Eigen::Dynamic, 1> sums = decltype(sums)::Zero(seen.cols());
  seen.for_each([&](Index i, Index j, S value) { sums[j] += Wide<S>(term(i, j, value)); });
  rows.sum(sums.data(), sums.size());
  return sums;
}

/// Each column's root mean square about the model's offsets; the typical one where that is zero.
template <ScalarType S>
Vector<Real<S>> column_spreads(const Completion<S>& model, const Observations<S>& seen,
                               const Eigen::ArrayXd& counts, const Reduction& rows) {
  Eigen::ArrayXd largest = Eigen::ArrayXd::Zero(seen.cols());
  seen.for_each(
      [&](Index, Index j, S value) { largest[j] = std::max<double>(largest[j], std::abs(value)); });
  rows.max(largest.data(), largest.size());
  const Eigen::ArrayXd squares =
      column_sums(seen, rows, [&](Index, Index j, S value) {
        return largest[j] > 0 ? std::norm(Wide<S>(standardised(model, j, value)) / largest[j])
                              : 0.0;
      }).real();
  const Eigen::ArrayXd relative = (squares / counts.max(1)).sqrt();
  const double fallback = largest.maxCoeff() > 0 ? largest.mean() : 1;
  const Eigen::ArrayXd constant = (largest > 0).select(largest, fallback);
  return (relative > 16 * epsilon<S>).select(relative * largest, constant).template cast<Real<S>>();
}

/// A model of offsets and scales alone. The offsets minimise the squared error plus `ridge` times
/// their squared distance from the mean, by alternating between rows and columns.
template <ScalarType S>
Completion<S> fit_offsets(const Observations<S>& seen, const Reduction& rows, bool center,
                          double ridge, const CompletionOptions& options) {
  Completion<S> model{.low_rank = LowRank<S>::zero(seen.rows(), seen.cols()), .clip = options.clip};
  if (!center && !options.scale_columns) return model;
  const Eigen::ArrayXd counts = column_sums(seen, rows, [](Index, Index, S) { return 1.0; }).real();
  if (center) {
    const auto sums = column_sums(seen, rows, [](Index, Index, S value) { return value; });
    model.column_offsets.setConstant(seen.cols(), S(sums.sum() / counts.sum()));
    for (Index j = 0; j < seen.cols() && options.scale_columns; ++j) {
      if (counts[j] > 0) model.column_offsets[j] = S(sums[j] / counts[j]);
    }
  }
  if (options.scale_columns) model.column_scales = column_spreads(model, seen, counts, rows);
  if (!center) return model;

  model.offset_ridge = ridge;
  const Vector<S> means = model.column_offsets;
  constexpr int sweeps = 12;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    fit_row_offsets(model, seen);
    const auto sums = column_sums(seen, rows, [&](Index i, Index j, S value) {
      const Real<S> scale = options.scale_columns ? model.column_scales[j] : 1;
      return value - means[j] - model.row_offsets[i] * scale;
    });
    for (Index j = 0; j < seen.cols(); ++j) {
      if (counts[j] > 0) model.column_offsets[j] = means[j] + S(sums[j] / (counts[j] + ridge));
    }
  }
  fit_row_offsets(model, seen);
  return model;
}

}  // namespace blws::detail
