// blws: the command as a team of one.
#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "team.hpp"

namespace blws::cli {

bool team::is_distributed() { return false; }
int team::rank() { return 0; }
int team::on_this_machine() { return 1; }
int team::size() { return 1; }
io::RowBand team::band(Index total_rows) { return {0, total_rows}; }
void team::together(const std::function<void()>& work) { work(); }
void team::sum(std::vector<double>& /*values*/) {}
bool team::speaks_for_failure() { return true; }

template <ScalarType S>
PartialSvd<S> Solve<S>::svd(const OperatorRef<S>& A, Index k, const PartialSvdOptions& options,
                            const Arguments& arguments) {
  return with_backend<S>(arguments,
                         [&](auto backend) { return blws::partial_svd(A, k, options, backend); });
}

template <ScalarType S>
RobustPca<S> Solve<S>::rpca(const Matrix<S>& D, const RobustPcaOptions& options,
                            const Arguments& arguments) {
  return with_backend<S>(arguments,
                         [&](auto backend) { return blws::robust_pca(D, options, backend); });
}

template <ScalarType S>
Cleaning<S> Solve<S>::clean(const Matrix<S>& D, const Categories& categories,
                            const CleanOptions& options, const Arguments& arguments) {
  return with_backend<S>(
      arguments, [&](auto backend) { return blws::clean(D, categories, options, backend); });
}

template <ScalarType S>
Completion<S> Solve<S>::complete(const Observations<S>& seen, const Categories& categories,
                                 const CompletionOptions& options, const Arguments& arguments) {
  return with_backend<S>(
      arguments, [&](auto backend) { return blws::complete(seen, categories, options, backend); });
}

template struct Solve<float>;
template struct Solve<double>;
template struct Solve<std::complex<float>>;
template struct Solve<std::complex<double>>;

}  // namespace blws::cli

int main(int argc, char** argv) { return blws::cli::run(argc, argv); }
