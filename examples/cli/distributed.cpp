// blws-mpi: the command with a band of rows in each process.
#include <iostream>
#include <thread>

#include "blws/mpi/mpi.hpp"
#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "team.hpp"

namespace blws::cli {
namespace {

std::optional<mpi::Communicator> world;

/// Apart from all other traffic, because a process may fail while the others are in a reduction.
MPI_Comm failures = MPI_COMM_NULL;

bool fails_alone = false;
int neighbours = 1;

}  // namespace

bool team::is_distributed() { return true; }
int team::rank() { return world->rank(); }
int team::on_this_machine() { return neighbours; }
int team::size() { return world->size(); }
void team::together(const std::function<void()>& work) { world->together(work); }

io::RowBand team::band(Index total_rows) {
  const auto [first, rows] = mpi::even_band(total_rows, *world);
  return {first, rows};
}

void team::sum(std::vector<double>& values) {
  world->bands(0, 0).sum(values.data(), std::ssize(values));
}

// Errors are shared, so normally all processes arrive here. One that runs out of memory between
// two reductions arrives alone; it then speaks, and ends the others.
bool team::speaks_for_failure() {
  MPI_Request arrival = MPI_REQUEST_NULL;
  MPI_Ibarrier(failures, &arrival);
  int all_arrived = 0;
  for (const detail::Stopwatch clock; all_arrived == 0 && clock.seconds() < 20;) {
    MPI_Test(&arrival, &all_arrived, MPI_STATUS_IGNORE);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  fails_alone = all_arrived == 0;
  return fails_alone || is_leader();
}

template <ScalarType S>
PartialSvd<S> Solve<S>::svd(const OperatorRef<S>& A, Index k, const PartialSvdOptions& options,
                            const Arguments& arguments) {
  return with_iterative_backend<S>(
      arguments, [&](auto backend) { return mpi::partial_svd(*world, A, k, options, backend); });
}

template <ScalarType S>
RobustPca<S> Solve<S>::rpca(const Matrix<S>& D, const RobustPcaOptions& options,
                            const Arguments& arguments) {
  return with_iterative_backend<S>(
      arguments, [&](auto backend) { return mpi::robust_pca(*world, D, options, backend); });
}

template <ScalarType S>
Cleaning<S> Solve<S>::clean(const Matrix<S>& D, const Categories& /*categories*/,
                            const CleanOptions& options, const Arguments& arguments) {
  return with_iterative_backend<S>(
      arguments, [&](auto backend) { return mpi::clean(*world, D, options, backend); });
}

template <ScalarType S>
Completion<S> Solve<S>::complete(const Observations<S>& seen, const Categories& /*categories*/,
                                 const CompletionOptions& options, const Arguments& arguments) {
  return with_iterative_backend<S>(
      arguments, [&](auto backend) { return mpi::complete(*world, seen, options, backend); });
}

template struct Solve<float>;
template struct Solve<double>;
template struct Solve<std::complex<float>>;
template struct Solve<std::complex<double>>;

}  // namespace blws::cli

int main(int argc, char** argv) try {
  using namespace blws::cli;
  // The library sleeps while it waits on a crowded machine; Open MPI's own yielding would undo
  // that.
  setenv("OMPI_MCA_mpi_yield_when_idle", "0", 0);  // NOLINT(concurrency-mt-unsafe): one thread.
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_dup(MPI_COMM_WORLD, &failures);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours);
  MPI_Comm_free(&machine);
  world.emplace(MPI_COMM_WORLD);
  const int code = run(argc, argv);
  if (fails_alone) MPI_Abort(MPI_COMM_WORLD, code);
  world.reset();
  MPI_Comm_free(&failures);
  MPI_Finalize();
  return code;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return blws::cli::exit_bad_input;
}
