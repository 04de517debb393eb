#include "cli/command.hpp"

using namespace blws;

TEST_CASE("Ctrl-C writes the current iterate, marked as cancelled") {
  const Scratch s;
  io::write_npy(s / "d.npy", detail::Random().gaussian<double>(80, 60));
  Process run(command({"rpca", s / "d.npy", "--out", s / "out", "--tol", "0", "--max-iterations",
                       "1000000", "--checkpoint", s / "c", "--checkpoint-every", "0"}));
  wait_until([&] { return has_checkpoint(s / "c"); });
  kill(run.id(), SIGINT);
  CHECK(run.wait().code == 1);
  CHECK(report_in(s / "out").text("status") == "cancelled");
  CHECK(io::read_npy<double>(s / "out/low_rank.npy").allFinite());
}

TEST_CASE("A run that is killed midway resumes to the same answer") {
  const Scratch s;
  const bool completes = GENERATE(false, true);
  const RealMatrix truth = planted(200, 150);
  io::write_npy(s / "d.npy", completes ? spoiled(truth, 0.6, gap) : spoiled(truth, 0.05, 20));
  const Words words = {completes ? "complete" : "rpca",
                       s / "d.npy",
                       "--out",
                       s / "out",
                       "--checkpoint",
                       s / "c",
                       "--checkpoint-every",
                       "0"};
  kill_midway(s, [&] {
    Process first(command(words));
    wait_until([&] { return has_checkpoint(s / "c"); });
    kill(first.id(), SIGKILL);
    return first.wait().code;
  });
  CHECK_THAT(succeed(words).out, says("Resuming"));
  CHECK(report_in(s / "out").number("rank") == 2);
  CHECK(relative_error(factors_in(s / "out"), truth) < (completes ? 1e-3 : 1e-5));
}

TEST_CASE("Progress shows on a terminal and not in a pipe") {
  const Scratch s;
  io::write_npy(s / "d.npy", spoiled(planted(40, 30), 0.03, 20));
  const Words words = {"rpca", s / "d.npy", "--out", s / "out"};
  CHECK(succeed(words).errors.empty());

  const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
  REQUIRE((terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0));
  Process run(command(words), ptsname(terminal));
  std::string shown(200, '\0');
  shown.resize(std::max<ssize_t>(read(terminal, shown.data(), shown.size()), 0));
  CHECK(run.wait().code == 0);
  close(terminal);
  CHECK_THAT(shown, says("iteration 1  rank") && says("residual"));
}
