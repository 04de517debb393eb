// The results and checkpoints in stored/ were written by the command of the release 0cc963f, with
// the arguments given here. Each checkpoint is from partway through the solve of that name. Those
// in stored/3eb5f3b and stored/d9af4a5 are of those releases, and python/tests opens most of them.
// stored/kinds has checkpoints from the commands of all releases.
#include "blws/io/table.hpp"
#include "cli/command.hpp"

namespace {

std::filesystem::path stored(const std::string& name) {
  return std::filesystem::path(BLWS_STORED) / name;
}

RealMatrix predictions_in(const std::filesystem::path& folder) {
  return blws::io::read_table(folder / "predictions.csv").values;
}

}  // namespace

TEST_CASE("released models predict what they predicted then") {
  const Scratch s;
  const std::string name = GENERATE("penalised", "exact", "svt", "chosen");
  succeed({"complete", stored(name), "--predict", stored("pairs.csv"), "--out", s / "out"});
  CHECK(relative_error(predictions_in(s / "out"), predictions_in(stored(name))) <
        (name == "svt" ? 1e-6 : 1e-14));
}

TEST_CASE("released checkpoints resume, and end at the released results") {
  using Case = std::tuple<std::string, std::string, Words>;
  const auto [checkpoint, result, words] =
      GENERATE(Case{"rpca", "rpca", {"rpca", stored("spiked.csv")}},
               Case{"penalised",
                    "penalised",
                    {"complete", stored("noisy.csv"), "--lambda", "1", "--scale-columns", "--clip",
                     "7", "13"}},
               Case{"exact", "exact", {"complete", stored("exact.csv"), "--lambda", "0"}},
               Case{"svt", "svt", {"complete", stored("exact.csv"), "--method", "svt", "--float"}},
               Case{"chosen", "chosen", {"complete", stored("noisy.csv")}});
  CAPTURE(checkpoint);
  const Scratch s;
  std::filesystem::copy(stored(checkpoint + "-checkpoint"), s / "state");
  succeed(words + Words{"--checkpoint", s / "state", "--out", s / "out"});
  CHECK_THAT(contents(s / "out/report.json"), says("\"resumed\": true"));
  CHECK(relative_error(factors_in(s / "out"), factors_in(stored(result))) < 1e-4);

  // Every field of the released report is still written.
  std::istringstream released(contents(stored(result) / "report.json"));
  for (std::string line; std::getline(released, line);) {
    if (line.starts_with("  \""))
      CHECK(report_in(s / "out").has(line.substr(3, line.find('"', 3) - 3)));
  }
}

TEST_CASE("a released checkpoint of an unfinished search ends at today's model") {
  const Scratch s;
  std::filesystem::copy(stored("searching-checkpoint"), s / "state");
  succeed({"complete", stored("noisy.csv"), "--checkpoint", s / "state", "--out", s / "out"});
  succeed({"complete", stored("noisy.csv"), "--out", s / "fresh"});
  CHECK_THAT(contents(s / "out/report.json"), says("\"resumed\": true"));
  CHECK(relative_error(factors_in(s / "out"), factors_in(s / "fresh")) < 1e-2);
}

