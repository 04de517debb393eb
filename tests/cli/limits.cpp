// The command in a confined or unusual environment.
#include "cli/command.hpp"
#include "media/frames.hpp"

using namespace blws;

TEST_CASE("A team of threads may be smaller than was asked for") {
  const Scratch s;
  const RealMatrix truth = planted(300, 300);
  io::write_npy(s / "d.npy", spoiled(truth, 0.05, 20));
  run_expecting(0, {"env", GENERATE("OMP_THREAD_LIMIT=1", "OMP_DYNAMIC=true"), "OMP_NUM_THREADS=4",
                    BLWS_COMMAND, "rpca", s / "d.npy", "--out", s / "out"});
  CHECK(relative_error(factors_in(s / "out"), truth) < 1e-5);
}

#ifdef BLWS_USE_BLAS
TEST_CASE("Under a memory limit the command refuses at once, or streams") {
  const Scratch s;
  const auto under = [&](const std::string& limit, const std::string& input) {
    return Words{"sh", "-c", "ulimit " + limit + " && exec \"$@\"", "sh"} +
           command({"rpca", s / input, "--out", s / "out"});
  };
  io::write_npy(s / "d.npy", planted(300, 300));
  for (const std::string limit : {"-v 250000", "-d 200000"}) {
    const Outcome outcome = Process(under(limit, "d.npy")).wait();
    CHECK((outcome.code == 0 ||
           (outcome.code == 2 &&
            outcome.errors.find("ulimit " + limit.substr(0, 2)) != std::string::npos)));
  }
  create_directory(s / "in");
  const std::string frame = media::encode_png({{200, 100}, std::vector<float>(20000, 90)});
  for (int k = 0; k < 900; ++k) s.write("in/" + std::to_string(k) + ".png", frame);
  CHECK_THAT(run_expecting(0, under("-d 700000", "in")).out, says("so they are streamed"));
  CHECK(count_files(s / "out/low_rank") == 900);
}
#endif

TEST_CASE(
    "Numbers are decimal, SciPy's unsigned integers are read, and PCA explains the variance") {
  const Scratch s;
  std::string text = "%%MatrixMarket matrix coordinate unsigned-integer general\n12 12 12\n";
  for (int k = 1; k <= 12; ++k) text += blws::detail::join(k, ' ', k, " 3\n");
  succeed({"svd", s.write("a.mtx", text), "--rank", "010", "--center", "--out", s / "out"});
  CHECK(report_in(s / "out").number("rank") == 10);
  // Centred, 3 I has eleven equal values.
  CHECK_THAT(contents(s / "out/report.json"), says("0.090909090"));
  CHECK(io::read_npy<double>(s / "out/s.npy")(9) == Approx(3));
}
