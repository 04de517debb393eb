#pragma once

#include "blws/solvers/detail/model/gauss/row_posterior.hpp"

namespace blws::detail {

/// Predicts for new users and items from the offsets, with the average in place of what is unknown.
/// An unknown row or column is -1.
template <ScalarType S>
class NewIdPredictor {
 public:
  /// `mean` is that of the known entries.
  NewIdPredictor(const Completion<S>& fit, double mean)
      : fit_(fit),
        usual_offset_(average(fit.column_offsets, mean)),
        usual_scale_(average(fit.column_scales, 1)) {
    if (const Index n = fit.column_lows.size(); n > 0) {
      range_ = {*std::min_element(fit.column_lows.data(), fit.column_lows.data() + n),
                *std::max_element(fit.column_highs.data(), fit.column_highs.data() + n)};
    }
    if (fit.clip) range_ = *fit.clip;
  }

  double operator()(Index row, Index col) const {
    const double scale =
        col >= 0 && fit_.column_scales.size() > 0 ? fit_.column_scales[col] : usual_scale_;
    double value = col >= 0 ? offset(col) : usual_offset_;
    if (row >= 0 && fit_.row_offsets.size() > 0) value += scale * std::real(fit_.row_offsets[row]);
    return std::clamp(value, range_.low, range_.high);
  }

  /// The standard deviation in each column for a row of which nothing is known. That for a new
  /// column comes last: theirs, and the differences between their offsets.
  [[nodiscard]] std::vector<double> deviations() const {
    const Index n = fit_.low_rank.cols();
    RowModel<Wide<S>> stranger = row_model_of(fit_);
    stranger.row_spreads.resize(0);
    const Observations<S> nothing(1, n, {});
    const RowPosterior<S> posterior(fit_, stranger, nothing, 0);
    std::vector<double> found;
    double variance = 0;
    for (Index j = 0; j < n; ++j)
      variance += std::pow(found.emplace_back(posterior.deviation(j)), 2) +
                  std::pow(offset(j) - usual_offset_, 2);
    found.push_back(std::sqrt(variance / static_cast<double>(n)));
    return found;
  }

 private:
  template <ScalarType T>
  static double average(const Vector<T>& values, double if_empty) {
    double sum = 0;
    for (Index k = 0; k < values.size(); ++k) sum += std::real(values[k]);
    return values.size() > 0 ? sum / static_cast<double>(values.size()) : if_empty;
  }

  [[nodiscard]] double offset(Index col) const {
    return fit_.column_offsets.size() > 0 ? std::real(fit_.column_offsets[col]) : usual_offset_;
  }

  const Completion<S>& fit_;
  double usual_offset_;
  double usual_scale_;
  Interval range_{-infinity, infinity};
};

}  // namespace blws::detail
