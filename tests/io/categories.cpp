#include "blws/io/categories.hpp"

#include "blws/io/table.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

using namespace blws;

TEST_CASE("Text that recurs is a category, and names, ids and ignored columns are not") {
  const Scratch scratch;
  const auto file = scratch.write("t.csv",
                                  "name,id,fence,site,x\nann,a,None,n,1.5\nbo,a,wood,s,2\n"
                                  "cy,b,NA,n,3\ndi,b,wood,s,4\ned,b,None,n,5\n");
  const io::TableOptions options{.ignore = {"site"}};
  io::Table table = io::read_table(file, options);
  const io::TableCategories found = io::find_categories(table, options);
  REQUIRE(found.columns.size() == 2);
  CHECK(!found.columns[0].is_category);
  CHECK(found.columns[1].is_category);
  CHECK(found.columns[1].levels == std::vector<std::string>{"None", "wood"});
  CHECK(found.codes(2, 1) == -1);
  found.fill(table, Categories::Ones(5, 2));
  CHECK(table.label_columns[2].labels ==
        std::vector<std::string>{"None", "wood", "wood", "wood", "None"});
}

TEST_CASE("A mark that is a number matches it however it is written, and an idle one is noted") {
  const Scratch scratch;
  const io::Table table = io::read_table(
      scratch.write("t.csv", "a;b\n-999,0;1,5\n2;-9,99e2\n3;4\n"), {.missing = {"-999", "-99"}});
  CHECK(table.values.array().isNaN().count() == 2);
  REQUIRE(table.notes.size() == 1);
  CHECK_THAT(table.notes[0], says("no cell holds \"-99\""));
}

TEST_CASE("A row with nothing known stays in a table whose categories have gaps") {
  const Scratch scratch;
  const std::string text = "kind,x\nwren,1.5\n,\n,2\ntit,\n,\n,\nwren,3\n";
  io::write_table(scratch / "again.csv", io::read_table(scratch.write("t.csv", text)));
  CHECK(contents(scratch / "again.csv") == "kind,x\nwren,1.5\n,NA\n,2\ntit,NA\n,NA\n,NA\nwren,3\n");
  CHECK(
      io::read_table(scratch.write("t.csv", "kind,x\nwren,1.5\n,\ntit,\njay,2\n")).values.rows() ==
      3);
}
