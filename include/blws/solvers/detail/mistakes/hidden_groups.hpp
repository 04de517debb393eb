#pragma once

#include "blws/kernels/arrays/quantile.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/solvers/detail/mistakes/table_rows.hpp"
#include "blws/solvers/detail/model/gauss/covariances.hpp"

namespace blws::detail {

/// Finds groups of rows that lie apart from the rest. Together they would pull a fit toward
/// themselves, and so hide. A small group makes the rows skewed in its direction, which a power
/// iteration on the third moments finds (as in Peña and Prieto, 2001, with the fourth).
class HiddenGroups {
 public:
  /// `rows` has a column for each. The values past the first `numbers` are indicators.
  HiddenGroups(Matrix<double> rows, std::vector<double> least_variances, Index numbers)
      : rows_(std::move(rows)),
        least_variances_(std::move(least_variances)),
        numbers_(numbers),
        found_(rows_.cols()) {
    for (Index j = 0; j < rows_.rows(); ++j) {
      const std::vector<double> values = values_in(rows_, j);
      const double mean =
          std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
      for (Index i = 0; i < rows_.cols(); ++i) rows_(j, i) -= mean;
    }
  }

  /// Whether each row is in one.
  std::vector<bool> find(Random random) {
    constexpr Index starts = 24;
    constexpr int steps = 8;
    constexpr double farthest = 5;       // One far row must not lead the search.
    constexpr Index rows_for_each = 10;  // With fewer to a column, any few rows can be set apart.
    if (rows_.size() == 0 || rows_.cols() < rows_for_each * rows_.rows()) return found_;
    const Matrix<double> precision = whitening();
    Matrix<double> toward(rows_.rows(), starts);
    for (Index k = 0; k < starts; ++k)
      std::copy_n(&rows_(0, static_cast<Index>(random.bits() % rows_.cols())), rows_.rows(),
                  &toward(0, k));
    for (int step = 0;; ++step) {
      const Matrix<double> directions = product<double>(precision, toward);
      Matrix<double> along = product<double>(rows_, directions, Form::adjoint_left);
      for (Index k = 0; k < starts; ++k) {
        if (step == steps)
          note_group(&directions(0, k), {&along(0, k), &along(0, k) + along.rows()});
        const double length = std::sqrt(dot(&directions(0, k), &toward(0, k), toward.rows()));
        for (Index i = 0; i < along.rows(); ++i) {
          const double t = length > 0 ? std::clamp(along(i, k) / length, -farthest, farthest) : 0;
          along(i, k) = t * t;
        }
      }
      if (step == steps) return found_;
      toward = product<double>(rows_, along);
    }
  }

 private:
  [[nodiscard]] Matrix<double> whitening() const {
    Matrix<double> covariance = product<double>(rows_, rows_, Form::adjoint_right);
    rescale(covariance, 1 / static_cast<double>(rows_.cols()));
    for (Index j = 0; j < covariance.rows(); ++j) covariance(j, j) += 1e-8 * (1 + covariance(j, j));
    return inverse_of(std::move(covariance));
  }

  /// A group lies far beyond the others' range, and few rows lie between.
  void note_group(const double* direction, const std::vector<double>& along) {
    constexpr double edge = 3;
    constexpr double beyond = 4.5;
    constexpr double fewest = 4;
    double floor = 0;
    for (Index j = 0; j < rows_.rows(); ++j)
      floor += direction[j] * direction[j] * least_variances_[j];
    const double median = quantile(along, 0.5, {});
    std::vector<double> deviations(along.size());
    std::transform(along.begin(), along.end(), deviations.begin(),
                   [&](double t) { return std::abs(t - median); });
    const double spread = std::max(1.4826 * quantile(deviations, 0.5, {}), std::sqrt(floor));
    const auto count_beyond = [&](double limit) {
      return static_cast<double>(std::count_if(
          along.begin(), along.end(), [&](double t) { return t > median + limit * spread; }));
    };
    const double size = count_beyond(beyond);
    const auto all = static_cast<double>(along.size());
    if (size < std::max(fewest, all / 50) || size > largest_odd_share * all ||
        count_beyond(edge) > 1.1 * size)
      return;
    std::vector<bool> group(along.size());
    for (std::size_t i = 0; i < along.size(); ++i) group[i] = along[i] > median + edge * spread;
    if (is_a_category(group, size)) return;
    for (std::size_t i = 0; i < along.size(); ++i) found_[i] = found_[i] || group[i];
  }

  /// Rows that the table itself names as a kind are not odd.
  [[nodiscard]] bool is_a_category(const std::vector<bool>& group, double size) const {
    for (Index j = numbers_; j < rows_.rows(); ++j) {
      double differing = 0;
      for (Index i = 0; i < rows_.cols(); ++i) differing += (rows_(j, i) > 0) != group[i] ? 1 : 0;
      if (differing < size / 2) return true;
    }
    return false;
  }

  Matrix<double> rows_;  ///< Less their mean.

  std::vector<double> least_variances_;
  Index numbers_;
  std::vector<bool> found_;
};

}  // namespace blws::detail
