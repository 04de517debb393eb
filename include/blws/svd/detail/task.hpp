#pragma once

#include <algorithm>

#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/svd/backend.hpp"
#include "blws/svd/detail/costs.hpp"

namespace blws::detail {

template <ScalarType S>
void validate(const OperatorRef<S>& A, const SvdRequest& request) {
  require_nonempty("the matrix", total_rows(A), A.cols());
  require_between("k, the count of triplets,", request.count, 0, shorter_side(A));
  require_at_least("threshold", request.threshold, 0);
  require_at_least("tolerance", request.tolerance, 0);
  require_at_least("absolute_tolerance", request.absolute_tolerance, 0);
  require_at_least("max_iterations", static_cast<double>(request.max_iterations), 1);
}

/// What rounding leaves of a triplet's residual, over the largest value.
template <ScalarType S>
double least_residual(const OperatorRef<S>& A, double rounding) {
  return rounding * (32 + std::sqrt(std::max(total_rows(A), A.cols())));
}

/// One call of a backend: the operator, scaled so that squares are safe, and the request in the
/// same units, with the tests that all backends share.
template <ScalarType S>
class SvdTask {
 public:
  SvdTask(const OperatorRef<S>& matrix, const SvdRequest& asked, Random& random)
      : A(matrix),
        request(asked),
        left{A.facts().rows, &random},
        right{A.facts().rows.replicated(), &random} {
    validate(A, request);
    A = counted(A, &report.products);
    const std::optional<double> magnitude = A.facts().magnitude;
    scale_ = normalising_scale<S>(magnitude ? *magnitude : probe_magnitude());
    A = scaled(A, scale_);
    request.absolute_tolerance *= scale_;
    // Rounded once, so that comparisons agree in either precision.
    if (request.threshold) request.threshold = to_real<S>(*request.threshold * scale_);
    request.max_count = std::clamp(request.max_count, request.count, shorter_side(A));
    if (!request.threshold) request.max_count = request.count;
    report.status = Status::converged;
  }

  SvdTask(const SvdTask&) = delete;
  SvdTask& operator=(const SvdTask&) = delete;

  /// -1 if there is none.
  [[nodiscard]] double threshold() const { return request.threshold.value_or(-1); }

  /// The residual allowed when the largest singular value is `top`.
  [[nodiscard]] double tolerance(double top) const {
    const double rounding = least_residual(A, A.facts().rounding);
    const double relative = request.tolerance.value_or(by_precision<S>(1e-10, 1e-5));
    return std::max(relative, rounding) * std::max(top, least_top);
  }

  /// How many triplets the answer has, judging by these Ritz values; it may be more than they are.
  [[nodiscard]] Index wanted(const Vector<Real<S>>& values) const {
    if (!request.threshold) return request.count;
    return std::min(request.max_count, count_above(values, threshold()) + 1);
  }

  /// The wanted triplets' residuals in units of the tolerance: at most 1 is done. A value that is
  /// further below the threshold than its residual counts as exact.
  [[nodiscard]] double lag(const Vector<Real<S>>& values, const Vector<double>& residuals) const {
    const Index count = wanted(values);
    if (count > values.size()) return infinity;
    double worst = 0;
    double worst_kept = 0;
    double squares = 0;
    for (Index i = 0; i < count; ++i) {
      const double excess = residuals[i] - std::max(0.0, threshold() - values[i]);
      if (excess <= 0) continue;
      worst = std::max(worst, excess);
      if (values[i] > threshold()) worst_kept = worst;
      squares += excess * excess;
    }
    if (worst == 0) return 0;
    const double together = std::max(std::sqrt(squares) / request.absolute_tolerance,
                                     worst_kept / (loosest * values[0]));
    return std::min(worst / tolerance(values[0]), together);
  }

  /// Those that are wanted and above the threshold.
  [[nodiscard]] Index kept_of(const Vector<Real<S>>& values) const {
    return std::min(wanted(values), count_above(values, threshold()));
  }

