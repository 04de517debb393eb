#include "cli/command.hpp"

using namespace blws;

TEST_CASE("Bad input gives exit code 2, its cause, and no output") {
  const Scratch s;
  const std::string table = s.write("t.csv", "a,b\n1,2\n3,\n");
  io::write_npy(s / "vector.npy", Vector<double>::Ones(3));
  io::write_npy(s / "inf.npy", RealMatrix{{1, 2}, {3, detail::infinity}});
  const std::string huge = s.write(
      "huge.mtx", "%%MatrixMarket matrix coordinate real general\n9000000 9000000 1\n1 1 1\n");
  const std::vector<std::pair<Words, std::string>> cases = {
      {{"rpca", s / "absent.csv"}, "absent.csv: cannot be opened"},
      {{"rpca", s.write("x.csv", "a,b\n1,2\n3,4o\n5,6\n")},
       "x.csv, line 3, column 2: \"4o\" is not a number"},
      {{"rpca", s / "vector.npy"}, "has 1 dimension"},
      {{"rpca", s / "inf.npy"}, "row \"1\" and column \"1\" is infinite"},
      {{"rpca", huge}, "of memory; the limit here is"},
      {{"rpca", table, "--frames", "2"}, "apply only to video"},
      {{"rpca", table, "--tol", "-1"}, "--tol: is -1"},
      {{"rpca", table, "--lambda", "nan"}, "--lambda: is nan"},
      {{"rpca", table, "--svd", "fast"}, "--svd"},
      {{"svd", table}, "--rank"},
      {{"svd", table, "--rank", "3"}, "--rank must be in [0, 2]"},
      {{"svd", table, "--rank", "1"}, "column \"b\" is missing"},
      {{"complete", table, "--method", "svt", "--lambda", "1"}, "lambda is 1"},
      {{"complete", table, "--clip", "5", "1"}, "clip is [5, 1]"}};
  for (const auto& [words, message] : cases) {
    CHECK_THAT(refusal(words + Words{"--out", s / "out"}), says(message));
    CHECK((!exists(s / "out") || is_empty(s / "out")));
  }
  CHECK_THAT(refusal({}), says("choose svd, rpca or complete"));
  CHECK_THAT(refusal({"rpca", table, "--out", table}), says("cannot be written"));
}

TEST_CASE("--help shows examples") {
  CHECK_THAT(succeed({"--help"}).out, says("blws complete ratings.txt"));
  CHECK_THAT(succeed({"rpca", "--help"}).out, says("--noise") && says("Examples:"));
}

TEST_CASE("The input is never overwritten, even through a link") {
  const Scratch s;
  const std::string text = "1,2\n3,4\n";
  s.write("low_rank.csv", text);
  create_symlink(s / "low_rank.csv", s / "link.csv");
  for (const char* name : {"low_rank.csv", "link.csv"}) {
    CHECK_THAT(refusal({"rpca", s / name, "--out", s / "."}), says("would overwrite"));
  }
  CHECK(contents(s / "low_rank.csv") == text);
}

TEST_CASE("A write that fails is an error, and the earlier results stay whole") {
  const Scratch s;
  io::write_npy(s / "d.npy", planted(100, 60));
  const Words words = {"rpca", s / "d.npy", "--out", s / "out"};
  succeed(words);
  const std::string before = contents(s / "out/u.npy") + contents(s / "out/low_rank.npy");
  const auto files = count_files(s / "out");
  io::write_npy(s / "d.npy", planted(90, 60));
  // The limit on a file's size stands in for a full disk.
  const Words limited = {"sh", "-c", "ulimit -f 20 && exec \"$@\"", "sh"};
  CHECK_THAT(run_expecting(2, limited + command(words)).errors,
             says("out/low_rank.npy: cannot be written"));
  CHECK((contents(s / "out/u.npy") + contents(s / "out/low_rank.npy") == before));
  CHECK(count_files(s / "out") == files);
}
