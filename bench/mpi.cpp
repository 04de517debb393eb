// Table 1 at m = 2000 and Table 2 at m = 30000 over however many processes were started.

#include "blws/mpi/mpi.hpp"
#include "harness.hpp"

namespace {

using namespace bench;
using blws::mpi::Communicator;

blws::detail::Range own_rows(Index m, const Communicator& comm) {
  const blws::mpi::Band band = blws::mpi::even_band(m, comm);
  return {band.first, band.rows};
}

/// Runs solve(callback), and prints its figures with the traffic of the median iteration.
template <std::invocable<blws::Callback> Solve>
void measure(const Communicator& comm, std::string_view name, const planted::Factors<double>& truth,
             const Solve& solve) {
  std::vector<std::pair<Index, Index>> traffic;
  blws::mpi::Traffic last = comm.traffic();
  const auto fit = solve([&](const blws::Report& /*report*/) {
    traffic.emplace_back(comm.traffic().bytes - last.bytes,
                         comm.traffic().messages - last.messages);
    last = comm.traffic();
    return blws::Control::proceed;
  });
  const blws::detail::Reduction rows = comm.bands(truth.L.rows(), truth.R.rows());
  const double megabytes = rows.max(peak_megabytes());
  const double error = truth.error(fit.low_rank, rows);
  std::sort(traffic.begin(), traffic.end());
  const auto [bytes, messages] = traffic[traffic.size() / 2];
  if (comm.rank() > 0) return;
  fmt::print("| {} | {} | {:.2f} | {} | {} | {:.2e} | {:.0f} | {} | {:.2f} |\n", name, comm.size(),
             fit.report.seconds, fit.report.iterations, fit.report.rank, error, megabytes, messages,
             static_cast<double>(bytes) / 1e6);
}

void run(const Communicator& comm) {
  if (comm.rank() == 0) {
    fmt::print("An idle process holds {:.0f} MB.\n", peak_megabytes());
    fmt::print(
        "| problem | processes | seconds | iterations | rank | error | peak MB | messages | MB "
        "sent |\n");
  }
  {
    const planted::Corrupted problem(own_rows(2000, comm), 2000, 200, 0.1);
    measure(comm, "Table 1, m = 2000", problem.truth, [&](const blws::Callback& callback) {
      blws::RobustPcaOptions options = blws::RobustPcaOptions::paper();
      options.callback = callback;
      return blws::mpi::robust_pca(comm, problem.D, options);
    });
  }
  reset_peak_memory();
  const planted::Sampled problem(own_rows(30000, comm), 30000, 10,
                                 planted::oversampled(30000, 10, 6));
  measure(comm, "Table 2, m = 30000", problem.truth, [&](const blws::Callback& callback) {
    blws::CompletionOptions options = blws::CompletionOptions::paper(30000, 30000);
    options.callback = callback;
    return blws::mpi::complete(comm, problem.seen, options);
  });
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const int code =
      run_suite(argc, argv, [](Suite& /*suite*/) { run(Communicator(MPI_COMM_WORLD)); });
  MPI_Finalize();
  return code;
}
