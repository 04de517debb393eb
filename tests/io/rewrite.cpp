#include "blws/core/detail/random.hpp"
#include "blws/io/ratings.hpp"
#include "blws/io/table.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace rewriting {

using blws::Index;
namespace io = blws::io;

const io::detail::Source source{"text"};

/// With 7.5 in the gaps, and in place of the value 9.
std::string rewritten(const std::string& bytes, const io::TableOptions& options = {}) {
  const io::detail::Text text = io::detail::decode_text(source, bytes);
  io::detail::CellPlaces places;
  const io::Table table = io::detail::parse_table(source, text, options, &places);
  std::ostringstream out;
  io::detail::rewrite_cells(out, source, text, places, [&](Index i, Index j) {
    return std::isnan(table.values(i, j)) || table.values(i, j) == 9
               ? io::detail::format_number(7.5, places.decimal)
               : "";
  });
  return out.str();
}

TEST_CASE("Only the replaced cells of a table change") {
  CHECK(
      rewritten(
          "# note\nname,a,b\r\n\"x, y\", 1.50 ,9\r\n\r\n=z,NA,1700000000123456789\r\nTotal,9,9") ==
      "# note\nname,a,b\r\n\"x, y\", 1.50 ,7.5\r\n\r\n=z,7.5,1700000000123456789\r\nTotal,9,9");
  CHECK(rewritten("sep=;\na;b\n1,25;\n9;2\n") == "sep=;\na;b\n1,25;7,5\n7,5;2\n");
  CHECK(rewritten("a,b\n\"1,25\",9\n\"9\",\"\"\n") == "a,b\n\"1,25\",\"7,5\"\n\"7,5\",\"7,5\"\n");
  CHECK(rewritten("1   9\n  NA 2 \n") == "1   7.5\n  7.5 2 \n");
  CHECK(rewritten("a,b\n1,\n,\n9,2\n,\n") == "a,b\n1,7.5\n7.5,7.5\n7.5,2\n,\n");
  CHECK(rewritten("a,b,\n1,9,\n9,2,\n") == "a,b,\n1,7.5,\n7.5,2,\n");
  CHECK(rewritten("caf\xE9,b\n1,9\n") ==
        "\xEF\xBB\xBF"
        "caf\xC3\xA9,b\n1,7.5\n");
}

TEST_CASE("Any mix of cells is copied as it came") {
  const std::vector<std::string> kept{"1",     "+2.50", "1e3",         " 4 ",
                                      "\"5\"", "-0",    "\"1,234.5\"", ".5"};
  const std::vector<std::pair<std::string, std::string>> replaced{
      {"9", "7.5"}, {"", "7.5"}, {"n/a", "7.5"}, {" 9.0 ", " 7.5 "}, {"\"NA\"", "\"7.5\""}};
  blws::detail::Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    std::string given = "name,a,b,c\nfirst,0.25,1,2\n";
    std::string wanted = given;
    for (int i = 0; i < 6; ++i) {
      for (std::string* text : {&given, &wanted}) *text += i % 2 == 0 ? "\"two\nlines\"" : "r";
      for (int j = 0; j < 3; ++j) {
        const std::size_t k = random.bits() % (kept.size() + replaced.size());
        given += "," + (k < kept.size() ? kept[k] : replaced[k - kept.size()].first);
        wanted += "," + (k < kept.size() ? kept[k] : replaced[k - kept.size()].second);
      }
      for (std::string* text : {&given, &wanted}) *text += '\n';
    }
    CHECK(rewritten(given, {.header = true}) == wanted);
  }
}

TEST_CASE("Ratings keep their order and their other fields") {
  const io::detail::Text text{"rating,user,item,time\n4.0,ann,x,007\n9,bob,y,1\nNA,ann,y,2\n"};
  io::detail::CellPlaces places;
  io::detail::parse_ratings<double>(source, text.utf8, {}, &places);
  std::ostringstream out;
  io::detail::rewrite_cells(out, source, text, places, [](Index user, Index item) {
    return item == 1 ? io::detail::format_number(2.5 + static_cast<double>(user)) : "";
  });
  CHECK(out.str() == "rating,user,item,time\n4.0,ann,x,007\n3.5,bob,y,1\n2.5,ann,y,2\n");
}

}  // namespace rewriting
