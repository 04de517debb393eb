#include "blws/io/table.hpp"
#include "cli/command.hpp"

using namespace blws;

namespace {

/// Birds of three kinds. Of every seventh the weight is unknown, and of others the kind or the sex.
std::string birds() {
  detail::Random random(5);
  std::string text = "name,kind,sex,wing,weight\n";
  for (int i = 0; i < 120; ++i) {
    const auto kind = random.bits() % 3;
    const auto sex = 1 + random.bits() % 2;
    text += detail::join("bird", i, ',', i % 7 == 1 ? "" : std::array{"wren", "tit", "jay"}[kind],
                         ',', i % 7 == 2 ? "" : std::to_string(sex), ',',
                         static_cast<double>(10 * kind + 3 * sex) + random.uniform(), ',');
    if (i % 7 != 3) text += detail::join((kind == 1 ? 50 : 20) + random.uniform());
    text += '\n';
  }
  return text;
}

/// Users of two tastes, each with eight of its own twelve items.
std::string plays(const std::function<std::string(int)>& ending) {
  std::string text;
  for (int user = 0; user < 60; ++user) {
    for (int k = 0; k < 8; ++k)
      text +=
          detail::join('u', user, ",i", (user / 2 + 5 * k) % 12 * 2 + user % 2, ending(user + k));
  }
  return text;
}

}  // namespace

TEST_CASE("a table's categories and codes are filled with legal values, and its numbers briefly") {
  const Scratch s;
  const auto file = s.write("birds.csv", birds());
  CHECK_THAT(succeed({"complete", file, "--out", s / "out", "--uncertainty"}).out,
             says("the categories"));
  CHECK(report_in(s / "out").number("filled_categories") == 17);
  const io::Table filled = io::read_table(s / "out/completed.csv");
  for (Index i = 0; i < 120; ++i) {
    CAPTURE(i);
    const std::string kind = filled.label_columns[1].labels[i];
    CHECK(kind == std::array{"wren", "tit", "jay"}[static_cast<int>(filled.values(i, 1) / 10)]);
    CHECK((filled.values(i, 0) == 1 || filled.values(i, 0) == 2));
    CHECK(filled.values(i, 2) == Approx(kind == "tit" ? 50.5 : 20.5).margin(3));
    CHECK(io::detail::format_number(filled.values(i, 2)).size() <= 8);
  }
  CHECK(factors_in(s / "out").cols() == 3);

  succeed({"complete", s / "out", "--predict", s.write("p.csv", "bird3,weight\nbird2,sex\n"),
           "--uncertainty", "--out", s / "later"});
  const RealMatrix later = io::read_table(s / "later/predictions.csv").values;
  CHECK(later(0, 0) == Approx(filled.values(3, 2)).margin(0.01));
  CHECK(later(0, 1) ==
        Approx(io::read_table(s / "out/uncertainty.csv").values(3, 2)).epsilon(1e-3));
  CHECK(later(1, 0) == filled.values(2, 0));

  succeed({"complete", file, "--out", s / "out", "--ignore", "kind", "--mixture", "no"});
  CHECK(io::read_table(s / "out/completed.csv").label_columns[1].labels[1].empty());
}

TEST_CASE("repeated measures of one outcome are a table") {
  const Scratch s;
  std::string text = "ID,Week,score\n";
  for (int k = 0; k < 100; ++k) {
    const int score = k / 5 * 37 % 50 + k % 3;
    text +=
        detail::join(k / 5 + 1, ',', k % 5 + 1, ',', k % 7 == 3 ? "" : std::to_string(score), '\n');
  }
  succeed({"complete", s.write("panel.csv", text), "--out", s / "out"});
  CHECK(io::read_table(s / "out/completed.csv", {.label_columns = 0}).values(17, 2) ==
        Approx(12).margin(3));
}

TEST_CASE("marks and slipped decimals get warnings that name them") {
  const Scratch s;
  RealMatrix given = spoiled(planted(60, 5), 0.1, gap).array() + 20;
  given.col(1).head(3).setConstant(-999);
  given(8, 3) = 2050;
  io::write_table(s / "t.csv", {.values = given});
  const Words words = {"complete", s / "t.csv", "--out", s / "out"};
  CHECK_THAT(succeed(words).errors,
             says("pass --missing=-999") && says("2050 in row 9 of column 4"));
  CHECK(io::read_table(s / "out/completed.csv").values(8, 3) == 2050);
  CHECK_THAT(succeed(words + Words{"--missing=-999.0", "--missing=-9"}).errors,
             says("no cell holds \"-9\"") && !says("-999"));
  CHECK(io::read_table(s / "out/completed.csv").values(0, 1) ==
        Approx(planted(60, 5)(0, 1) + 20).margin(0.01));
}

TEST_CASE("--recommend takes counts, ones and bare pairs, and works again from the saved model") {
  const Scratch s;
  const std::string ending = GENERATE("counts", ",1\n", "\n");
  const auto file =
      s.write("plays.csv", plays([&](int k) {
                return ending == "counts" ? detail::join(',', 1 << k % 7, '\n') : ending;
              }));
  CHECK_THAT(succeed({"complete", file, "--recommend", "2", "--out", s / "out"}).out,
             says("for the most popular items"));
  const std::string lists = contents(s / "out/recommendations.csv");
  CHECK(lists.starts_with("row,rank,column,score\nu0,1,i"));
  const io::Table table = io::read_table(s / "out/recommendations.csv");
  REQUIRE(table.values.rows() == 120);
  for (Index k = 0; k < 120; ++k)
    CHECK(std::stoi(table.label_columns[1].labels[k].substr(1)) % 2 == k / 2 % 2);
  succeed({"complete", s / "out", "--recommend", "2", "--out", s / "later"});
  CHECK(contents(s / "later/recommendations.csv") == lists);
}
