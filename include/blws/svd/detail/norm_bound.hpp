#pragma once

#include <cmath>
#include <vector>

#include "blws/kernels/factorisations/orthonormalise.hpp"
#include "blws/kernels/factorisations/tridiagonal.hpp"
#include "blws/operators/detail/alternating.hpp"

namespace blws::detail {

/// Bounds |A P|_2, where P projects out the orthonormal columns of V, by Lanczos on P A* A P from a
/// random vector. It stores three vectors.
///
/// Ritz values bound the norm from below. For the other side, let p_j be the Lanczos polynomials:
/// the start's squared component along all eigenvalues beyond t is at most 1 / sum p_j(t)^2. A
/// random start has one below 1e-12 / n with probability 1e-6, so a larger sum rules such values
/// out (after van Dorsselaer, Hochstenbach and van der Vorst, 2000).
template <ScalarType S>
class NormProbe {
 public:
  enum class Verdict { below, above, unknown };

  /// AV is the product A V. It is kept only where products are chained, which needs it.
  NormProbe(const OperatorRef<S>& A, Matrix<S> V, Matrix<S> AV, const Space& right)
      : A_(A),
        products_(A),
        V_(std::move(V)),
        AV_(AlternatingProducts<S>::chains(A, true) ? std::move(AV) : Matrix<S>()),
        right_(right),
        start_(right.gaussian<S>(A.cols(), 1)),
        image_(A.rows(), 1) {
    project(start_);
    rescale(start_, 1 / std::sqrt(squared_norm<S>(start_, right_.rows)));
    rewind();
  }

  /// With nothing projected out.
  NormProbe(const OperatorRef<S>& A, Random& random)
      : NormProbe(A, Matrix<S>(A.cols(), 0), Matrix<S>(A.rows(), 0),
                  {A.facts().rows.replicated(), &random}) {}

  /// Takes steps until it is known on which side of `level` the norm lies.
  Verdict compare(double level, Index max_steps) {
    while (verdict(level) == Verdict::unknown && steps() < max_steps) step();
    return verdict(level);
  }

  /// Takes steps until the two bounds are within the relative distance `gap`.
  void tighten(double gap, Index max_steps) {
    do {
      for (int i = 0; i < 5 && (beta_.empty() || beta_.back() > 0); ++i) step();
    } while (verdict(lower_bound() * (1 + gap)) != Verdict::below && beta_.back() > 0 &&
             steps() < max_steps);
  }

  [[nodiscard]] Index steps() const { return std::ssize(alpha_); }

  [[nodiscard]] double lower_bound() const { return std::sqrt(std::max(top_ritz_value(), 0.0)); }

  /// Holds with probability at least 1 - 1e-6.
  [[nodiscard]] double upper_bound() const {
    const double lower = lower_bound();
    double excess = epsilon<S> * 16;
    while (lower > 0 && verdict(lower * (1 + excess)) != Verdict::below) excess *= 1.25;
    return lower * (1 + excess);
  }

  /// The leading Ritz vector, by running the same steps again.
  Matrix<S> leading_vector() {
    const Index count = steps();
    // The leading eigenvector of the tridiagonal matrix, by inverse iteration from above.
    const double shift = top_ritz_value() * (1 + 1e-10);
    std::vector<double> pivots(count);
    for (Index j = 0; j < count; ++j) pivots[j] = next_pivot(shift, j, j > 0 ? pivots[j - 1] : 1);
    Vector<double> weights(count);
    std::fill_n(weights.data(), count, 1.0);
    for (int sweep = 0; sweep < 3; ++sweep) {
      for (Index j = 1; j < count; ++j) weights[j] += beta_[j - 1] / pivots[j - 1] * weights[j - 1];
      for (Index j = count - 1; j >= 0; --j) {
        weights[j] = (weights[j] + (j + 1 < count ? beta_[j] * weights[j + 1] : 0)) / pivots[j];
      }
      rescale(weights, 1 / norm_of(weights));
    }
    Matrix<S> vector = zeros<S>(A_.cols(), 1);
    rewind();
    for (Index j = 0; j < count; ++j) {
      add_scaled<S>(to_real<S>(weights[j]), current_.data(), vector.data(), vector.size());
      step();
    }
    return vector;
  }

