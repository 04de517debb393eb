#pragma once

#include <vector>

#include "blws/solvers/detail/model/table/frame.hpp"

namespace blws::detail {

/// An entry in the units of the low-rank term, before its row's offset is taken off.
template <ScalarType S>
S standardised(const Completion<S>& model, Index col, S value) {
  if (model.column_offsets.size() > 0) value -= model.column_offsets[col];
  if (model.column_scales.size() == 0) return value;
  return model.column_scales[col] > 0 ? value / model.column_scales[col] : S(0);
}

/// Whether a column is a constant, which the model's other terms do not reach.
template <ScalarType S>
bool is_constant(const Completion<S>& model, Index col) {
  return model.column_scales.size() > 0 && model.column_scales[col] == 0;
}

/// The entries that the low-rank term must explain; empty if they are the observed values.
template <ScalarType S>
std::vector<S> remainders(const Completion<S>& model, const Observations<S>& seen) {
  std::vector<S> values;
  if (model.column_offsets.size() == 0 && model.column_scales.size() == 0) return values;
  values.reserve(seen.size());
  seen.for_each([&](Index i, Index j, S value) {
    const bool has_offset = model.row_offsets.size() > 0 && !is_constant(model, j);
    values.push_back(standardised(model, j, value) - (has_offset ? model.row_offsets[i] : S(0)));
  });
  return values;
}

/// Each row's shrunk mean, given the model's columns. `explained`, unless null, holds the low-rank
/// term at the entries.
template <ScalarType S>
void fit_row_offsets(Completion<S>& model, const Observations<S>& seen,
                     const S* explained = nullptr) {
  for_each_range(seen.rows(), seen.size() / (seen.rows() + 1) + 1, [&](Range r) {
    for (Index i = r.begin; i < r.end(); ++i) {
      Wide<S> sum = 0;
      double count = 0;
      for (Index k = seen.row_starts()[i]; k < seen.row_starts()[i + 1]; ++k) {
        if (is_constant(model, seen.columns()[k])) continue;
        sum += standardised(model, seen.columns()[k], seen.values()[k]) -
               (explained == nullptr ? S(0) : explained[k]);
        ++count;
      }
      model.row_offsets[i] = count > 0 ? S(sum / (count + model.offset_ridge)) : S(0);
    }
  });
}

/// Minimises the squared error plus offset_ridge times the offsets' squared distance from the
/// frame's origins, by alternating between rows and columns. An infinite ridge leaves the rows no
/// offsets, and gives each column its plain mean.
template <ScalarType S>
void fit_offsets(Completion<S>& model, const Observations<S>& seen, const Frame<S>& frame,
                 const Reduction& rows, const S* explained = nullptr) {
  if (!frame.centred) return;
  const bool means_alone = model.offset_ridge == infinity;
  // Rows and columns are nearly orthogonal, so the alternation settles in a few sweeps.
  // A process without entries has a null pointer either way.
  const int sweeps = means_alone ? 1 : rows.any(explained != nullptr) ? 3 : 12;
  const Index n = seen.cols();
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    fit_row_offsets(model, seen, explained);
    std::vector<Wide<S>> sums(2 * n, 0);
    Index k = 0;
    seen.for_each([&](Index i, Index j, S value) {
      const Wide<S> rest = model.row_offsets[i] + (explained == nullptr ? S(0) : explained[k++]);
      sums[2 * j] +=
          Wide<S>(value) - frame.origins[j] - (frame.scaled ? rest * frame.scales[j] : rest);
      sums[2 * j + 1] += 1;
    });
    rows.sum(sums.data(), 2 * n);
    for (Index j = 0; j < n; ++j) {
      const double count = std::real(sums[2 * j + 1]);
      const double ridge = means_alone ? 0 : model.offset_ridge;
      if (count > 0) model.column_offsets[j] = S(frame.origins[j] + sums[2 * j] / (count + ridge));
    }
  }
  fit_row_offsets(model, seen, explained);
}

/// A model of offsets and scales alone.
template <ScalarType S>
Completion<S> offsets_alone(const Observations<S>& seen, const Frame<S>& frame, double ridge,
                            const Reduction& rows) {
  Completion<S> model = frame.model(seen.rows());
  if (frame.centred) model.offset_ridge = ridge;
  fit_offsets(model, seen, frame, rows);
  return model;
}

}  // namespace blws::detail
