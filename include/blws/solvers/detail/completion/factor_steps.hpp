#pragma once

#include <array>
#include <cmath>

#include "blws/kernels/large_pages.hpp"
#include "blws/solvers/detail/completion/measurement_map.hpp"

namespace blws::detail {

/// The first minimum in t > 0 of c[0] t + c[1] t^2 + c[2] t^3 + c[3] t^4, or 0 if it does not fall.
inline double minimise_quartic(const std::array<double, 4>& c) {
  const auto slope = [&](double t) {
    return c[0] + t * (2 * c[1] + t * (3 * c[2] + t * 4 * c[3]));
  };
  if (!(c[0] < 0)) return 0;
  double low = 0;
  double high = 1.0 / 64;
  while (slope(high) < 0 && high < 1e6) low = std::exchange(high, 2 * high);
  for (int i = 0; i < 50; ++i) (slope((low + high) / 2) < 0 ? low : high) = (low + high) / 2;
  return low;
}

/// Preconditioned conjugate gradients on |b - P(L R*)|^2 / 2 + lambda (|L|^2 + |R|^2) / 2, which at
/// a fixed rank has the minimum of the convex problem. They need no SVD and take far longer steps
/// than thresholding can. They only ever lower the objective: thresholding still sets the rank and
/// decides when the convex problem is solved.
template <ScalarType S>
class FactorSteps {
 public:
  explicit FactorSteps(MeasurementMap<S>& map) : map_(map) {}

  /// Improves L R*, whose residual b - P(L R*) is kept up to date, until the gradient is about
  /// `goal`. Returns the number of steps.
  Index run(Matrix<S>& L, Matrix<S>& R, Vector<S>& residual, double lambda, double goal,
            Index max_steps) {
    resize_large(linear_, map_.size);
    resize_large(quadratic_, map_.size);
    Side left(std::move(L), map_.reduction);
    Side right(std::move(R), map_.reduction.replicated());
    std::tie(left.curvature, right.curvature) =
        map_.curvatures(left.factor, right.factor, linear_.data());

    Index steps = 0;
    for (double previous = 0; steps < max_steps;) {
      const OperatorRef<S> misfit = map_.adjoint(residual.data());
      misfit.apply(right.factor, left.pull);
      misfit.apply_adjoint(left.factor, right.pull);
      ++steps;
      // Polak and Ribiere's beta, with a restart where it is negative.
      const Sums<2> sums = left.precondition(lambda) + right.precondition(lambda);
      if (!(sums[0] > 0)) break;
      const double beta = previous > 0 ? std::max(0.0, (sums[0] - sums[1]) / previous) : 0;
      const double contraction = previous > 0 ? std::min(1.0, sums[0] / previous) : 1;
      previous = sums[0];
      if (!line_search(left, right, left.turn(beta) + right.turn(beta), lambda, residual)) break;
      if (sums[0] * contraction * map_.peak_density <= goal * goal) break;
    }
    L = std::move(left.factor);
    R = std::move(right.factor);
    return steps;
  }

 private:
  /// One factor and its vectors.
  struct Side {
    Side(Matrix<S> start, const Reduction& reduction)
        : factor(std::move(start)),
          pull(factor.rows(), factor.cols()),
          descent(Matrix<S>::Zero(factor.rows(), factor.cols())),
          direction(descent),
          rows(reduction) {}

    /// Sums what body(column, rows) returns. Every process updates all its rows, but adds only
    /// its share of replicated ones.
    template <std::invocable<Index, Range> Body>
    Sums<2> sum(const Body& body) {
      const Range mine = rows.share(factor.rows());
      Sums<2> sums = sum_over_ranges<2>(factor.cols(), factor.rows(), [&](Range columns) {
        Sums<2> part = Sums<2>::Zero();
        for (Index j = columns.begin; j < columns.end(); ++j) {
          body(j, Range{0, mine.begin});
          part += body(j, mine);
          body(j, Range{mine.end(), factor.rows() - mine.end()});
        }
        return part;
      });
      rows.sum(sums.data(), sums.size());
      return sums;
    }

    /// Turns `pull` into the negative gradient g, and `descent` into the preconditioned z.
    /// Returns <g, z> and <g, previous z>.
    Sums<2> precondition(double lambda) {
      return sum([&, weight = to_real<S>(lambda)](Index j, Range r) {
        auto g = pull.col(j).segment(r.begin, r.size);
        auto z = descent.col(j).segment(r.begin, r.size);
        g -= factor.col(j).segment(r.begin, r.size) * weight;
        const double before = std::real(g.dot(z));
        z.array() = g.array() / (curvature.col(j).segment(r.begin, r.size).array().real() + weight);
        return Sums<2>(std::real(g.dot(z)), before);
      });
    }

    /// Sets the new direction d, and returns <factor, d> and |d|^2.
    Sums<2> turn(double beta) {
      return sum([&](Index j, Range r) {
        auto d = direction.col(j).segment(r.begin, r.size);
        d = descent.col(j).segment(r.begin, r.size) + d * to_real<S>(beta);
        return Sums<2>(std::real(factor.col(j).segment(r.begin, r.size).dot(d)), d.squaredNorm());
      });
    }

    void advance(double t) {
      combine<S>(1, factor.data(), t, direction.data(), factor.data(), factor.size());
    }

    Matrix<S> factor;
    Matrix<S> curvature;
    Matrix<S> pull;
    Matrix<S> descent;
    Matrix<S> direction;
    Reduction rows;
  };

  /// Along the direction the residual is r - t a - t^2 b, so the objective is a quartic in t.
  bool line_search(Side& left, Side& right, const Sums<2>& ridge, double lambda,
                   Vector<S>& residual) {
    map_.measure_line({left.factor, right.factor, left.direction, right.direction}, linear_.data(),
                      quadratic_.data());
    Sums<5> dots = sum_over_ranges<5>(map_.size, 1, [&](Range range) {
      const auto r = residual.segment(range.begin, range.size);
      const auto a = linear_.segment(range.begin, range.size);
      const auto b = quadratic_.segment(range.begin, range.size);
      return Sums<5>{std::real(r.dot(a)), a.squaredNorm(), std::real(r.dot(b)), std::real(a.dot(b)),
                     b.squaredNorm()};
    });
    map_.reduction.sum(dots.data(), dots.size());
    const double t =
        minimise_quartic({lambda * ridge[0] - dots[0], (dots[1] + lambda * ridge[1]) / 2 - dots[2],
                          dots[3], dots[4] / 2});
    left.advance(t);
    right.advance(t);
    for_each_range(map_.size, 1, [&](Range r) {
      residual.segment(r.begin, r.size) -= linear_.segment(r.begin, r.size) * to_real<S>(t) +
                                           quadratic_.segment(r.begin, r.size) * to_real<S>(t * t);
    });
    return t > 0;
  }

  MeasurementMap<S>& map_;
  Vector<S> linear_;
  Vector<S> quadratic_;
};

template <ScalarType S>
Index factor_steps(MeasurementMap<S>& map, Matrix<S>& L, Matrix<S>& R, Vector<S>& residual,
                   double lambda, double goal, Index max_steps) {
  return FactorSteps<S>(map).run(L, R, residual, lambda, goal, max_steps);
}

}  // namespace blws::detail
