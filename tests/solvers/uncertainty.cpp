#include "support/tables.hpp"

TEST_CASE("95% intervals cover 90 to 98% of the hidden cells, with any model") {
  Random random(GENERATE(21, 22));
  const tables::Table truth =
      tables::low_rank(random, 250, 25, 3, 0.5) * tables::units(random, 25).asDiagonal();
  const tables::Table given = tables::with_holes(random, truth, 0.3);
  const blws::Observations<double> seen(given);
  for (const blws::CompletionOptions& options :
       {blws::CompletionOptions{},
        {.refine = blws::Refine::no},
        {.lambda = 3, .scale_columns = true, .uncertainty = true},
        {.scale_columns = true,
        .uncertainty = true,
        .covariance_ridge = 0.03,
        .heavy_tails = true}}) {
    const auto fit = tables::fit_of(given, options);
    CAPTURE(to_string(fit.model));
    const tables::Table deviations = blws::uncertainty(fit, seen);
    const blws::Mask gaps = given.array().isNaN();
    CHECK(((deviations.array() > 0) == gaps).all());
    const auto inside =
        (gaps && (fit.dense() - truth).array().abs() <= 1.96 * deviations.array()).count();
    CHECK(static_cast<double>(inside) / static_cast<double>(gaps.count()) ==
          Approx(0.94).margin(0.04));
  }
}

TEST_CASE(
    "a row of which less is known is less certain, and an unchecked model says that it cannot "
    "tell") {
  Random random(23);
  tables::Table given = tables::with_holes(random, tables::low_rank(random, 200, 20, 3, 0.2));
  given.row(0).tail(19).setConstant(NAN);
  const blws::Observations<double> seen(given);
  const auto fit = tables::fit_of(given);
  const auto deviations = blws::uncertainty(fit, seen, {{0, 5}, {1, 5}});
  CHECK(deviations[0] > 2 * deviations[1]);
  CHECK(blws::uncertainty(blws::fold_in(fit, seen), seen)(0, 5) ==
        Approx(deviations[0]).epsilon(0.05));
  CHECK_THROWS_WITH(blws::uncertainty(tables::fit_of(given, {.lambda = 1}), seen),
                    says("option uncertainty"));
  CHECK_THROWS_WITH(blws::uncertainty(fit, seen, {{200, 0}}), says("row is 200"));
}
