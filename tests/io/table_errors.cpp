#include "blws/io/table.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

TEST_CASE("A bad or ambiguous table is refused with its place, its cause and the remedy") {
  const Scratch scratch;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "t.csv: is empty"},
      {"a,b\nc,d\n", "no numbers found"},
      {"a,b,c\n1,2,3\n4,5x,6\n7,8,9\n", "t.csv, line 3, column 2: \"5x\" is not a number"},
      {"a,b,c\n1,x,y\n4,5,6\n7,8,9\n", "line 2, column 2"},
      {"a,b\n1,2\n3,4\n5o,6\n7,8\n", "line 4, column 1"},
      {"1,x,3\n4,5,6\n7,8,9\n", "--header yes"},
      {"1,2,3\n4,5\n6,7,8\n", "line 2, column 3: the line has 2 fields, but the table has 3"},
      {"1,2\n3,4,5\n6,7,8\n", "line 1, column 3"},
      {"a,b,c\nr,1\ns,2,3\nt,4,5\n", "line 2, column 3"},
      {"1,2\n3,4\n5,6,7\n", "line 3, column 3"},
      {"1,2\n3,inf\n", "not a finite number"},
      {"1,2\n3,1e999\n", "not a finite number"},
      {"1,2\n3,4\n5,-\n7,8\n", "--missing"},
      {"a,b\n1,12%\n2,13%\n", "line 2, column 2: \"12%\" is not a plain number"},
      {"1,234;5\n6;7\n", "--decimal point or --decimal comma"},
      {"1.234;5\n6;7\n", "--decimal point or --decimal comma"},
      {"1,5;2\n3;4.5\n", "line 2, column 2: \"4.5\" does not fit the decimal comma"},
      {"0,1,2,3\n5,1,4,4\n", "--header yes or --header no"},
      {"1,2\n3,4\n\"5,6\n", "line 3, column 1: a quote is never closed"},
      {"n,a\n\"x\ny\",1\nz,2\nw,3\nv,\x1B[m\nu,4\n", "line 6, column 2: \"?[m\""},
      {"PK\3\4", "save the sheet as CSV"},
      {"\x1F\x8B\x08", "gunzip"},
      {"\xFF\xFEx", "cut short"},
      {std::string("1,2\n\0\0", 6), "zero bytes"}};
  for (const auto& [text, message] : cases) {
    CHECK_THROWS_WITH(blws::io::read_table(scratch.write("t.csv", text)), says(message));
  }
  CHECK_THROWS_WITH(blws::io::read_table(scratch / ""), says("is a folder"));
  CHECK_THROWS_WITH(blws::io::read_table(scratch.write("t.csv", "1"), {.separator = ""}),
                    says("separator"));
}
