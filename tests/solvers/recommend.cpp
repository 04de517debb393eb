#include "support/tables.hpp"

namespace {

/// Row i takes 12 of the 20 columns of its own third, and now and then another.
tables::Table choices(Random& random, blws::detail::FunctionRef<double()> value) {
  tables::Table chosen = tables::Table::Constant(90, 60, NAN);
  for (Index i = 0; i < 90; ++i) {
    for (Index j = 0; j < 60; ++j) {
      if (random.uniform() < (i % 3 == j % 3 ? 0.6 : 0.02)) chosen(i, j) = value();
    }
  }
  return chosen;
}

}  // namespace

TEST_CASE("recommendations follow a row's taste, from stars, counts or ones") {
  Random random(91);
  const int kind = GENERATE(0, 1, 2);
  tables::Table given = choices(random, [&] {
    return kind == 0 ? 1 : std::ceil(kind == 1 ? 5 * random.uniform() : 1 / random.uniform());
  });
  given.row(0).setConstant(NAN);
  const blws::Observations<double> seen(given);
  const auto model = blws::fit_recommender(seen);
  REQUIRE(model.held_out);
  CHECK(model.held_out->rate > 2 * model.held_out->rate_of_most_popular);
  const auto best = blws::recommend(model, seen, 3);
  REQUIRE(best.size() == 270);
  CHECK(std::all_of(best.begin(), best.end(),
                    [&](const auto& r) { return std::isnan(given(r.row, r.col)); }));
  CHECK(std::count_if(best.begin(), best.end(),
                      [](const auto& r) { return r.row % 3 == r.col % 3; }) > 255);
  // Of a row with no entries, only the columns' popularity is known.
  CHECK(model.popularity[best[0].col] == model.popularity.maxCoeff());
}

TEST_CASE("a recommender takes a single entry, and refuses none") {
  const blws::Observations<float> one(2, 3, {{0, 1, 4.0F}});
  CHECK(blws::recommend(blws::fit_recommender(one), one, 5).size() == 5);
  CHECK_THROWS_WITH(blws::fit_recommender(blws::Observations<float>(2, 3, {})),
                    says("observations is 0"));
}
