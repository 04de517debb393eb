#pragma once

#include "blws/core/detail/table_model.hpp"
#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/detail/model/gauss/covariances.hpp"
#include "blws/solvers/detail/model/trials/judge.hpp"

// Stacking (Wolpert, 1992; Breiman, 1996). A fill is a weighted mean of the guesses. Each column
// has its own weights, and a guess counts for less the less certain it is of that very cell.

namespace blws::detail {

/// Blends the guesses at one cell, one after the other.
class Blender {
 public:
  void add(const Guess& guess, double weight) {
    sums_ += {{weight, weight * guess.mean, weight * (guess.variance + guess.mean * guess.mean)}};
  }

  /// With a weight that falls as a power of the guess's variance, which it gives.
  double add(const Guess& guess, double log_variance, double log_weight, double power) {
    if (!(guess.variance < infinity) || log_weight == left_out) return 0;
    const double weight = std::exp(log_weight - power * log_variance);
    add(guess, weight);
    return weight;
  }

  [[nodiscard]] double total() const { return sums_[0]; }
  [[nodiscard]] Guess result() const {
    if (!(total() > 0)) return {};
    const double mean = sums_[1] / sums_[0];
    return {mean, std::max(sums_[2] / sums_[0] - mean * mean, least_variance * least_variance)};
  }

 private:
  Sums<3> sums_{};
};

inline double log_of_variance(double variance) {
  return std::log(std::max(variance, least_variance));
}

/// Learns weights from what models guessed at held-out cells.
class Stack {
 public:
  /// `guesses` has a list for each model, with a guess for each cell, whose mean is its miss.
  Stack(const std::vector<HeldCell>& cells, const std::vector<Guesses>& guesses,
        std::vector<Index> used, Index width)
      : cells_(cells),
        guesses_(guesses),
        used_(std::move(used)),
        by_column_(width),
        log_variances_(std::ssize(used_), std::ssize(cells)) {
    for (Index c = 0; c < std::ssize(cells); ++c) {
      by_column_[cells[c].column].push_back(c);
      for (Index e = 0; e < count(); ++e)
        log_variances_(e, c) = log_of_variance(guess(e, c).variance);
    }
  }

  /// For each of the columns: the used guesses' log weights, and then the power. It learns from the
  /// cells for which `learns` holds.
  [[nodiscard]] Matrix<double> weights(Range columns,
                                       FunctionRef<bool(const HeldCell&)> learns) const {
    constexpr double loose = 0.3;
    constexpr double firm = 2;  // A column leaves the common weights only on evidence.
    std::vector<std::vector<Index>> own(columns.size);
    std::vector<Index> all;
    for (Index j = 0; j < columns.size; ++j) {
      for (const Index c : by_column_[columns.begin + j]) {
        if (learns(cells_[c])) own[j].push_back(c);
      }
      all.insert(all.end(), own[j].begin(), own[j].end());
    }
    std::vector<double> even(count() + 1, 0);
    even.back() = 1;
    const std::vector<double> common = improved(even, all, loose);
    Matrix<double> found(count() + 1, columns.size);
    for (Index j = 0; j < columns.size; ++j)
      std::copy_n(improved(common, own[j], firm).data(), count() + 1, &found(0, j));
    return found;
  }

  /// The blend at each cell of the columns, with weights from the other rows alone.
  [[nodiscard]] Guesses crossed(Range columns) const {
    constexpr int parts = 4;
    Guesses blended(cells_.size());
    for_each_part(parts, [&](int part) {
      const auto learns = [&](const HeldCell& cell) { return cell.row / 4 % parts != part; };
      const Matrix<double> found = weights(columns, learns);
      std::vector<double> shares(count());
      for (Index j = 0; j < columns.size; ++j) {
        for (const Index c : by_column_[columns.begin + j]) {
          if (!learns(cells_[c])) blended[c] = blend(c, in(found).column(j), shares);
        }
      }
    });
    return blended;
  }

 private:
  [[nodiscard]] Index count() const { return std::ssize(used_); }
  [[nodiscard]] const Guess& guess(Index e, Index c) const { return guesses_[used_[e]][c]; }

  Guess blend(Index c, const double* weights, std::vector<double>& shares) const {
    Blender blender;
    for (Index e = 0; e < count(); ++e)
      shares[e] = blender.add(guess(e, c), log_variances_(e, c), weights[e], weights[count()]);
    for (double& share : shares) share = ratio(share, blender.total());
    return blender.result();
  }

  /// Gauss-Newton steps on the logarithm of the squared error. The start is also the mean of a
  /// prior with this precision.
  [[nodiscard]] std::vector<double> improved(const std::vector<double>& start,
                                             const std::vector<Index>& cells,
                                             double firmness) const {
    constexpr int steps = 8;
    constexpr double longest_step = 1;
    constexpr double lowest_power = 0.5;  // A guess that knows nothing must never count.
    constexpr double highest_power = 3;
    const Index size = count() + 1;
    std::vector<double> weights = start;
    std::vector<double> shares(count());
    std::vector<double> slopes(size);
    for (int step = 0; step < steps && count() > 1 && !cells.empty(); ++step) {
      Matrix<double> curvature = zeros<double>(size, size);
      std::vector<double> move(size, 0);
      double error = std::numeric_limits<double>::min() / epsilon<double>;
      for (const Index c : cells) {
        const double mean = blend(c, weights.data(), shares).mean;

        slopes.back() = 0;
        for (Index e = 0; e < count(); ++e) {
          slopes[e] = shares[e] * (guess(e, c).mean - mean);
          if (shares[e] > 0) slopes.back() -= slopes[e] * log_variances_(e, c);
        }
        error += cells_[c].importance * mean * mean;
        add_scaled<double>(-cells_[c].importance * mean, slopes.data(), move.data(), size);
        add_outer(cells_[c].importance, slopes.data(), curvature);
      }
      const double pull = firmness * error / static_cast<double>(cells.size());
      for (Index e = 0; e < size; ++e) {
        move[e] += pull * (start[e] - weights[e]);
        curvature(e, e) += pull + 1e-3 * curvature(e, e);
      }
      if (!cholesky<double>(curvature)) break;
      solve_by_cholesky<double>(curvature, move.data());
      const double length = largest_magnitude(move.data(), size);
      add_scaled<double>(longest_step / std::max(length, longest_step), move.data(), weights.data(),
                         size);
      weights.back() = std::clamp(weights.back(), lowest_power, highest_power);
      if (length < 0.1) break;
    }
    return weights;
  }

  const std::vector<HeldCell>& cells_;
  const std::vector<Guesses>& guesses_;
  std::vector<Index> used_;
  std::vector<std::vector<Index>> by_column_;
  Matrix<double> log_variances_;
};

}  // namespace blws::detail
