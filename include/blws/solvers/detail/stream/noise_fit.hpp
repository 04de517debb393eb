#pragma once

#include "blws/kernels/dense/precision.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/stream/noise_level.hpp"

// A convex split shrinks what it finds, and with few columns it leaves signal among the outliers.
// So its misfit overstates the noise. This fits the entries within three deviations by least
// squares, with the directions that stand out of such noise, and counts the freedom that is left.

namespace blws::detail {

template <ScalarType S>
class NoiseFit {
 public:
  /// From a first fit of the sample, and a level that is too high.
  NoiseFit(const RowSample<S>& sample, const Matrix<S>& fitted, double noise)
      : unit_(noise),
        least_(sample.least_noise() / noise),
        D_(in_units(sample.values())),
        L_(in_units(fitted)) {}

  [[nodiscard]] double noise() const { return level_ * unit_; }

  void settle() {
    constexpr int most_steps = 100;
    constexpr double steepest = 0.8;  // The fit must keep up, or signal is cut off for good.
    for (int step = 0, calm = 0; step < most_steps && calm < 2; ++step) {
      const double found = std::max(refit(), least_);
      calm = std::abs(found / level_ - 1) < 0.01 ? calm + 1 : 0;
      level_ = std::max(found, steepest * level_);
    }
  }

  /// Many outliers can pass for noise, and so keep the level high enough to hide in. The true
  /// level comes back from half of itself, and such a one does not.
  void try_lower() {
    constexpr int most_tries = 3;
    for (int k = 0; k < most_tries && level_ > least_; ++k) {
      NoiseFit lower = *this;
      lower.level_ /= 2;
      lower.settle();
      if (lower.level_ > 0.85 * level_ || lower.share_within(cut) < 0.7) return;
      *this = std::move(lower);
    }
  }

  /// Whether the misfit has several times as many values just past the cut as normal noise has.
  [[nodiscard]] bool has_heavy_tails() const {
    return share_within(2 * cut) - share_within(cut) > 0.012;
  }

  /// Each column's own level, roughly; 0 if it has none.
  [[nodiscard]] std::vector<double> by_column() const {
    std::vector<double> levels;
    for (Index j = 0; j < D_.cols(); ++j) {
      std::vector<double> sizes;
      for (Index i = 0; i < D_.rows(); ++i) {
        if (is_finite(D_(i, j))) sizes.push_back(std::abs(D_(i, j) - L_(i, j)));
      }
      levels.push_back(unit_ * noise_of_magnitudes(sizes));
    }
    return levels;
  }

 private:
  using W = std::conditional_t<is_complex<S>, std::complex<double>, double>;
  static constexpr double cut = 3;

  [[nodiscard]] Matrix<W> in_units(const Matrix<S>& A) const {
    Matrix<W> scaled(A.rows(), A.cols());
    for (Index k = 0; k < A.size(); ++k) scaled(k) = W(A(k)) / unit_;
    return scaled;
  }

  [[nodiscard]] bool is_within(Index k, double deviations) const {
    return Eigen::numext::abs2(D_(k) - L_(k)) <= deviations * deviations * level_ * level_;
  }

  [[nodiscard]] double share_within(double deviations) const {
    Sums<2> counts{};
    for (Index k = 0; k < D_.size(); ++k) {
      if (is_finite(D_(k))) counts += Sums<2>{{is_within(k, deviations) ? 1.0 : 0.0, 1}};
    }
    return counts[0] / counts[1];
  }

  /// One step of EM. Gives the level that it leaves.
  double refit() {
    constexpr double margin = 1.15;       // Over the norm of noise alone (Bai and Yin, 1988).
    constexpr double kept_share = 0.973;  // Of a normal variance, by the cut.
    const Index m = D_.rows();
    const Index n = D_.cols();
    std::vector<bool> used(D_.size());
    for (Index k = 0; k < D_.size(); ++k) {
      used[k] = is_within(k, cut);
      if (used[k]) L_(k) = D_(k);
    }
    const double edge =
        margin * level_ * (std::sqrt(static_cast<double>(m)) + std::sqrt(static_cast<double>(n)));
    Random random;
    LowRank<W> svd = small_svd<W>(
        L_, {std::max<Index>(2 * std::min(m, n) / 3, 1), edge, true, level_ / 100, 1e-3},
        {{}, &random});
    svd.truncate(count_above(svd.s, edge));
    L_ = svd.dense();

    std::vector<Index> counts(m + n, 0);
    double squares = 0;
    Index freedom = svd.rank() * svd.rank();
    for (Index k = 0; k < D_.size(); ++k) {
      // A border that is always black has no noise to tell of.
      if (!used[k] || (D_(k) == W(0) && std::abs(L_(k)) < 1e-6 * level_)) continue;
      squares += Eigen::numext::abs2(D_(k) - L_(k));
      freedom += 1 - Index{counts[k % m]++ < svd.rank()} - Index{counts[m + k / m]++ < svd.rank()};
    }
    return freedom > 0 ? std::sqrt(squares / static_cast<double>(freedom) / kept_share) : level_;
  }

  double unit_;
  double least_;
  double level_ = 1;
  Matrix<W> D_;
  Matrix<W> L_;
};

}  // namespace blws::detail
