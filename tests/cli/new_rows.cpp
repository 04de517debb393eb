// The verdicts of clean on rows, and new rows against an earlier result.
#include <sys/stat.h>

#include "blws/io/reference.hpp"
#include "blws/io/table.hpp"
#include "cli/command.hpp"
#include "media/image.hpp"

using namespace blws;

namespace {

/// With a date, a category, and columns a, b and total. Row 3 has a total that is too high, and row
/// 5 a b that is too low. `order` lists the fields to write.
std::vector<std::string> ledger(Index rows, std::uint64_t seed,
                                const std::vector<int>& order = {0, 1, 2, 3, 4}) {
  const RealMatrix draws = detail::Random(seed).gaussian<double>(rows, 2);
  std::vector<std::string> lines;
  for (Index i = -1; i < rows; ++i) {
    Words fields{"date", "shop", "a", "b", "total"};
    if (i >= 0) {
      const double a = std::round(1000 + 50 * draws(i, 0));
      const double b = std::round((i % 2 == 0 ? 300 : 600) + 10 * draws(i, 1));
      fields = {std::to_string(40000 + i), i % 2 == 0 ? "north" : "south", detail::join(a),
                detail::join(i == 5 ? b / 10 : b), detail::join((a + b) * (i == 3 ? 10 : 1))};
    }
    std::string& line = lines.emplace_back();
    for (const int k : order) line += fields[k] + (k == order.back() ? "\n" : ",");
  }
  return lines;
}

std::string joined(const Words& lines, std::size_t begin = 0, std::size_t end = 10000) {
  return std::accumulate(lines.begin() + static_cast<Index>(begin),
                         lines.begin() + static_cast<Index>(std::min(end, lines.size())),
                         std::string());
}

struct Fitted : Scratch {
  Fitted() {
    succeed({"clean", write("old.csv", joined(ledger(300, 1))), "--out", *this / "model"});
  }

  [[nodiscard]] Words judging(const std::string& input, const std::string& out = "out") const {
    return {"clean", *this / input, "--model", *this / "model", "--out", *this / out};
  }
};

}  // namespace

TEST_CASE("clean lists every row with its verdict and its column, and maps the worst") {
  const Fitted s;
  const io::Table rows = io::read_table(s / "model/rows.csv", {.label_columns = 1});
  CHECK(contents(s / "model/rows.csv").starts_with("row,score,odd,column\n40000,"));
  REQUIRE(rows.values.rows() == 300);
  CHECK((rows.values(3, 1) == 1 && rows.values(5, 1) == 1));
  CHECK(rows.values.col(1).sum() == report_in(s / "model").number("odd_rows"));
  CHECK(rows.label_columns[1].labels[3] == "total");
  CHECK(rows.label_columns[1].labels[5] == "b");
  CHECK(report_in(s / "model").text("model") == "rows");
  CHECK(report_in(s / "model").number("flagged") == 2);

  const media::Image map = media::read_image(s / "model/cells.png", media::Channels::colour);
  Index red = 0;
  Index blue = 0;
  for (Index k = 0; k < map.shape.size(); k += 3) {
    red += map.pixels[k] > map.pixels[k + 2] + 150 ? 1 : 0;
    blue += map.pixels[k + 2] > map.pixels[k] + 150 ? 1 : 0;
  }
  CHECK((red == Index{2} * 22 * 22 && blue == red));  // One cell, and the legend's.

  Words faultless = ledger(300, 2);
  faultless.erase(faultless.begin() + 4, faultless.begin() + 7);
  CHECK_THAT(succeed({"clean", s.write("d.csv", joined(faultless)), "--out", s / "out"}).out,
             says("looks clean"));
}

TEST_CASE("New rows are matched by name, and get the files that fitted ones get") {
  const Fitted s;
  succeed(s.judging("old.csv"));
  for (const char* file :
       {"rows.csv", "cells.csv", "cleaned.csv", "cells.png", "scores.npy", "model.json"})
    CHECK(contents(s / "out" / file) == contents(s / "model" / file));

  s.write("new.csv", joined(ledger(8, 3)));
  succeed(s.judging("new.csv"));
  s.write("turned.csv", joined(ledger(8, 3, {4, 1, 0, 3, 2})));
  succeed(s.judging("turned.csv", "turned"));
  CHECK(contents(s / "turned/rows.csv") == contents(s / "out/rows.csv"));
  CHECK(io::read_npy<float>(s / "turned/scores.npy").col(0) ==
        io::read_npy<float>(s / "out/scores.npy").col(2));
  const RealMatrix cleaned = io::read_table(s / "turned/cleaned.csv").values;
  for (Index i = 0; i < 8; ++i) CHECK(cleaned(i, 0) == Approx(cleaned(i, 1) + cleaned(i, 2)));

  s.write("bare.csv", joined(ledger(8, 3), 1));
  CHECK_THAT(succeed(s.judging("bare.csv", "bare")).errors, says("no header"));
  CHECK(contents(s / "bare/rows.csv") == contents(s / "out/rows.csv"));

  succeed(s.judging(s.write("one.csv", "a,b,total,shop\n1000,,1300,west\n")));
  CHECK(io::read_npy<double>(s / "out/expected.npy")(0, 1) == Approx(300).margin(1));
  CHECK(contents(s / "out/rows.csv").starts_with("row,score,odd,column\n0,"));
}

