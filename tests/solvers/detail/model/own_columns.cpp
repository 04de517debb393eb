#include "blws/core/detail/table_packing.hpp"
#include "support/tables.hpp"

// What must not depend on how a table's columns come: their order, their precision, their wrapping.
namespace own_columns {

using blws::Observations;
using tables::Table;

double degrees_between(double a, double b) { return std::abs(std::remainder(a - b, 360)); }

TEST_CASE("the order of the columns changes no fill, of fitted rows or of new ones") {
  Random random(GENERATE(1, 2));
  Table truth = tables::low_rank(random, 120, 5, 2, 0.2);
  truth.col(1) = truth.col(1).array().exp();
  truth.col(3) = truth.col(3).array().square();
  const Table given = tables::with_holes(random, truth);
  blws::Categories kinds(120, 2);
  for (Index i = 0; i < 120; ++i) {
    kinds(i, 0) = i % 9 == 0 ? -1 : truth(i, 0) > 0 ? 1 : 0;
    kinds(i, 1) = i % 7 == 0 ? -1 : static_cast<int>(i % 3);
  }
  const auto turned = [](const Table& table) { return Table(table.rowwise().reverse()); };
  const blws::Categories swapped = kinds.rowwise().reverse();
  const blws::CompletionOptions options{.logarithms = blws::Use::yes};
  const auto fit = blws::complete(Observations<double>(given), kinds, options);
  auto other = blws::complete(Observations<double>(turned(given)), swapped, options);
  CHECK(turned(other.dense()).isApprox(fit.dense(), 1e-12));
  CHECK(turned(other.deviations).isApprox(fit.deviations, 1e-12));
  CHECK(other.categories.col(1) == fit.categories.col(0));
  CHECK(4 - other.parts.logarithms.at(0) == fit.parts.logarithms.back());

  using blws::detail::TablePacking;
  other.table_model = TablePacking::unpack(TablePacking::pack(other.table_model), 5);
  const Table later = tables::with_holes(random, truth);
  const Table folded = blws::fold_in(fit, Observations<double>(later), kinds).dense();
  CHECK(turned(blws::fold_in(other, Observations<double>(turned(later)), swapped).dense())
            .isApprox(folded, 1e-12));
  CHECK(tables::gap_rmse(folded, later, truth) < 2 * tables::gap_rmse(fit.dense(), given, truth));
}

TEST_CASE("an angle is filled across north, and one that is not named is pointed out") {
  Random random(3);
  const double low = GENERATE(0.0, -180.0);
  Table truth = random.gaussian<double>(200, 4);
  truth.col(3) = truth.col(0) - truth.col(1) + 0.02 * truth.col(3);
  for (Index i = 0; i < 200; ++i)
    truth(i, 2) = low + std::fmod(std::atan2(truth(i, 0), truth(i, 1)) * 180 / M_PI + 360, 360);
  const Table given = tables::with_holes(random, truth, 0.1);
  const auto miss = [&](const blws::Completion<double>& fit, const Table& holed) {
    const Table filled = fit.dense();
    CHECK((filled.col(2).minCoeff() >= low && filled.col(2).maxCoeff() <= low + 360));
    std::vector<double> misses;
    for (Index i = 0; i < 200; ++i) {
      if (std::isnan(holed(i, 2))) misses.push_back(degrees_between(filled(i, 2), truth(i, 2)));
    }
    return blws::detail::quantile(misses, 0.5, {});  // A row with more gaps may point anywhere.
  };
  CHECK(tables::fit_of(given, {.lambda = 1}).wrapping_columns == std::vector<Index>{2});
  auto fit = tables::fit_of(given, {.angles = {2}});
  CHECK((fit.wrapping_columns.empty() && fit.parts.angles == std::vector<Index>{2}));
  CHECK(miss(fit, given) < 10);

  using blws::detail::TablePacking;
  fit.table_model = TablePacking::unpack(TablePacking::pack(fit.table_model), 4);
  const Table later = tables::with_holes(random, truth, 0.1);
  CHECK(miss(blws::fold_in(fit, Observations<double>(later)), later) < 10);
  CHECK(miss(blws::refit(fit, Observations<double>(later)), later) < 10);
  CHECK_THROWS_WITH(tables::fit_of(given, {.angles = {4}}), says("angles"));

  Table marked = later;
  marked(0, 2) = -999;
  const auto folded = blws::fold_in(fit, Observations<double>(marked));
  CHECK((folded.suspects.size() == 1 && degrees_between(folded.predict(0, 2), truth(0, 2)) < 30));
}

TEST_CASE("new rows are filled as fitted ones are, by a refinement without offsets too") {
  Random random(7);
  const Table truth = tables::low_rank(random, 120, 8, 2, 0.05).array() + 10;
  const Table given = tables::with_holes(random, truth, 0.1);
  const auto fit = tables::fit_of(
      given, {.lambda = 1, .center = blws::Center::none, .refine = blws::Refine::yes});
  CHECK(tables::gap_rmse(blws::fold_in(fit, Observations<double>(given)).dense(), given, truth) <
        1.5 * tables::gap_rmse(fit.dense(), given, truth));
}

TEST_CASE("the points of a compass look like angles, and other measurements do not") {
  std::vector<double> points(40);
  for (std::size_t k = 0; k < points.size(); ++k) points[k] = static_cast<double>(k % 8 * 45);
  CHECK(blws::detail::wraps_around(points));
  Random random(4);
  for (const double centre : {0.0, 180.0}) {
    const Eigen::ArrayXd values = centre + 55 * random.gaussian<double>(500, 1).array();
    CHECK_FALSE(blws::detail::wraps_around({values.data(), values.data() + values.size()}));
  }
}

TEST_CASE("small fills of a skewed table keep their digits in single precision") {
  Random random(5);
  const Table truth = (3 * tables::low_rank(random, 200, 8, 2, 0.01)).array().exp();
  const Table given = tables::with_holes(random, truth);
  const auto fit = blws::complete(Observations<float>(Eigen::MatrixXf(given.cast<float>())));
  const Table ratios = fit.dense().cast<double>().cwiseQuotient(truth);
  CHECK(tables::gap_rmse(ratios, given, Table::Ones(200, 8)) < 0.15);
}

TEST_CASE("levels that end in nines are values, and a few huge slips are set aside") {
  Random random(6);
  Table truth = tables::low_rank(random, 93, 6, 2, 0.05).array() + 50;
  const auto levels = GENERATE(std::array{1.0, 3.0, 9.0}, std::array{9.99, 19.99, 99.99});
  for (Index i = 0; i < 93; ++i) truth(i, 5) = levels[i % 3];
  Table given = tables::with_holes(random, truth);
  for (const Index i : {5, 20, 41, 77}) given(i, 0) = 4e9 * truth(i, 0);
  const auto fit = tables::fit_of(given, {.mixture = blws::Use::no, .row_order = blws::Use::no});
  REQUIRE(fit.suspects.size() == 4);
  for (const blws::Suspect& suspect : fit.suspects) CHECK((suspect.col == 0 && suspect.set_aside));
  CHECK(tables::gap_rmse(fit.dense().leftCols(5), given.leftCols(5), truth.leftCols(5)) < 0.5);
}

}  // namespace own_columns
