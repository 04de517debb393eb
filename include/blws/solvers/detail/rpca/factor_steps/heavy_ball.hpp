#pragma once

#include "blws/solvers/detail/loop/progress.hpp"
#include "blws/solvers/detail/rpca/factor_steps/sweep.hpp"

namespace blws::detail {

/// Follows an error that falls by a steady factor.
struct Descent {
  Index steps = 0;
  double error = 0;  ///< Before the last step.
  double rate = 0;   ///< Known from the second step on.

  void record(double next) {
    if (++steps > 1) rate = ratio(next, error);
    error = next;
  }

  /// After the last step.
  [[nodiscard]] double expected() const { return steps > 1 ? error * std::min(rate, 1.0) : error; }
};

/// Polyak's steps with momentum, for least squares on the tangent space of a low-rank matrix over
/// some of the entries. If those lie at random, the singular values of that problem fill a known
/// interval (Wachter, 1980), which gives the best step and momentum.
template <ScalarType T>
class HeavyBall {
 public:
  /// Takes in the gradients of the two factors, in the places of Z V and Z* U, and the error.
  void push(const Swept<T>& gradient, double error, double m, double n) {
    descent_.record(error);
    const auto r = static_cast<double>(gradient.ZV.cols());
    const double count = std::max(gradient.count, 1.0);
    const double kept = std::min(count / (m * n), 1.0);
    const double free = r * (m + n - r) / (m * n);
    const double middle = std::sqrt(kept * (1 - free));
    const double spread = std::sqrt(free * (1 - kept));
    const double low = std::max(middle - spread, 0.0);
    // Two subspaces meet if together they have more than the whole dimension.
    const double high = kept + free > 1 ? 1 : middle + spread;
    const double step = 4 / ((low + high) * (low + high));
    double rate = (high - low) / (high + low);
    if (descent_.steps > 2 && descent_.rate < 1) rate = std::max(rate, heed * descent_.rate);
    advance(left_, gradient.ZV, gradient.row_tally, count / m, step, rate * rate);
    advance(right_, gradient.ZU, gradient.column_tally, count / n, step, rate * rate);
  }

  [[nodiscard]] const Descent& descent() const { return descent_; }

  /// The moves of the two factors.
  Matrix<T>& left() { return left_; }
  Matrix<T>& right() { return right_; }

  void fields(Archive& archive) {
    archive.numbers(descent_.steps, descent_.error, descent_.rate);
    archive.matrix(left_);
    archive.matrix(right_);
  }

 private:
  /// A slower rate shows values below the interval, and more momentum reaches them. Momentum also
  /// holds the rate at its own root, so all of it would never let go again.
  static constexpr double heed = 0.85;
  /// A longer step would overshoot in a row with hardly more entries than unknowns.
  static constexpr double longest_stretch = 4;

  /// A row with fewer entries than the average has as much less curvature, and gets a longer step.
  static void advance(Matrix<T>& move, const Matrix<T>& gradient, const Matrix<float>& tally,
                      double average, double step, double momentum) {
    if (move.cols() == 0) move = zeros<T>(gradient.rows(), gradient.cols());
    for_each_range(move.rows(), move.cols(), [&](Range r) {
      const float* const counts = in(tally).column(Tally::count);
      for (Index k = 0; k < move.cols(); ++k) {
        const T* const slope = in(gradient).column(k);
        T* const to = out(move).column(k);
        for_each_entry<T>(r.begin, r.end(), [=]<class V>(V, Index i) {
          using R = typename V::Reals;
          const R count = R::load(counts + i).max(R::all(average / longest_stretch));
          (V::load(slope + i) * (R::all(step * average) / count) +
           V::load(to + i) * R::all(momentum))
              .store(to + i);
        });
      }
    });
  }

  Descent descent_;
  Matrix<T> left_;
  Matrix<T> right_;
};

}  // namespace blws::detail
