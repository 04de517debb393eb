#pragma once

#include "arguments.hpp"
#include "blws/blws.hpp"

namespace blws::cli {

/// The library's calls on this process's rows, with the backend that the flags name.
/// serial.cpp and distributed.cpp each define them.
template <ScalarType S>
struct Solve {
  static PartialSvd<S> svd(const OperatorRef<S>& A, Index k, const PartialSvdOptions& options,
                           const Arguments& arguments);
  static RobustPca<S> rpca(const Matrix<S>& D, const RobustPcaOptions& options,
                           const Arguments& arguments);
  static Cleaning<S> clean(const Matrix<S>& D, const Categories& categories,
                           const CleanOptions& options, const Arguments& arguments);
  static Completion<S> complete(const Observations<S>& seen, const Categories& categories,
                                const CompletionOptions& options, const Arguments& arguments);
};

/// Calls `solve` with any backend but FullSvd, which only the serial command has.
template <ScalarType S, std::invocable<AutoSvd<S>> Call>
auto with_iterative_backend(const Arguments& arguments, const Call& solve) {
  if (arguments.svd == "lanczos") return solve(LanczosSvd<S>({.seed = arguments.seed}));
  if (arguments.svd == "blws" || arguments.preset == "paper" || arguments.step == "paper") {
    const BlwsStep step = arguments.step == "paper" ? BlwsStep::paper : BlwsStep::one_sided;
    return solve(BlwsSvd<S>({.step = step, .seed = arguments.seed}));
  }
  return solve(AutoSvd<S>({.seed = arguments.seed}));
}

template <ScalarType S, std::invocable<FullSvd<S>> Call>
auto with_backend(const Arguments& arguments, const Call& solve) {
  return arguments.svd == "full" ? solve(FullSvd<S>())
                                 : with_iterative_backend<S>(arguments, solve);
}

}  // namespace blws::cli
