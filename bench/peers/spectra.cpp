// Spectra's partial SVD.

#include <Spectra/contrib/PartialSVDSolver.h>

#include "blws/core/report.hpp"
#include "files.hpp"

namespace {

template <class T>
requires std::derived_from<T, Eigen::EigenBase<T>> peers::Answer svd(const T& A,
                                                                     const peers::Job& job) {
  const auto k = static_cast<Eigen::Index>(job.number);
  const blws::detail::Stopwatch clock;
  Spectra::PartialSVDSolver<T> solver(A, k, std::max<Eigen::Index>(2 * k + 1, 40));
  solver.compute(1000, job.tolerance);
  blws::LowRank<double> X{solver.matrix_U(k), solver.singular_values(), solver.matrix_V(k)};
  return {std::move(X), clock.seconds()};
}

}  // namespace

int main(int argc, char** argv) {
  return peers::serve(argc, argv, [](const peers::Job& job) {
    return job.task == "dense" ? svd(job.input, job) : svd(job.sparse(), job);
  });
}