TEST_CASE("each release's checkpoints of each kind of input resume") {
  // Each was written with --max-iterations 2. The objectives are those that d9af4a5 ends at; a
  // chosen model has none to compare.
  using Case = std::tuple<std::string, std::string, Words, std::optional<double>>;
  const std::string release = GENERATE("0cc963f", "3eb5f3b", "d9af4a5");
  const auto [name, input, words, objective] = GENERATE(
      Case{"ratings-penalised", "ratings.csv", {"complete", "--lambda", "1"}, 43.61987},
      Case{"ratings-chosen", "ratings.csv", {"complete"}, {}},
      Case{"numbered-clipped",
           "numbered.txt",
           {"complete", "--clip", "1", "5", "--lambda", "1"},
           43.61987},
      Case{"listed-penalised", "listed.mtx", {"complete", "--lambda", "1"}, 43.61987},
      Case{"labelled-penalised", "labelled.csv", {"complete", "--lambda", "1"}, 15.09194},
      Case{"labelled-chosen", "labelled.csv", {"complete"}, {}},
      Case{"gaps-penalised", "gaps.npy", {"complete", "--lambda", "1", "--float"}, 15.09194},
      Case{"complex-penalised", "complex.npy", {"complete", "--lambda", "1"}, 15.09194},
      Case{"labelled-split", "labelled.csv", {"rpca"}, 16.31732},
      Case{"gaps-split", "gaps.npy", {"rpca", "--noise", "0.1"}, 15.07291},
      Case{"complex-split", "complex.npy", {"rpca"}, 16.31732},
      Case{"frames-split", "frames", {"rpca"}, 2119.714});
  CAPTURE(release, name);
  const Scratch s;
  std::filesystem::copy(stored("kinds") / release / name, s / "state");
  const Words line =
      words + Words{stored("kinds") / input, "--checkpoint", s / "state", "--out", s / "out"};
  // It is stopped once more, so that what it saves in its turn is read too.
  const Outcome stopped =
      Process(command(line + Words{"--max-iterations", "3", "--checkpoint-every", "0"})).wait();
  INFO(stopped.errors);
  REQUIRE(stopped.code < 2);
  CHECK_THAT(contents(s / "out/report.json"), says("\"resumed\": true"));
  succeed(line);
  if (objective)
    CHECK(report_in(s / "out").number("objective") == Approx(*objective).epsilon(1e-4));
}

TEST_CASE("the checkpoints of a table that the command scaled by itself resume in those scales") {
  const Scratch s;
  std::filesystem::copy(stored("d9af4a5/command_units-checkpoint"), s / "state");
  succeed({"rpca", stored("d9af4a5/units.csv"), "--checkpoint", s / "state", "--out", s / "out"});
  CHECK(report_in(s / "out").truth("resumed"));
  CHECK(report_in(s / "out").number("objective") == Approx(39.52099).epsilon(1e-4));
}

TEST_CASE("a released checkpoint is refused for a part that its release did not have") {
  const Scratch s;
  std::filesystem::copy(stored("kinds/3eb5f3b/labelled-chosen"), s / "state");
  const Words line{
      "complete",    stored("kinds/labelled.csv"), "--checkpoint", s / "state", "--out", s / "out",
      "--logarithms"};
  CHECK_THAT(refusal(line + Words{"yes"}), says("other data, options"));
  succeed(line + Words{"no"});
}

TEST_CASE("models of format 2 give the predictions, deviations and lists that they gave") {
  const Scratch s;
  const std::filesystem::path model = stored("3eb5f3b") / GENERATE("covariance", "bayes");
  succeed({"complete", model, "--predict", stored("3eb5f3b/pairs.csv"), "--uncertainty", "--top",
           "1", "--out", s / "out"});
  CHECK(relative_error(predictions_in(s / "out"), predictions_in(model)) < 1e-12);
  CHECK(relative_error(blws::io::read_table(s / "out/top.csv").values,
                       blws::io::read_table(model / "top.csv").values) < 1e-12);
}

TEST_CASE("a released model says that it lacks what --top needs") {
  const Scratch s;
  CHECK_THAT(refusal({"complete", stored("chosen"), "--top", "3", "--out", s / "out"}),
             says("fit it again"));
}

TEST_CASE("references of format 1 give new rows the verdicts that they gave") {
  const Scratch s;
  const auto folder = stored("references") / GENERATE("rows", "factors");
  succeed({"clean", stored("d9af4a5/visits.csv"), "--model", folder, "--out", s / "out"});
  const auto rows_in = [](const std::filesystem::path& at) -> RealMatrix {
    return blws::io::read_table(at / "rows.csv", {.label_columns = 1}).values;
  };
  const auto scores_in = [](const std::filesystem::path& at) -> RealMatrix {
    const RealMatrix scores = blws::io::read_npy<double>(at / "scores.npy");
    return scores.array().isNaN().select(0, scores);
  };
  CHECK(relative_error(rows_in(s / "out"), rows_in(folder)) < 1e-5);
  CHECK(relative_error(scores_in(s / "out"), scores_in(folder)) < 1e-5);
}
