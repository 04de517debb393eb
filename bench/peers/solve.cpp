// This library's side of the comparison, and the steepest descent that runs on its kernels.

#include "blws/blws.hpp"
#include "files.hpp"
#include "steepest_descent.hpp"

namespace {

/// Times a whole call, checks of the input included.
peers::Answer timed(const std::function<blws::LowRank<double>()>& call) {
  const blws::detail::Stopwatch clock;
  blws::LowRank<double> X = call();
  return {std::move(X), clock.seconds()};
}

const blws::LowRank<double>& checked(const blws::LowRank<double>& X, const blws::Report& report) {
  if (!report.converged()) throw std::runtime_error("the solver did not converge");
  return X;
}

template <blws::MatrixLike T>
peers::Answer svd(const T& A, const peers::Job& job) {
  const auto k = static_cast<blws::Index>(job.number);
  const blws::PartialSvdOptions options{.tolerance = job.tolerance};
  return timed([&] {
    auto found = job.task.ends_with("lanczos")
                     ? blws::partial_svd(A, k, options, blws::LanczosSvd<double>())
                     : blws::partial_svd(A, k, options);
    checked(found, found.report);
    return blws::LowRank<double>(std::move(found));
  });
}

peers::Answer solve(const peers::Job& job) {
  if (job.task.starts_with("dense")) return svd(job.input, job);
  if (job.task.starts_with("sparse")) return svd(job.sparse(), job);
  if (job.task.starts_with("rpca")) {
    // The number is an iteration limit, to trace error against time; 0 is the default call.
    blws::RobustPcaOptions options;
    if (job.task.ends_with("plain")) options.factor_steps = 0;
    if (job.number > 0) options.max_iterations = static_cast<blws::Index>(job.number);
    return timed([&] {
      const auto fit = blws::robust_pca(job.input, options);
      return job.number > 0 ? fit.low_rank : checked(fit.low_rank, fit.report);
    });
  }
  const blws::Observations<double> seen(job.sparse());
  if (job.task == "descent") {
    return timed(
        [&] { return peers::steepest_descent(seen, static_cast<blws::Index>(job.number), 1e-4); });
  }
  return timed([&] {
    const auto fit = blws::complete(seen, {.lambda = 0, .tolerance = job.number});
    return checked(fit.low_rank, fit.report);
  });
}

}  // namespace

int main(int argc, char** argv) { return peers::serve(argc, argv, solve); }