 private:
  void rewind() {
    products_.replaced();
    current_ = start_;
    previous_ = zeros<S>(A_.cols(), 1);
    alpha_.clear();
    beta_.clear();
  }

  void project(Matrix<S>& x) {
    const Matrix<S> weights = inner_products<S>(V_, x, right_.rows);
    subtract_product<S>(V_, weights, x);
    products_.reduced(AV_, weights);
  }

  void step() {
    set_zero<S>(image_);
    products_.multiply(false, current_, image_);
    const double length = std::sqrt(squared_norm<S>(image_, A_.facts().rows));
    if (!std::isfinite(length)) reject_product();
    alpha_.push_back(length * length);
    if (length == 0) {
      products_.replaced();
      return beta_.push_back(0);
    }
    // Dividing by the length on the way keeps fourth powers out of single precision.
    rescale(image_, 1 / length);
    products_.scaled(1 / length);
    Matrix<S> next = std::move(previous_);
    rescale(next, beta_.empty() ? 0 : beta_.back() / length);
    add_scaled<S>(to_real<S>(length), current_.data(), next.data(), next.size());
    products_.multiply(true, image_, next);
    const double before = squared_norm<S>(next, right_.rows);
    project(next);
    double after = squared_norm<S>(next, right_.rows);
    if (after < before / 4) {
      products_.replaced();
      project(next);
      after = squared_norm<S>(next, right_.rows);
    }
    beta_.push_back(std::sqrt(after) * length);
    if (after > 0) {
      rescale(next, 1 / std::sqrt(after));
      products_.scaled(1 / std::sqrt(after));
    }
    previous_ = std::exchange(current_, std::move(next));
  }

  [[nodiscard]] double top_ritz_value() const {
    return tridiagonal_spectrum(alpha_, {beta_.begin(), beta_.end() - 1}).front().value;
  }

  /// The pivots of t - T are all positive exactly if t is above every Ritz value.
  [[nodiscard]] double next_pivot(double t, Index j, double pivot) const {
    return t - alpha_[j] - (j > 0 ? beta_[j - 1] * beta_[j - 1] / pivot : 0);
  }

  [[nodiscard]] Verdict verdict(double level) const {
    double pivot = 1;
    double polynomial = 1;
    double sum = 1;
    for (Index j = 0; j < steps(); ++j) {
      pivot = next_pivot(level * level, j, pivot);
      if (pivot < 0 || (pivot == 0 && beta_[j] > 0)) return Verdict::above;
      if (beta_[j] == 0) return Verdict::below;
      polynomial *= pivot / beta_[j];
      sum += polynomial * polynomial;
    }
    return sum > 1e12 * static_cast<double>(A_.cols()) ? Verdict::below : Verdict::unknown;
  }

  OperatorRef<S> A_;
  AlternatingProducts<S> products_;
  Matrix<S> V_;
  Matrix<S> AV_;
  Space right_;
  Matrix<S> start_;
  Matrix<S> image_;
  Matrix<S> current_;
  Matrix<S> previous_;
  std::vector<double> alpha_;
  std::vector<double> beta_;
};

struct NormBounds {
  double lower = 0;
  double upper = 0;
};

/// Bounds on |A|_2 that are the relative distance `gap` apart, if 300 steps achieve that.
template <ScalarType S>
NormBounds spectral_norm(const OperatorRef<S>& A, double gap, Random& random) {
  NormProbe<S> probe(A, random);
  probe.tighten(std::max(gap, 100 * epsilon<S>), 300);
  return {probe.lower_bound(), probe.upper_bound()};
}
BLWS_DETAIL_PRECOMPILED(spectral_norm)

/// A quick estimate of |A|_2 from below, to set a scale by.
template <ScalarType S>
double estimate_norm(const OperatorRef<S>& A, Random& random) {
  NormProbe<S> probe(A, random);
  probe.tighten(0.1, 5);
  return probe.lower_bound();
}
BLWS_DETAIL_PRECOMPILED(estimate_norm)

}  // namespace blws::detail
