#include "blws/io/table.hpp"

#include "blws/core/detail/random.hpp"
#include "io/scratch.hpp"
#include "support/shared_data.hpp"

using namespace blws;

namespace {

using Names = std::vector<std::string>;

io::Table table_of(const std::string& text, const io::TableOptions& options = {}) {
  const Scratch scratch;
  return io::read_table(scratch.write("t.csv", text), options);
}

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace

TEST_CASE("A labelled table reads the same however it was saved") {
  const std::u16string wide = u"\uFEFFtown\ta\tb\r\nK\u00F6ln\t1.5\t\r\nRom\t-2\t1234.5\r\n";
  const std::vector<std::string> forms = {
      "town,a,b\nK\xC3\xB6ln,1.5,\nRom,-2,1234.5\n",
      "\xEF\xBB\xBFtown,a,b\r\nK\xC3\xB6ln,1.5,NA\rRom,-2,1234.5",
      "town;a;b\nK\xF6ln;1,5;N/A\nRom;-2;1.234,5\n",
      "sep=;\ntown;a;b\nK\xF6ln;1.5;#N/A\nRom;-2;1234.5\n",
      "\"town\",\"a\",\"b\"\n\"K\xF6ln\",\"1,5\",\"\"\n\"Rom\",\"-2\",\"1234,5\"\n",
      "town, a, b\nK\xF6ln, +1.5 , null\nRom, \xA0-2, \"1,234.5\"\n",
      "town,a,b\nK\xC3\xB6ln,15e-1,nan\nRom,\xE2\x88\x92\x32,1234.5\n",
      "Rain in 2020,,\n,,\ntown,a,b\nK\xF6ln,1.5,\n,,\n\nRom,-2,1234.5\n,,\n",
      "Rain, by town\n\ntown,a,b\nK\xF6ln,1.5,\nRom,-2,1234.5\n",
      "town,a,b,\nK\xF6ln,1.5,,\nRom,-2,1234.5,\n",
      "town,a,b\nK\xF6ln,1.5,,\nRom,-2,1234.5,\n",
      "# rain\n  town   a    b\n  K\xF6ln  1.5  NaN\n# checked\n  Rom  -2\t1234.5\n",
      "\"a\" \"b\"\n\"K\xF6ln\" 1.5 NA\n\"Rom\" -2 1234.5\n",
      "town|a|b\nK\xF6ln|1.5|?\nRom|-2|1234.5\n",
      as_utf16(wide, false),
      as_utf16(wide, true),
      as_utf16(wide.substr(1), false)};
  for (const std::string& form : forms) {
    INFO(form);
    const io::Table table = table_of(form);
    CHECK(same_values(table.values, RealMatrix{{1.5, gap}, {-2, 1234.5}}));
    CHECK(table.column_names == Names{"a", "b"});
    REQUIRE(table.label_columns.size() == 1);
    CHECK(table.label_columns[0].labels == Names{"K\xC3\xB6ln", "Rom"});
  }
}

TEST_CASE("Numeric headers and row numbers are told from data") {
  const RealMatrix expected{{1.5, 2.5, 3}, {4, 5.5, 6}};
  for (const char* form :
       {"1.5,2.5,3\n4,5.5,6\n", "1,5 2,5 3\n4 5,5 6\n", "Title\n1.5;2.5;3\n4;5.5;6\n",
        "0,1,2\n1.5,2.5,3\n4,5.5,6\n", ",0,1,2\n0,1.5,2.5,3\n1,4,5.5,6\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,2.5,3\n\"2\",4,5.5,6\n",
        "land,2019,2020,2021\nA,1.5,2.5,3\nB,4,5.5,6\n", ",400,450,500\nA,1.5,2.5,3\nB,4,5.5,6\n",
        "user_id,a,b,c\n17,1.5,2.5,3\n4,4,5.5,6\n", "a,b,c,kind\n1.5,2.5,3,x\n4,5.5,6,y\n",
        "2020-01-01 10:00,1.5,2.5,3\n2020-01-02 10:00,4,5.5,6\n", "#1,1.5,2.5,3\n#2,4,5.5,6\n"}) {
    INFO(form);
    CHECK(same_values(table_of(form).values, expected));
  }
  CHECK(same_values(table_of("1,2,3\n2,4,6\n").values, RealMatrix{{1, 2, 3}, {2, 4, 6}}));
  CHECK(same_values(table_of(",2,3\n2,4,6\n").values, RealMatrix{{gap, 2, 3}, {2, 4, 6}}));
  CHECK(table_of("LIPID,Na\n1,2\n").column_names == Names{"LIPID", "Na"});
  CHECK(same_values(table_of("x\n1\n2\n").values, RealMatrix{{1}, {2}}));
  CHECK(same_values(table_of("5,\n,\n3,4\n,\n").values, RealMatrix{{5, gap}, {gap, gap}, {3, 4}}));
  CHECK(same_values(table_of("id,a\nkey,mm\n1,7\n2,8\n").values, RealMatrix{{7}, {8}}));
  CHECK(table_of("\xC3\xA9,1\n\xE9,2\n").label_columns.at(0).labels ==
        Names{"\xC3\xA9", "\xC3\xA9"});
  CHECK_THAT(table_of("a,b\n1,2 kg\n3,4.5 kg\n").notes.at(0), says("remove its unit"));

  CHECK_THAT(table_of("t,a\n1,7\n2,7\n3,7\n4,7\n5,7\n").notes.at(0), says("--label-columns 1"));
}

TEST_CASE("Numbers of every length are rounded as strtod rounds them") {
  const bool comma = GENERATE(false, true);
  detail::Random random;
  RealMatrix expected(100, 20);
  std::string text;
  for (Index k = 0; k < expected.size(); ++k) {
    std::string cell = random.bits() % 2 == 0 ? "-" : "";
    for (auto n = random.bits() % 9 + 1; n > 0; --n) cell += std::to_string(random.bits() % 10);
    if (k % 4 != 0)
      cell +=
          '.' + std::to_string(random.bits()).substr(0, 1 + random.bits() % (k % 4 == 1 ? 19 : 5));
    if (k % 7 == 0) cell += "e-12";
    expected(k / 20, k % 20) = std::strtod(cell.c_str(), nullptr);
    if (comma) std::replace(cell.begin(), cell.end(), '.', ',');
    text += cell + (k % 20 == 19 ? '\r' : ';');
  }
  CHECK(same_values(table_of(text).values, expected));
}

TEST_CASE("Options overrule what is found") {
  CHECK(same_values(table_of("7,8\n1,2\n", {.header = true}).values, RealMatrix{{1, 2}}));
  CHECK(same_values(table_of("0,1,2\n1,1.5,2\n", {.header = false}).values,
                    RealMatrix{{0, 1, 2}, {1, 1.5, 2}}));
  CHECK(same_values(table_of("7,8\n1,2\n", {.label_columns = 1}).values, RealMatrix{{8}, {2}}));
  CHECK(same_values(table_of("id,a\n1,2\n", {.label_columns = 0}).values, RealMatrix{{1, 2}}));
  CHECK(same_values(table_of("1,234;2\n", {.decimal = '.'}).values, RealMatrix{{1234, 2}}));
  CHECK(same_values(table_of("1,234;2\n", {.decimal = ','}).values, RealMatrix{{1.234, 2}}));
  CHECK(same_values(table_of("1:-99:-\n", {.separator = ":", .missing = {"-99", "-"}}).values,
                    RealMatrix{{1, gap, gap}}));
}

TEST_CASE("A table is written as it was read, but for formulas") {
  const Scratch scratch;
  for (const std::string text :
       {"Rain;;\r\ntown;a;b\r\n\"say \"\"x;y\"\"\";1,5;0,1\r\n\"two\nlines\";100000;1e-07\r\n",
        "a b\nr1 1.5 NA\n\"r 2\" 3 4\n", "a,kind,b\n1,x,2\n3,y,4\n", "1.5\t2\n3\t4\n"}) {
    io::write_table(scratch / "out.csv", table_of(text));
    CHECK(contents(scratch / "out.csv") == text);
  }
  io::Table table = table_of("n,@a,-b\n=1+1,1,-2\n-3,3,4\n+x,5,6\n");
  io::write_table(scratch / "out.csv", table);
  CHECK(contents(scratch / "out.csv") == "n,'@a,'-b\n'=1+1,1,-2\n-3,3,4\n'+x,5,6\n");
  table.label_columns[0].labels.pop_back();
  CHECK_THROWS_WITH(io::write_table(scratch / "out.csv", table), says("number of labels"));
}

TEST_CASE("The public tables have their published shapes and gaps", "[data]") {
  REQUIRE_SHARED_DATA();
  const auto check = [](const std::string& name, Index rows, Index cols, Index missing,
                        double first) {
    INFO(name);
    const RealMatrix values = io::read_table(shared_data("completion/" + name)).values;
    CHECK(values.rows() == rows);
    CHECK(values.cols() == cols);
    CHECK(values.array().isNaN().count() == missing);
    CHECK(values(0, 0) == first);
  };
  check("airquality.csv", 153, 6, 44, 41);
  check("birmingham_parking.csv", 30, 1386, 6191, 61);
  check("jester5k.csv", 5000, 100, 136791, -1.6);
  check("metaboliteData.csv", 154, 52, 419, 0.0015);
  check("metaboliteDataComplete.csv", 154, 52, 0, 0.0015);
}
