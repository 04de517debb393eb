#include "support/tables.hpp"

TEST_CASE(
    "top_columns lists each row's best unobserved columns, as sorting the dense matrix does") {
  Random random(24);
  tables::Table given = tables::with_holes(random, tables::low_rank(random, 40, 30, 2, 0.1), 0.5);
  given.row(0).head(28).setOnes();
  given.row(0).tail(2).setConstant(NAN);
  const auto fit =
      tables::fit_of(given, {.lambda = 1, .center = blws::Center::both, .scale_columns = true});
  const auto best = blws::top_columns(fit, blws::Observations<double>(given), 3);
  REQUIRE(best.size() == 2 + 39 * 3);
  tables::Table left = given.array().isNaN().select(fit.dense(), -1e9);
  for (const auto& [row, col, prediction] : best) {
    Index highest = 0;
    CHECK(left.row(row).maxCoeff(&highest) == Approx(prediction));
    CHECK(col == highest);
    left(row, col) = -1e9;
  }
  CHECK_THROWS_WITH(blws::top_columns(fit, blws::Observations<double>(given), 0),
                    says("count is 0"));
}
