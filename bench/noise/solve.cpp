// bench_noise BACKEND INPUT.npy OUT_DIR runs clean once. It writes expected.npy and scores.npy, and
// prints the seconds, the rank, the passes, and the peak memory beyond the input in bytes.

#include "blws/io/npy.hpp"
#include "harness.hpp"

int main(int argc, char** argv) try {
  if (argc != 4) throw std::invalid_argument("expected auto|blws|lanczos INPUT.npy OUT_DIR");
  const std::string backend = argv[1];
  const blws::Matrix<double> D = blws::io::read_npy<double>(argv[2]);
  bench::reset_peak_memory();
  const double before = bench::peak_megabytes();
  const blws::detail::Stopwatch clock;
  const blws::Cleaning<double> fit =
      backend == "lanczos" ? blws::clean(D, {}, blws::LanczosSvd<double>())
      : backend == "blws"  ? blws::clean(D, {}, blws::BlwsSvd<double>())
                           : blws::clean(D);
  const double seconds = clock.seconds();
  const double bytes = 1e6 * (bench::peak_megabytes() - before);
  if (!fit.report.converged()) throw std::runtime_error("the solver did not converge");
  const std::filesystem::path out = argv[3];
  blws::io::write_npy(out / "expected.npy", fit.low_rank.dense());
  blws::io::write_npy(out / "scores.npy", fit.scores);
  fmt::print("{} {} {} {}\n", seconds, fit.report.rank, fit.report.iterations, bytes);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