  /// What no value that is left out may exceed: the threshold, or the last if no more are wanted.
  [[nodiscard]] double edge(const Vector<Real<S>>& values) const {
    const Index kept = kept_of(values);
    return kept == request.max_count ? values[kept - 1] : threshold();
  }

  /// By how much one may exceed it all the same.
  [[nodiscard]] double allowed_miss(double top) const {
    return std::max(tolerance(top), request.absolute_tolerance);
  }

  /// Reports the worst residual of the triplets that are kept.
  void report_residuals(const Vector<Real<S>>& values, const Vector<double>& residuals) {
    report_residual(largest_magnitude(residuals.data(), kept_of(values)), values[0]);
  }

  /// None is known to be less than rounding, and a report of 0 says that none is known at all.
  void report_residual(double worst, double top) {
    report.primal_residual = top > 0 ? std::max(worst / top, epsilon<S>) : 0;
  }

  /// How far from orthonormal a basis may be: it changes the result by that share of the matrix.
  [[nodiscard]] double allowed_skew() const {
    return request.absolute_tolerance /
           (4 * A.facts().scale * A.facts().magnitude.value_or(infinity));
  }

  /// The goal of an inner dense SVD. Only verified results must be orthonormal to rounding.
  [[nodiscard]] TallSvdGoal goal(Index count) const {
    return {
        .count = count,
        .threshold = std::max(threshold(), 0.0),
        .tolerance = request.absolute_tolerance / (8 * std::sqrt(static_cast<double>(count + 1))),
        .slack = request.verify ? 0 : by_precision<S>(1e-7, 1e-5)};
  }

  /// Counts an iteration. False, with the status set, if it must be the last.
  bool proceed(double current_lag, double top) {
    ++report.iterations;
    if (request.callback) {
      Report progress = report;
      progress.status = Status::iteration_limit;
      progress.rank = request.count;
      progress.primal_residual = top > 0 ? std::min(1.0, current_lag * tolerance(top) / top) : 0;
      progress.seconds = clock_.seconds();
      if (request.callback(progress) == Control::cancel) report.status = Status::cancelled;
    }
    if (report.converged() && (report.iterations >= request.max_iterations || effort.exceeded())) {
      report.status = Status::iteration_limit;
    }
    return report.converged();
  }

  /// The result in the caller's units.
  PartialSvd<S> finish(LowRank<S> svd) {
    svd.truncate(wanted(svd.s));
    rescale(svd.s, 1 / scale_);
    if (request.verify) fix_signs(svd);
    report.iterations = std::max<Index>(report.iterations, 1);
    report.rank = svd.rank();
    report.objective = sum_of(svd.s);
    report.seconds = clock_.seconds();
    return {std::move(svd), report, verified};
  }

  OperatorRef<S> A;
  SvdRequest request;
  Space left;
  Space right;
  Report report;
  Effort effort{};
  bool complete = false;  ///< Whether the method itself has shown that no value was missed.
  bool verified = false;  ///< Whether that is known, and the residuals have been measured.
  /// Limits each kept triplet's residual under the absolute tolerance, relative to the largest
  /// value.
  double loosest = 1e6;
  /// The largest singular value, if it was projected out of the operator.
  double least_top = 0;

 private:
  double probe_magnitude() {
    Matrix<S> x = right.gaussian<S>(A.cols(), 1);
    rescale(x, 1 / std::sqrt(sum_of_squares(x.data(), x.size())));
    const Matrix<S> y = image(A, x);
    const double largest = left.rows.max(largest_magnitude(y.data(), y.size()));
    if (largest == infinity) reject_product();
    return largest;
  }

  double scale_ = 1;
  Stopwatch clock_;
};

/// Ritz triplets with their residuals, exact or estimated.
template <ScalarType S>
struct RitzTriplets : LowRank<S> {
  Vector<double> residuals{};
};

}  // namespace blws::detail
