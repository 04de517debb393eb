#pragma once

#include "blws/operators/sparse_plus_low_rank.hpp"
#include "blws/solvers/detail/completion/continuation.hpp"
#include "blws/solvers/detail/completion/factor_steps.hpp"
#include "blws/solvers/detail/completion/momentum.hpp"
#include "blws/solvers/detail/completion/problem.hpp"

namespace blws::detail {

/// A point X for min |target - P(X)|^2 / 2 + lambda |X|_*, and the two ways to improve it.
template <ScalarType S>
class ProximalIterate {
 public:
  ProximalIterate(CompletionRun<S>& run, const CompletionProblem<S>& problem, LowRank<S> start,
                  bool long_steps)
      : X(std::move(start)),
        run_(run),
        problem_(problem),
        map_(problem.map),
        coarse_map_(map_.coarse()),
        step_(long_steps ? 1 / map_.peak_density : 1) {
    refresh();
  }

  /// X = shrink(Z + step P*(target - P(Z)), step lambda). `accuracy` is the stationarity that the
  /// SVD must not blur.
  ProximalStep threshold(const SearchPoint<S>& Z, double lambda, double accuracy, bool verify) {
    const double before = objective(lambda);
    const SparsePlusLowRank<S> sum(map_.adjoint(Z.residual), Z.L, Z.R, step_);
    const double tau = step_ * lambda;
    const OperatorRef<S> W = with_magnitude<S>(sum, tau + (X.rank() > 0 ? X.s[0] : 0));
    Shrunk<S> next = shrink_gradually<S>(run_, W, tau, X.rank(),
                                         accuracy * tau * std::sqrt(X.rank() + 1), verify);

    const double last_move = std::exchange(move_, distance<S>(next, X, map_.reduction));
    // What rounding alone moves X by is no sign of progress left to make, unless it would hide
    // the test altogether.
    const double rounding = step_rounding * norm_of(next.s);
    const double size = tau * std::sqrt(static_cast<double>(std::max<Index>(next.rank(), 1)));
    ProximalStep result{
        ratio(std::max(0.0, move_ + Z.beta * last_move - std::min(rounding, most_rounding * size)),
              size),
        next.report.converged() && !next.capped, next.rank() > X.rank()};
    X = std::move(next);
    refresh();

    // A step of 1 without momentum never raises the objective, so a rise backs off toward that.
    const double noise = step_rounding * (before + std::sqrt(misfit) * problem_.norm);
    result.objective_rose = objective(lambda) > before + noise;
    if (result.objective_rose) step_ = std::max(1.0, step_ / 2);
    return result;
  }

  /// Steps on the factors, until the stationarity at this rank is about `accuracy`.
  void step_on_factors(double lambda, double accuracy) {
    if (run_.options.factor_steps == 0 || X.rank() == 0) return;
    const double goal = accuracy * lambda * std::sqrt(static_cast<double>(X.rank()));
    const bool coarse =
        coarse_map_ && single_suffices<S>(goal / (map_.peak_density * norm_of(X.s)));
    const Vector<Real<S>> roots = roots_of(X.s);
    Matrix<S> L = scaled_columns<S>(X.U, roots);
    Matrix<S> R = scaled_columns<S>(X.V, roots);
    X = {};
    const Index max_steps = run_.options.factor_steps;
    const Index steps = coarse ? coarse_steps(L, R, lambda, goal)
                               : factor_steps<S>(map_, L, R, residual, lambda, goal, max_steps);
    run_.progress.report.products += 2 * steps * roots.size();
    X = svd_of_product<S>(std::move(L), std::move(R), {map_.reduction, &run_.random});
    X.truncate(count_above(X.s, 0));
    if (coarse) {
      refresh();
    } else {
      misfit = problem_.dot(residual.data(), residual.data());
    }
    run_.backend.warm_start(X);
  }

  /// ADM's multiplier update: target = b + factor * residual.
  void shift_target(double factor) {
    if (shifted_.size() == 0) shifted_ = problem_.times(1);
    for_each_range(map_.size, 1, [&](Range range) {
      for (Index k = range.begin; k < range.end(); ++k) {
        const S next = problem_.data[k] + residual[k] * to_real<S>(factor);
        residual[k] += next - std::exchange(shifted_[k], next);
      }
    });
    misfit = problem_.dot(residual.data(), residual.data());
  }

  /// |b - P(X)|.
  [[nodiscard]] double infeasibility() const {
    const Sums<1> squares = sum_over_ranges<1>(map_.size, 1, [&](Range r) {
      double sum = 0;
      for (Index k = r.begin; k < r.end(); ++k)
        sum += Eigen::numext::abs2(problem_.data[k] - target()[k] + residual[k]);
      return Sums<1>{{sum}};
    });
    return std::sqrt(map_.reduction.sum(squares[0]));
  }

  [[nodiscard]] double objective(double lambda) const {
    return misfit / 2 + lambda * nuclear_norm(X);
  }

  /// Recomputes the residual from X.
  void refresh() { misfit = problem_.misfit(X, target(), residual); }

  void fields(Archive& archive) {
    archive.factors(X);
    archive.matrix(shifted_);
    archive.numbers(step_);
  }

  LowRank<S> X;
  Vector<S> residual;
  double misfit = 0;

 private:
  /// The relative error of a thresholding step.
  static constexpr double step_rounding = 16 * epsilon<S>;
  /// The most stationarity that is put down to rounding.
  static constexpr double most_rounding = 0.02;

  /// Single precision halves the memory traffic, which is what limits these steps.
  Index coarse_steps(Matrix<S>& L, Matrix<S>& R, double lambda, double goal) {
    using T = Single<S>;
    Matrix<T> left = converted<T, S>(L);
    Matrix<T> right = converted<T, S>(R);
    Vector<T> misfits;
    resize_large(misfits, map_.size);
    convert<T, S>(residual, misfits);
    const Index steps = factor_steps<T>(*coarse_map_, left, right, misfits, lambda, goal,
                                        run_.options.factor_steps);
    convert<S, T>(left, L);
    convert<S, T>(right, R);
    return steps;
  }

  [[nodiscard]] const S* target() const {
    return shifted_.size() > 0 ? shifted_.data() : problem_.data;
  }

  CompletionRun<S>& run_;
  const CompletionProblem<S>& problem_;
  MeasurementMap<S>& map_;
  std::unique_ptr<MeasurementMap<Single<S>>> coarse_map_;
  double step_;
  double move_ = 0;
  Vector<S> shifted_;
};

}  // namespace blws::detail
