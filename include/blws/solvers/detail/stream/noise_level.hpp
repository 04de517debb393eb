#pragma once

#include <vector>

#include "blws/core/detail/random.hpp"
#include "blws/kernels/arrays/quantile.hpp"
#include "blws/kernels/arrays/vectors.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/solvers/robust_pca_options.hpp"

namespace blws::detail {

/// The standard deviation of normal noise whose magnitudes these mostly are. Compression repeats
/// half the pixels of a frame exactly, so the median would say too little.
inline double noise_of_magnitudes(const std::vector<double>& magnitudes) {
  constexpr double within_one_deviation = 0.6827;
  return magnitudes.empty() ? 0 : quantile(magnitudes, within_one_deviation, {});
}

/// The standard deviation of a matrix's values, if they were normal; outliers do not move it.
template <ScalarType S>
double robust_spread(const Matrix<S>& A) {
  constexpr double one_deviation_below = 0.16;
  std::vector<double> levels;
  for (Index k = 0; k < A.size(); ++k) {
    if (is_finite(A.data()[k])) levels.push_back(std::real(A.data()[k]));
  }
  return (quantile(levels, 1 - one_deviation_below, {}) -
          quantile(levels, one_deviation_below, {})) /
         2;
}

/// Stops a solve whose steps are a small share of the noise. `typical` is the size of an entry.
template <ScalarType S>
void resolve_the_noise(RobustPcaOptions& options, double typical) {
  constexpr double share = 0.1;
  if (options.noise == 0 || options.tolerance) return;
  options.tolerance =
      std::max(share * options.noise / std::max(typical, options.noise), 10 * epsilon<S>);
  options.dual_tolerance = share;
}

/// Rows from all over a matrix: enough to measure its noise by.
template <ScalarType S>
class RowSample {
 public:
  explicit RowSample(In<S> D) {
    constexpr Index enough_entries = 60000;
    constexpr Index enough_rows = 200;
    const Index count = std::min(D.rows(), std::max(enough_rows, enough_entries / D.cols()));
    Random random;
    for (Index k = 0; k < count;
         ++k) {  // One from each stretch; a fixed stride could follow an edge.
      const Range stretch = split(D.rows(), k, count);
      rows_.push_back(stretch.begin +
                      static_cast<Index>(random.uniform() * static_cast<double>(stretch.size - 1)));
    }
    values_ = of(D);
    std::vector<double> sizes;
    for (Index k = 0; k < values_.size(); ++k) {
      const S value = values_.data()[k];
      if (is_missing(value)) continue;
      require_finite("D", rows_[k % count], k / count, value);
      has_values_ = true;
      whole_numbers_ = whole_numbers_ && value == S(std::round(std::real(value)));
      if (value != S(0)) sizes.push_back(std::abs(value));
    }
    typical_ = quantile(sizes, 0.5, {});
  }

  /// The same rows of another matrix.
  [[nodiscard]] Matrix<S> of(In<S> A) const {
    Matrix<S> part(std::ssize(rows_), A.cols());
    for (Index j = 0; j < A.cols(); ++j) {
      for (Index k = 0; k < part.rows(); ++k) part(k, j) = A(rows_[k], j);
    }
    return part;
  }

  [[nodiscard]] const Matrix<S>& values() const { return values_; }
  [[nodiscard]] bool has_values() const { return has_values_; }
  /// The median of the magnitudes that are not 0.
  [[nodiscard]] double typical() const { return typical_; }

  /// What rounding has put in: to whole numbers, or else to single precision.
  [[nodiscard]] double least_noise() const {
    constexpr double uniform_deviation = 0.2887;
    constexpr double least_share = 1e-5;
    const bool counts_finely = whole_numbers_ && typical_ >= 10;
    return std::max(counts_finely ? uniform_deviation : 0, least_share * typical_);
  }

  /// Of the differences between neighbouring columns. The noise is at most that.
  [[nodiscard]] double changes() const {
    const Index pairs = values_.cols() - 1;
    const double found = noise_between(in(values_).left(pairs), in(values_).right_of(1));
    return std::max(found, 2 * least_noise());
  }

  [[nodiscard]] double noise_around(In<S> fitted) const {
    return std::max(noise_between(values_, fitted), least_noise());
  }

 private:
  static double noise_between(In<S> A, In<S> B) {
    std::vector<double> sizes;
    for (Index j = 0; j < A.cols(); ++j) {
      for (Index i = 0; i < A.rows(); ++i) {
        // A border that is always black has no noise to tell of.
        if (is_finite(A(i, j) - B(i, j)) && (A(i, j) != S(0) || B(i, j) != S(0)))
          sizes.push_back(std::abs(A(i, j) - B(i, j)));
      }
    }
    return noise_of_magnitudes(sizes);
  }

  std::vector<Index> rows_;
  Matrix<S> values_;
  bool has_values_ = false;
  bool whole_numbers_ = true;
  double typical_ = 0;
};

}  // namespace blws::detail