TEST_CASE("New rows that do not suit the model are refused, by the column's name") {
  const Fitted s;
  const auto refused = [&](const std::string& text) {
    return refusal(s.judging(s.write("new.csv", text)));
  };
  CHECK_THAT(refused("shop,a,total\nnorth,1,2\n"), says("lacks the column \"b\""));
  CHECK_THAT(refused("a,b,total\n1,2,3\n"), says("lacks the column \"shop\""));
  CHECK_THAT(refused("shop,a,b,total,tax\nnorth,1,2,3,4\n"), says("\"tax\""));
  succeed(s.judging("new.csv", "ignored") + Words{"--ignore", "tax"});
  CHECK_THAT(refused("shop,a,b,total,a\nnorth,1,2,3,4\n"), says("repeats the column \"a\""));
  CHECK_THAT(refused("shop,a,b,total\nnorth,1,x,3\n"), says("\"x\""));
  CHECK_THAT(refused("shop,a,b,total\n"), says("no rows"));
  CHECK_THAT(refused("1,2\n"), says("2 columns"));
  CHECK_THAT(refusal(s.judging("old.csv", "model")), says("another --out"));
  CHECK_THAT(refusal({"complete", s / "model", "--top", "1", "--out", s / "out"}),
             says("from clean"));
  CHECK_FALSE(std::filesystem::exists(s / "out/rows.csv"));

  io::SavedReference saved = io::read_reference(s / "model");
  CHECK(saved.info.fields == Words{"date", "shop", "a", "b", "total"});
  saved.reference.mixtures.resize(2, 2);
  saved.reference.mixtures.setZero();
  io::write_reference(s / "model", saved);
  CHECK_THAT(refusal(s.judging("old.csv")), says("damaged"));
}

TEST_CASE("Rows from a pipe are judged as they come, and end as a file's would") {
  const Fitted s;
  const Words lines = ledger(8, 3);
  REQUIRE(mkfifo((s / "pipe").c_str(), 0600) == 0);
  Process judge(command(s.judging("pipe")));
  {
    std::ofstream pipe(s / "pipe");
    const auto listed = [&](const std::string& row) {
      wait_until([&] {
        return std::filesystem::exists(s / "out/rows.csv") &&
               contents(s / "out/rows.csv").find(row) != std::string::npos;
      });
    };
    pipe << joined(lines, 0, 2) << lines[2].substr(0, 9) << std::flush;
    listed("40000");
    pipe << lines[2].substr(9) << joined(lines, 3, 5) << std::flush;
    listed("40003");
    CHECK_THAT(contents(s / "out/cells.csv"), says("40003,total"));
    pipe << joined(lines, 5);
  }
  const Outcome outcome = judge.wait();
  CHECK(outcome.code == 0);
  CHECK_THAT(outcome.out, says("Odd: row \"40003\""));
  succeed(s.judging(s.write("new.csv", joined(lines)), "file"));
  for (const char* file : {"rows.csv", "cells.csv", "cleaned.csv", "scores.npy"})
    CHECK(contents(s / "out" / file) == contents(s / "file" / file));
}

TEST_CASE("A bad line on a pipe is named and skipped, and the rows after it are judged") {
  const Fitted s;
  const Words lines = ledger(8, 3);
  REQUIRE(mkfifo((s / "pipe").c_str(), 0600) == 0);
  Process judge(command(s.judging("pipe")));
  std::ofstream(s / "pipe") << joined(lines, 0, 3) << "1,north,ERR,2,3\n1,2\n" << joined(lines, 3);
  const Outcome outcome = judge.wait();
  CHECK(outcome.code == 0);
  CHECK_THAT(outcome.errors, says("line 4") && says("\"ERR\"") && says("line 5"));
  CHECK(report_in(s / "out").number("rows") == 8);
}

TEST_CASE("New rows are read with the fit's marks, and its columns cannot be ignored") {
  const Scratch s;
  std::string text = "a;b\n";
  for (int i = 0; i < 40; ++i) text += detail::join(i * 7 % 40, ",5;", 2 * (i * 7 % 40), ",25\n");
  succeed({"clean", s.write("old.csv", text + "3;-99\n"), "--missing=-99", "--out", s / "model"});
  const Words judging{
      "clean", s.write("new.csv", "a;b\n10;-99\n"), "--model", s / "model", "--out", s / "out"};
  CHECK(succeed(judging).errors.empty());
  CHECK(report_in(s / "out").number("flagged") == 0);
  CHECK_THAT(contents(s / "out/cleaned.csv"), says("10;19,2"));
  CHECK_THAT(refusal(judging + Words{"--ignore", "b"}), says("fit again"));
}

TEST_CASE("Where the rows' names repeat, the list of cells has their numbers too") {
  const Scratch s;
  Words lines = ledger(300, 1);
  for (Index i = 1; i <= 300; ++i) lines[i].replace(0, 5, std::to_string(40000 + i / 3));
  succeed({"clean", s.write("t.csv", joined(lines)), "--out", s / "out"});
  CHECK_THAT(contents(s / "out/cells.csv"), says("score,row_number\n") && says(",5\n"));
}
