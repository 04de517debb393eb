#include "blws/io/matrix_market.hpp"
#include "blws/io/table.hpp"
#include "cli/command.hpp"

using namespace blws;

namespace {

/// Each process adds its id to the file `ids`, so that a test can send a signal to one of them.
Words on_processes(int count, const Words& words, const std::string& ids = "/dev/null") {
  // Open MPI keeps memory until the end, which LeakSanitizer would report.
  return Words{"env",
               "OMP_NUM_THREADS=1",
               "ASAN_OPTIONS=detect_leaks=0",
               BLWS_MPIRUN,
               "--oversubscribe",
               "--allow-run-as-root",
               "--bind-to",
               "none",
               "--mca",
               "pml",
               "ob1",
               "--mca",
               "btl",
               "self,vader",
               "--mca",
               "mpi_yield_when_idle",
               "1",
               "-n",
               std::to_string(count),
               "sh",
               "-c",
               R"(echo $$ >> "$0" && exec "$@")",
               ids,
               BLWS_MPI_COMMAND} +
         words;
}

void signal_one_process(const std::filesystem::path& ids, int signal) {
  pid_t id = 0;
  std::ifstream(ids) >> id;
  REQUIRE(id > 1);
  kill(id, signal);
}

RealMatrix matrix_in(const std::filesystem::path& file) {
  if (file.extension() == ".npy") return io::read_npy<double>(file);
  if (file.filename() == "rows.csv")
    return io::read_table(file, {.label_columns = 1}).values.leftCols(2);
  if (file.extension() == ".csv") return io::read_table(file, {.label_columns = 2}).values;
  return io::read_matrix_market<double>(file);
}

void check_like_serial(const Scratch& s, const Words& words, const std::vector<int>& counts,
                       double tolerance) {
  succeed(words + Words{"--out", s / "serial"});
  for (const int count : counts) {
    INFO(words[0] << " on " << count << " processes");
    run_expecting(0, on_processes(count, words + Words{"--out", s / "mpi"}));
    CHECK(report_in(s / "mpi").number("processes") == count);
    CHECK(report_in(s / "mpi").number("rank") == report_in(s / "serial").number("rank"));
    CHECK(count_files(s / "mpi") == count_files(s / "serial"));
    for (const std::filesystem::path& file : std::filesystem::directory_iterator(s / "serial")) {
      if (!file.has_extension() || file.extension() == ".json" || file.extension() == ".png")
        continue;
      INFO(file);
      CHECK(relative_error(matrix_in(s / "mpi" / file.filename()), matrix_in(file)) < tolerance);
    }
  }
}

}  // namespace

TEST_CASE("One, two and three processes write the serial command's files") {
  const Scratch s;
  const RealMatrix truth = planted(61, 40);
  io::write_npy(s / "d.npy", spoiled(truth, 0.03, 20));
  check_like_serial(s, {"rpca", s / "d.npy"}, {1, 2, 3}, 1e-4);

  io::write_matrix_market(s / "d.mtx",
                          Eigen::SparseMatrix<double>(spoiled(truth, 0.03, 20).sparseView()));
  check_like_serial(s, {"rpca", s / "d.mtx"}, {3}, 1e-4);
  check_like_serial(s, {"svd", s / "d.mtx", "--rank", "2"}, {2}, 1e-7);

  io::write_npy(s / "noisy.npy", spoiled(with_noise(truth, 0.1), 0.03, 20));
  check_like_serial(s, {"clean", s / "noisy.npy"}, {3}, 1e-4);

  io::write_npy(s / "gaps.npy", spoiled(truth, 0.3, gap));
  check_like_serial(s,
                    {"complete", s / "gaps.npy", "--lambda", "1", "--max-rank", "2", "--center",
                     "both", "--tol", "1e-8", "--predict", s.write("p.csv", "0,1\n60,39\n")},
                    {3}, 1e-4);

  // One of the three bands is empty.
  io::write_matrix_market(s / "flat.mtx", planted(2, 9));
  check_like_serial(s, {"svd", s / "flat.mtx", "--rank", "2"}, {3}, 1e-7);
}

TEST_CASE("Bad input in one band gives one message from all processes") {
  const Scratch s;
  RealMatrix D = planted(30, 20);
  D(29, 3) = detail::infinity;
  io::write_npy(s / "d.npy", D);
  const std::string errors =
      run_expecting(2, on_processes(3, {"rpca", s / "d.npy", "--out", s / "out"})).errors;
  CHECK_THAT(errors, says("row \"29\" and column \"3\" is infinite"));
  CHECK(errors.find("is infinite") == errors.rfind("is infinite"));
}

TEST_CASE("Ctrl-C on one process cancels all") {
  const Scratch s;
  io::write_npy(s / "d.npy", detail::Random().gaussian<double>(80, 60));
  Process run(
      on_processes(2,
                   {"rpca", s / "d.npy", "--out", s / "out", "--tol", "0", "--max-iterations",
                    "1000000", "--checkpoint", s / "c", "--checkpoint-every", "0"},
                   s / "ids"));
  wait_until([&] { return has_checkpoint(s / "c"); });
  signal_one_process(s / "ids", SIGINT);
  CHECK(run.wait().code == 1);
  CHECK(report_in(s / "out").text("status") == "cancelled");
  CHECK(io::read_npy<double>(s / "out/low_rank.npy").rows() == 80);
}

TEST_CASE("A distributed run that is killed midway resumes to the same answer") {
  const Scratch s;
  const RealMatrix truth = planted(200, 150);
  io::write_npy(s / "d.npy", spoiled(truth, 0.05, 20));
  const Words words = {"rpca",  s / "d.npy",          "--out", s / "out", "--checkpoint",
                       s / "c", "--checkpoint-every", "0"};
  kill_midway(s, [&] {
    Process first(on_processes(2, words, s / "ids"));
    wait_until([&] { return has_checkpoint(s / "c", 0) && has_checkpoint(s / "c", 1); });
    signal_one_process(s / "ids", SIGKILL);
    return first.wait().code;
  });
  CHECK_THAT(run_expecting(0, on_processes(2, words)).out, says("Resuming"));
  CHECK(report_in(s / "out").number("rank") == 2);
  CHECK(relative_error(factors_in(s / "out"), truth) < 1e-5);
}

TEST_CASE("Each release's checkpoints of two processes resume") {
  const std::filesystem::path kinds = std::filesystem::path(BLWS_STORED) / "kinds";
  const std::string release = GENERATE("0cc963f", "3eb5f3b", "d9af4a5");
  const bool splits = GENERATE(false, true);
  CAPTURE(release, splits);
  const Scratch s;
  std::filesystem::copy(kinds / release / (splits ? "processes-split" : "processes-penalised"),
                        s / "state");
  const Words verb = splits ? Words{"rpca"} : Words{"complete", "--lambda", "1"};
  run_expecting(0, on_processes(2, verb + Words{kinds / "gaps.npy", "--checkpoint", s / "state",
                                                "--out", s / "out"}));
  CHECK(report_in(s / "out").truth("resumed"));
  CHECK(report_in(s / "out").number("objective") ==
        Approx(splits ? 16.31732 : 15.09194).epsilon(1e-4));
}
