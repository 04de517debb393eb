#pragma once

#include <array>
#include <cmath>

#include "blws/kernels/arrays/large_pages.hpp"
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
      misfit.multiply(Form::plain, right.factor, left.pull);
      misfit.multiply(Form::adjoint_left, left.factor, right.pull);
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
          descent(zeros<S>(factor.rows(), factor.cols())),
          direction(descent),
          rows(reduction) {}

    /// Sums what body(position, count) returns for runs of entries. Every process updates all its
    /// rows, but adds only its share of replicated ones.
    Sums<2> sum(FunctionRef<Sums<2>(Index, Index)> body) {
      const Range mine = rows.share(factor.rows());
      Sums<2> sums = sum_over_ranges<2>(factor.cols(), factor.rows(), [&](Range columns) {
        Sums<2> part{};
        for (Index j = columns.begin; j < columns.end(); ++j) {
          const Index top = j * factor.rows();
          body(top, mine.begin);
          part += body(top + mine.begin, mine.size);
          body(top + mine.end(), factor.rows() - mine.end());
        }
        return part;
      });
      rows.sum(sums.data(), 2);
      return sums;
    }

    /// Turns `pull` into the negative gradient g, and `descent` into the preconditioned z.
    /// Returns <g, z> and <g, previous z>.
    Sums<2> precondition(double lambda) {
      return sum([&, weight = to_real<S>(lambda)](Index at, Index count) {
        S* g = pull.data() + at;
        S* z = descent.data() + at;
        add_scaled<S>(-weight, factor.data() + at, g, count);
        const double before = real_dot(g, z, count);
        divide_entries<S>(g, curvature.data() + at, weight, z, count);
        return Sums<2>{{real_dot(g, z, count), before}};
      });
    }

    /// Sets the new direction d, and returns <factor, d> and |d|^2.
    Sums<2> turn(double beta) {
      return sum([&](Index at, Index count) {
        S* d = direction.data() + at;
        copy_scaled(beta, d, d, count);
        add_scaled<S>(1, descent.data() + at, d, count);
        return Sums<2>{{real_dot(factor.data() + at, d, count), sum_of_squares(d, count)}};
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
      const S* r = residual.data() + range.begin;
      const S* a = linear_.data() + range.begin;
      const S* b = quadratic_.data() + range.begin;
      const Index n = range.size;
      return Sums<5>{{real_dot(r, a, n), real_dot(a, a, n), real_dot(r, b, n), real_dot(a, b, n),
                      real_dot(b, b, n)}};
    });
    map_.reduction.sum(dots.data(), 5);
    const double t =
        minimise_quartic({lambda * ridge[0] - dots[0], (dots[1] + lambda * ridge[1]) / 2 - dots[2],
                          dots[3], dots[4] / 2});
    left.advance(t);
    right.advance(t);
    for_each_run(map_.size, [&](Range r) {
      add_scaled<S>(to_real<S>(-t), linear_.data() + r.begin, residual.data() + r.begin, r.size);
      add_scaled<S>(to_real<S>(-t * t), quadratic_.data() + r.begin, residual.data() + r.begin,
                    r.size);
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
BLWS_DETAIL_PRECOMPILED(factor_steps)

}  // namespace blws::detail
