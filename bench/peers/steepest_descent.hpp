#pragma once

#include "blws/blws.hpp"

namespace peers {

/// Scaled alternating steepest descent (Tanner and Wei, 2016) on this library's kernels, from a
/// rough truncated SVD. It is told the rank, and proves nothing about its answer.
inline blws::LowRank<double> steepest_descent(const blws::Observations<double>& seen,
                                              blws::Index rank, double tolerance) {
  using namespace blws::detail;
  using Eigen::MatrixXd;
  Sampling<double> map(seen, {});
  const CompletionProblem<double> problem(map, seen.values().data());
  blws::LowRank<double> start = blws::BlwsSvd<double>().compute(
      map.adjoint(problem.data),
      {.count = rank, .absolute_tolerance = problem.norm / 30, .verify = false});
  start.s /= map.density;
  Eigen::VectorXd residual;
  problem.misfit(start, problem.data, residual);
  MatrixXd L = scaled_columns<double>(start.U, start.s);
  MatrixXd R = start.V;
  Eigen::VectorXd change(map.size);

  const auto half_step = [&](MatrixXd& moving, const MatrixXd& fixed, bool left) {
    MatrixXd gradient(moving.rows(), rank);
    const auto misfit = map.adjoint(residual.data());
    left ? misfit.apply(fixed, gradient) : misfit.apply_adjoint(fixed, gradient);
    const MatrixXd inverse = cholesky_pass<double>(lower_gram<double>(fixed, {})).inverse;
    const MatrixXd direction =
        product<double>(gradient, product<double>(inverse, inverse, Form::adjoint_right));
    map.measure(left ? direction : fixed, left ? fixed : direction, nullptr, 1, change.data());
    const double step = real_dot(gradient.data(), direction.data(), gradient.size(), {}) /
                        problem.dot(change.data(), change.data());
    combine(1, moving.data(), step, direction.data(), moving.data(), moving.size());
    combine(1, residual.data(), -step, change.data(), residual.data(), map.size);
  };
  for (int iteration = 0; iteration < 1000; ++iteration) {
    half_step(L, R, true);
    half_step(R, L, false);
    if (std::sqrt(problem.dot(residual.data(), residual.data())) <= tolerance * problem.norm) break;
  }
  return {L, Eigen::VectorXd::Ones(rank), R};
}

}  // namespace peers
