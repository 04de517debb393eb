#include "blws/io/ratings.hpp"

#include "io/scratch.hpp"
#include "support/shared_data.hpp"

using namespace blws;

TEST_CASE("Ratings read the same with any separator, header and extra fields") {
  const Scratch scratch;
  for (const char* form :
       {"ann 900 4.5\nbo 07 0\nann 07 2\n",
        "ann::900::4.5::978300760\r\nbo::07::0::9783\rann::07::2::1",
        "userId,movieId,rating,time\nann,900,4.5,1\n\nbo,07,0,2\nann,07,2,3\n",
        "Our survey;;\nuser;item;score\nann;900;4,5\nbo;07;0\nbo;900;NA\nann;07;2\n",
        "# 3 ratings\n\"ann\"\t900\t4.5\tvery good\nbo\t07\t0\nann\t07\t2\tso, so\n"}) {
    INFO(form);
    const auto ratings = io::read_ratings<double>(scratch.write("r.txt", form));
    CHECK(ratings.users == std::vector<std::string>{"ann", "bo"});
    CHECK(ratings.items == std::vector<std::string>{"900", "07"});
    CHECK(ratings.observations.values() == std::vector{4.5, 2.0, 0.0});
    CHECK(ratings.observations.columns() == std::vector<std::int32_t>{0, 1, 1});
  }
}

TEST_CASE("Bad ratings are refused with their place and cause") {
  const Scratch scratch;
  const auto read = [&](const std::string& text) {
    return io::read_ratings<double>(scratch.write("r.txt", text));
  };
  CHECK_THROWS_WITH(read("\n"), says("is empty"));
  CHECK_THROWS_WITH(read("1 1 5\n2 2\n"), says("r.txt, line 2, column 3: expected a user"));
  CHECK_THROWS_WITH(read("1 1 good\n2 2 4\n"), says("line 1, column 3: \"good\" is not a number"));
  CHECK_THROWS_WITH(read("user,item,rating\na,b,#DIV/0!\nc,d,4\ne,f,3\n"),
                    says("line 2, column 3"));
  CHECK_THROWS_WITH(read("a,b,about 4\na,d,4\ne,f,3\n"), says("line 1, column 3"));

  CHECK_THROWS_WITH(read("a,b,5\n,c,4\n"), says("line 2, column 1"));
  CHECK_THROWS_WITH(read("a b 5\nc d 1\na b 4\n"),
                    says("the rating of \"b\" by \"a\" is given more than once"));
}

TEST_CASE("FilmTrust has three repeated pairs", "[data]") {
  REQUIRE_SHARED_DATA();
  const auto ratings = io::read_ratings<double>(shared_data("completion/filmtrust_ratings.txt"),
                                                {.repeats = Repeats::last});
  CHECK(ratings.observations.size() == 35494);
  CHECK(ratings.observations.repeats() == 3);
  CHECK(ratings.users.size() == 1508);
  CHECK(ratings.items.size() == 2071);
  CHECK(ratings.observations.values()[2] == 2.5);
}
