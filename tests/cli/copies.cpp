// A known cell comes back exactly as it came, whatever it holds.
#include "blws/io/table.hpp"
#include "cli/command.hpp"

namespace copies {

using namespace blws;
using Cells = std::vector<Words>;

constexpr Index rows = 60;

/// A table of rank 2 with a few gaps, and a last column of these.
Cells table_with(const std::string& name, const std::function<std::string(Index)>& cell,
                 const std::string& gap = "") {
  const RealMatrix numbers = with_noise(planted(rows, 4), 0.01);
  Cells cells{{"a", "b", "c", "d", name}};
  for (Index i = 0; i < rows; ++i) {
    Words& line = cells.emplace_back();
    for (Index j = 0; j < 4; ++j)
      line.push_back(i % 13 == j ? gap : detail::join(numbers(i, j), j == 0 ? "00" : ""));
    line.push_back(cell(i));
  }
  return cells;
}

/// Split at every comma, with any quotes kept.
Cells written(const Scratch& s, const std::string& verb, const Cells& cells) {
  std::string text;
  for (const Words& line : cells) {
    for (const std::string& cell : line) text += cell + (&cell == &line.back() ? "\n" : ",");
  }
  succeed({verb, s.write("t.csv", text), "--out", s / "out"});
  std::istringstream in(contents(s / (verb == "clean" ? "out/cleaned.csv" : "out/completed.csv")));
  Cells found;
  for (std::string line; std::getline(in, line);) {
    std::istringstream fields(line + ',');
    found.emplace_back();
    for (std::string cell; std::getline(fields, cell, ',');) found.back().push_back(cell);
  }
  REQUIRE(found.size() == cells.size());
  return found;
}

TEST_CASE("Arbitrary known cells are copied, and only gaps are written") {
  const Scratch s;
  detail::Random random(GENERATE(1, 2, 3));
  const auto any_of = [&](const Words& words) { return words[random.bits() % words.size()]; };
  Cells cells = table_with("note", [&](Index) {
    return any_of(
        {"=1+1", "\"x \"\"y\"\"\"", " padded ", "Na", "\"NA\"", "-", "é", "@a", "\"\ta\""});
  });
  for (Index i = 1; i <= rows; ++i) {
    std::string& cell = cells[i][1];
    if (!cell.empty())
      cell = any_of({detail::join(cell, "e0"), detail::join(' ', cell, ' '),
                     detail::join('"', cell, '"'), detail::join(cell, 0)});
  }
  for (Index i = 1; i <= rows; ++i) cells[i][3] = std::to_string(1700000000123456789 + 7 * i);
  const Cells found = written(s, "complete", cells);
  for (Index i = 0; i <= rows; ++i) {
    for (Index j = 0; j < 5; ++j) {
      CAPTURE(i, j, found[i][j]);
      CHECK(
          (cells[i][j].empty() ? io::detail::is_number(found[i][j]) : found[i][j] == cells[i][j]));
    }
  }
}

TEST_CASE("Codes, days and times keep their text and their gaps") {
  using Case = std::pair<std::string, std::function<std::string(Index)>>;
  const auto [name, cell] = GENERATE(
      Case{"day", [](Index i) { return std::to_string(20240101 + i * 7 % 12 * 100 + i % 28); }},
      Case{"at", [](Index i) { return detail::join(202401011200 + i % 28 * 10000, ".0"); }},
      Case{"invoice_no", [](Index i) { return std::to_string(i == 9 ? 90001 : 1000 + i); }},
      Case{"when", [](Index i) { return detail::join("2024-10-27 ", 10 + i % 14); }},
      Case{"when", [](Index i) { return detail::join("27.10.2024 0.", i, ".00"); }});
  Cells cells = table_with(name, cell);
  cells[20][4] = "";
  const Scratch s;
  for (const std::string verb : {"clean", "complete"}) {
    const Cells found = written(s, verb, cells);
    for (Index i = 0; i <= rows; ++i) CHECK(found[i][4] == cells[i][4]);
  }
  CHECK(report_in(s / "out").texts("unfilled_labels") == Words{name});
}

TEST_CASE("A category's gap gets one of its levels, and a level is never taken for a gap") {
  using Case = std::pair<Words, std::string>;
  const auto [levels, gap] = GENERATE(Case{{"01067", "04109", "80331"}, ""}, Case{{"01", "06"}, ""},
                                      Case{{"Na", "K", "Ca", "Mg"}, "NA"},
                                      Case{{"\"NA\"", "\"EU\""}, "NA"}, Case{{"NA", "EU"}, ""});
  const auto level = [&, &own = levels](Index i) { return own[i % own.size()]; };
  Cells cells = table_with("kind", level, gap);
  cells[20][4] = gap;
  const Scratch s;
  const Cells found = written(s, "complete", cells);
  for (Index i = 0; i <= rows; ++i) CHECK((i == 20 || found[i][4] == cells[i][4]));
  CHECK(std::count(levels.begin(), levels.end(), found[20][4]) +
            std::count(levels.begin(), levels.end(), '"' + found[20][4] + '"') ==
        1);
  CHECK(report_in(s / "out").number("filled_categories") == 1);
}

TEST_CASE("A column of directions is pointed out, and can be named") {
  const Scratch s;
  const Cells cells = table_with(
      "wind", [](Index i) { return i == 30 ? "" : std::to_string((180 + 6 * i) % 360); });
  written(s, "complete", cells);
  CHECK_THAT(contents(s / "out/report.json"), says("--angle wind"));
  succeed({"complete", s / "t.csv", "--angle", "wind", "--out", s / "out"});
  CHECK(std::abs(std::remainder(io::read_table(s / "out/completed.csv").values(30, 4), 360)) < 3);
  succeed({"complete", s / "out", "--predict", s.write("p.csv", "31,wind\n"), "--out", s / "p"});
  CHECK(std::abs(std::remainder(
            io::read_table(s / "p/predictions.csv").values.reshaped().tail(1)[0], 360)) < 3);
  CHECK_THAT(refusal({"complete", s / "t.csv", "--angle", "6", "--out", s / "out"}), says("\"6\""));
}

TEST_CASE("Ids that only look alike are kept apart, with a warning that shows a pair") {
  const Scratch s;
  const auto errors = [&](const std::string& a, const std::string& b) {
    const std::string text =
        "user,item,rating\n" + a + ",x,1\n" + a + ",y,2\n" + b + ",x,3\n" + b + ",y,5\n";
    const Outcome outcome =
        succeed({"complete", s.write("r.csv", text), "--lambda", "1", "--out", s / "out"});
    CHECK(report_in(s / "out").number("rows") == 2);
    return outcome.errors;
  };
  using Pair = std::pair<const char*, const char*>;
  for (const auto& [a, b] : {Pair{"Ann", "ann"},
                             {"ann", "ann."},
                             {"17", "\uFF11\uFF17"},
                             {"Jos\u00E9", "Jose\u0301"},
                             {"\u304C", "\u304B\u3099"}})
    CHECK_THAT(errors(a, b), says("kept apart"));
  CHECK_THAT(errors("M\u00FCller", "M\u00F6ller"), !says("kept apart"));
}

}  // namespace copies
