#include "blws/io/ratings.hpp"
#include "blws/io/table.hpp"
#include "cli/command.hpp"

using namespace blws;

TEST_CASE("complete gives a table back with its layout and its observed values") {
  const Scratch s;
  const RealMatrix truth = planted(40, 30);
  io::Table table{.values = spoiled(truth, 0.3, gap),
                  .label_columns = {{0, "name"}},
                  .layout = {.separator = ";", .decimal = ','}};
  for (int k = 0; k < 40; ++k) table.label_columns[0].labels.push_back("r" + std::to_string(k));
  for (int k = 0; k < 30; ++k) table.column_names.push_back("c " + std::to_string(k));
  io::write_table(s / "t.csv", table);
  succeed({"complete", s / "t.csv", "--out", s / "out", "--predict",
           s.write("p.txt", "who,what\nr3,c 5\n")});

  const io::Table completed = io::read_table(s / "out/completed.csv");
  CHECK(relative_error(completed.values, truth) < 1e-2);
  CHECK((table.values.array().isNaN() || table.values.array() == completed.values.array()).all());
  CHECK(completed.column_names == table.column_names);
  CHECK(completed.label_columns.at(0).labels == table.label_columns[0].labels);
  CHECK(completed.layout.separator == ";");
  CHECK(completed.layout.decimal == ',');
  CHECK(report_in(s / "out").has("validation_rmse"));
  CHECK(io::read_table(s / "out/predictions.csv").values(0, 0) == Approx(truth(3, 5)).margin(0.05));
  CHECK_THAT(refusal({"complete", s / "t.csv", "--out", s / "out", "--predict",
                      s.write("p.txt", "r3,c 5\nr3,c 99\n")}),
             says("line 2, column 2: there is no column \"c 99\""));
}

TEST_CASE("Ratings are predicted under their own ids, now and from the saved folder") {
  const Scratch s;
  const RealMatrix truth = planted(30, 25);
  std::string lines;
  for (Index k = 0; k < truth.size(); ++k) {
    if (k % 7 != 1)
      lines += detail::join("=u", k % 30, "::", 1000 * (k / 30), "::", truth(k) + 3, "::0\n");
  }
  const auto pairs = s.write("pairs.txt", "=u1 0\n=u8 0\nnewcomer 2000\n");
  const Outcome outcome = succeed({"complete", s.write("r.dat", lines), "--out", s / "model",
                                   "--predict", pairs, "--lambda", "0.01", "--center", "both",
                                   "--clip", "-50", "50", "--max-rank", "6", "--refit"});
  CHECK_THAT(outcome.errors, says("1 pair has an id that the input lacks"));
  const auto now = io::read_ratings<double>(s / "model/predictions.csv");
  CHECK(now.users == Words{"'=u1", "'=u8", "newcomer"});
  CHECK(now.observations.values().at(1) == Approx(truth(8, 0) + 3).margin(0.1));
  CHECK(now.observations.values().at(2) ==
        Approx(io::read_npy<double>(s / "model/column_offsets.npy")(2)));
  CHECK(io::read_npy<double>(s / "model/row_offsets.npy").rows() == 30);

  succeed({"complete", s / "model", "--predict", pairs, "--out", s / "later"});
  CHECK(contents(s / "later/predictions.csv") == contents(s / "model/predictions.csv"));
  CHECK_THAT(refusal({"complete", s / "model", "--out", s / "later"}), says("--predict"));
  CHECK_THAT(refusal({"complete", s / "model", "--predict",
                      s.write("swapped.txt", "=u1 0\n2000 =u8\n"), "--out", s / "later"}),
             says("line 2, column 1: the ids are swapped"));
  io::write_npy(s / "model/v.npy", RealMatrix{{1, 2}});
  CHECK_THAT(refusal({"complete", s / "model", "--predict", pairs, "--out", s / "later"}),
             says("v.npy: is 1 x 2"));
  s.write("model/model.json", R"({"format_version": 4})");
  CHECK_THAT(refusal({"complete", s / "model", "--predict", pairs, "--out", s / "later"}),
             says("format version 4"));
}

TEST_CASE("complete warns of empty rows, and a second run leaves no offsets of the first") {
  const Scratch s;
  RealMatrix D = spoiled(planted(30, 20), 0.2, gap);
  D.row(4).setConstant(gap);
  io::write_npy(s / "d.npy", D);
  const Words words = {"complete", s / "d.npy", "--out", s / "out", "--lambda", "0.5"};
  CHECK_THAT(succeed(words + Words{"--center", "both", "--scale-columns"}).errors,
             says("1 row and 0 columns have no known entry"));
  CHECK(io::read_npy<double>(s / "out/completed.npy").allFinite());
  CHECK(exists(s / "out/column_scales.npy"));
  s.write("out/notes.txt", "mine");
  succeed(words);
  CHECK_FALSE(exists(s / "out/row_offsets.npy"));
  CHECK(contents(s / "out/notes.txt") == "mine");
}

TEST_CASE("Three columns are told apart as a table or as ratings") {
  const Scratch s;
  const auto read_as = [&](const std::string& text, const Words& more = {}) {
    succeed(Words{"complete", s.write("x.csv", text), "--out", s / "out", "--lambda", "1"} + more);
    return report_in(s / "out").text("read_as");
  };
  CHECK_THAT(read_as("1,2,3\n2,,6\n3,6,9\n"), says("a table"));
  CHECK_THAT(read_as("1 10 4 881\n1 20 3 882\n2 10 2 883\n"), says("user, item and rating"));
  CHECK_THAT(read_as("rating,item,user\n4.5,a,b\n3,c,d\n"), says("user, item and rating"));
  CHECK_THAT(read_as("1.5,2,3\n2,4,6\n3,6,9\n"), says("a table"));
  CHECK_THAT(read_as("1,1,5\n1,2,3\n2,1,4\n"), says("user, item and rating"));
  CHECK_THAT(read_as("1,1,5\n1,2,3\n2,1,4\n", {"--format", "table"}), says("a table"));
  CHECK_THAT(read_as("userId,movieId,rating,time\n1,1,5,7\n1,2,3,8\n2,1,4,9\n"),
             says("user, item and rating"));
}
