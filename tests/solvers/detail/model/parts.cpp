#include "blws/core/detail/table_packing.hpp"
#include "blws/solvers/detail/mistakes/wrong_values.hpp"
#include "support/memory_store.hpp"
#include "support/tables.hpp"

// Tables that are more than a cloud of numbers, each beside the method that suits it.

namespace {

using blws::Use;

tables::Table drifting_sensors(Random& random, Index rows) {
  tables::Table walks = random.gaussian<double>(rows, 4);
  for (Index t = 1; t < rows; ++t) walks.row(t) = 0.98 * walks.row(t - 1) + 0.2 * walks.row(t);
  return walks.rightCols(3).colwise() + walks.col(0);
}

tables::Table interpolated(tables::Table given) {
  for (auto column : given.colwise()) {
    for (Index i = 0, last = -1; i <= column.size(); ++i) {
      if (i < column.size() && std::isnan(column[i])) continue;
      const double above = column[last < 0 ? i : last];
      const double below = i < column.size() ? column[i] : above;
      for (Index k = last + 1; k < i; ++k)
        column[k] = std::lerp(above, below, static_cast<double>(k - last) / double(i - last));
      last = i;
    }
  }
  return given;
}

/// Points near a closed curve, which no plane follows.
tables::Table curved(Random& random, Index rows) {
  tables::Table table = 0.05 * random.gaussian<double>(rows, 4);
  for (auto row : table.rowwise()) {
    const double t = 6.283 * random.uniform();
    row += Eigen::RowVector4d(std::sin(t), std::cos(t), std::sin(2 * t), std::cos(2 * t));
  }
  return table;
}

double coverage_of(const blws::Completion<double>& fit, const tables::Table& given,
                   const tables::Table& truth) {
  const tables::Table deviations = blws::uncertainty(fit, blws::Observations<double>(given));
  const blws::Mask gaps = given.array().isNaN();
  const blws::Mask inside =
      (gaps && (fit.dense() - truth).array().abs() <= 1.96 * deviations.array());
  return static_cast<double>(inside.count()) / static_cast<double>(gaps.count());
}

/// The rows after the first `count` are folded in; their error over that of the others.
double error_of_new_rows(const tables::Table& given, const tables::Table& truth, Index count) {
  const Index rest = given.rows() - count;
  const auto fit = tables::fit_of(given.topRows(count));
  const auto folded =
      blws::fold_in(fit, blws::Observations<double>(tables::Table(given.bottomRows(rest))));
  return tables::gap_rmse(folded.dense(), given.bottomRows(rest), truth.bottomRows(rest)) /
         tables::gap_rmse(fit.dense(), given.topRows(count), truth.topRows(count));
}

}  // namespace

TEST_CASE("rows in time order are filled better than by interpolation, and shuffled ones are not") {
  Random random(81);
  const tables::Table truth = drifting_sensors(random, 400);
  const tables::Table given = tables::with_holes(random, truth);
  const auto fit = tables::fit_of(given);
  CHECK(fit.parts.row_order);
  CHECK(tables::gap_rmse(fit.dense(), given, truth) <
        tables::gap_rmse(interpolated(given), given, truth));
  CHECK(coverage_of(fit, given, truth) == Approx(0.95).margin(0.04));
  CHECK(error_of_new_rows(given, truth, 250) < 1.3);
  CHECK(!tables::fit_of(given, {.mixture = Use::no, .row_order = Use::no}).parts.any());

  tables::Table shuffled = given;
  for (Index i = 1; i < 400; ++i)
    shuffled.row(i).swap(shuffled.row(static_cast<Index>(random.bits() % (i + 1))));
  CHECK(!tables::fit_of(shuffled, {.mixture = Use::no}).parts.row_order);
}

TEST_CASE("curved data gets a mixture, which folds in, refits and survives packing") {
  Random random(82);
  const tables::Table truth = curved(random, 300);
  const tables::Table given = tables::with_holes(random, truth);
  const blws::Observations<double> seen(given);
  auto fit = tables::fit_of(given);
  CHECK(fit.parts.mixture);
  const double linear =
      tables::gap_rmse(tables::fit_of(given, {.mixture = Use::no}).dense(), given, truth);
  CHECK(tables::gap_rmse(fit.dense(), given, truth) < 0.6 * linear);
  CHECK(tables::gap_rmse(blws::refit(fit, seen).dense(), given, truth) < 0.6 * linear);
  const tables::Table folded = blws::fold_in(fit, seen).dense();
  CHECK(tables::gap_rmse(folded, given, fit.dense()) < 0.02);

  using blws::detail::TablePacking;
  const Eigen::VectorXd packed = TablePacking::pack(fit.table_model);
  fit.table_model = TablePacking::unpack(packed, 4);
  CHECK(blws::fold_in(fit, seen).dense() == folded);
  auto later = fit;
  later.table_model.blend.members.back()[0].model = "forest";
  later.table_model = TablePacking::unpack(TablePacking::pack(later.table_model), 4);
  CHECK(blws::detail::parts_of(later.table_model).others == std::vector<std::string>{"forest"});
  CHECK_THROWS_WITH(blws::fold_in(later, seen),
                    says("\"forest\" is damaged, or of a later release"));
  later = fit;
  ++later.table_model.blend.members[0][0].columns.begin;
  --later.table_model.blend.members[0][0].columns.size;
  CHECK_THROWS_WITH(blws::fold_in(later, seen), says("damaged"));
  CHECK_THROWS_WITH(TablePacking::unpack(packed, 5), says("damaged"));
  CHECK_THROWS_WITH(TablePacking::unpack(packed.head(packed.size() - 1), 4), says("damaged"));
}

TEST_CASE("skewed columns are filled as well as their logarithms are, and stay positive") {
  Random random(83);
  const tables::Table logarithms = tables::low_rank(random, 150, 10, 2, 0.2);
  const tables::Table given = tables::with_holes(random, logarithms);
  const tables::Table skewed = given.array().exp();
  const auto fit = tables::fit_of(skewed);
  CHECK(fit.parts.logarithms.size() == 10);
  REQUIRE(fit.dense().minCoeff() > 0);
  CHECK(tables::gap_rmse(fit.dense().array().log(), given, logarithms) <
        1.1 * tables::gap_rmse(tables::fit_of(given).dense(), given, logarithms));
  CHECK(tables::fit_of(skewed, {.logarithms = Use::no, .mixture = Use::no}).parts.any() == false);
}

TEST_CASE("repeated measures in any order are filled at least as well as by each subject's mean") {
  Random random(84);
  constexpr Index subjects = 40;
  tables::Table truth(5 * subjects, 2);
  const tables::Table levels = 5 * random.gaussian<double>(subjects, 1);
  truth.col(0) = Eigen::VectorXd::LinSpaced(subjects, 1, subjects).replicate(5, 1);
  truth.col(1) = levels.replicate(5, 1) + random.gaussian<double>(5 * subjects, 1);
  tables::Table given = truth;
  given.col(1).tail(4 * subjects) =
      tables::with_holes(random, truth.col(1).tail(4 * subjects), 0.3);
  const tables::Table visits = given.col(1).reshaped(subjects, 5);
  tables::Table means = truth;
  means.col(1) = (visits.array().isNaN().select(0, visits).rowwise().sum().array() /
                  visits.array().isFinite().rowwise().count().cast<double>())
                     .replicate(5, 1);
  const auto fit = tables::fit_of(given);
  CHECK(fit.parts.row_groups == 0);
  CHECK(tables::gap_rmse(fit.dense(), given, truth) < 1.03 * tables::gap_rmse(means, given, truth));
}

TEST_CASE("categories inform the numbers, and their gaps get one of their levels") {
  Random random(85);
  const tables::Table centres = 3 * random.gaussian<double>(4, 3);
  tables::Table truth = 0.5 * random.gaussian<double>(200, 3);
  blws::Categories kinds(200, 1);
  for (Index i = 0; i < 200; ++i) {
    kinds(i) = static_cast<int>(random.bits() % 4);
    truth.row(i) += centres.row(kinds(i));
  }
  tables::Table given = tables::with_holes(random, truth);
  given.topRows(10).setConstant(NAN);
  blws::Categories known = kinds;
  known.bottomRows(40).setConstant(-1);
  const blws::Observations<double> seen(given);
  const auto fit = blws::complete(seen, known);
  CHECK(fit.parts.categories);
  CHECK(tables::gap_rmse(fit.dense(), given, truth) < 0.7);
  CHECK(fit.categories.topRows(160) == kinds.topRows(160));
  Index misleading = 0;  // Rows that lie nearest to another kind's true centre.
  for (Index i = 160; i < 200; ++i) {
    const tables::Table gaps = centres.rowwise() - given.row(i);
    Index nearest = 0;
    tables::Table(gaps.array().isNaN().select(0, gaps)).rowwise().norm().minCoeff(&nearest);
    misleading += nearest != kinds(i) ? 1 : 0;
  }
  CHECK((fit.categories.array() != kinds.array()).count() <= misleading + 2);
  CHECK(blws::fold_in(fit, seen, known).categories == fit.categories);

  known(0) = -2;
  CHECK_THROWS_WITH(blws::complete(seen, known), says("categories holds -2"));
  CHECK_THROWS_WITH(blws::complete(seen, blws::Categories(kinds.topRows(9))), says("9 x 1"));
}

TEST_CASE("a column of two codes is filled with one of them, if that is asked for") {
  Random random(86);
  tables::Table truth = tables::low_rank(random, 80, 6, 1, 0.1);
  truth.col(0) = (truth.col(0).array() > 0).cast<double>() + 1;
  const tables::Table given = tables::with_holes(random, truth);
  const auto fit = tables::fit_of(given, {.mixture = Use::no, .two_codes = true});
  const Eigen::ArrayXd codes = fit.dense().col(0);
  CHECK((codes == 1 || codes == 2).all());
  CHECK((codes != truth.col(0).array()).count() < 12);
}

TEST_CASE(
    "marks and slipped decimals are named and do little harm, and a long tail is left alone") {
  Random random(87);
  const tables::Table truth = tables::low_rank(random, 150, 8, 2, 0.2).array() + 20;
  const tables::Table sound = tables::with_holes(random, truth);
  tables::Table given = sound;
  for (const Index i : {3, 40, 77, 90}) given(i, 1) = -999;
  given(10, 4) = 100 * truth(10, 4);
  given(20, 5) = truth(20, 5) / 100;
  const auto fit = tables::fit_of(given, {.mixture = Use::no});
  std::string found;
  for (const blws::Suspect& s : fit.suspects)
    found += blws::detail::join(s.row, ',', s.col, s.repeated ? "* " : " ");
  CHECK(found == "3,1* 10,4 20,5 40,1* 77,1* 90,1* ");
  const auto clean = tables::fit_of(sound, {.mixture = Use::no});
  CHECK(clean.suspects.empty());
  CHECK(tables::gap_rmse(fit.dense(), given, truth) <
        1.1 * tables::gap_rmse(clean.dense(), given, truth));
  CHECK(!tables::fit_of(given, {.lambda = 1}).suspects.at(0).set_aside);
  const tables::Table tailed = (2 * random.gaussian<double>(500, 20)).array().exp();
  CHECK(blws::detail::find_suspects(blws::Observations<double>(tailed), {}, true, random).empty());
  const tables::Table rare_words = (tailed.array() > 20).select(tailed.array().log() - 2, 0);
  CHECK(blws::detail::find_suspects(blws::Observations<double>(rare_words), {}, true, random)
            .empty());
}

TEST_CASE("a long series is judged on stretches, which show its order", "[large]") {
  Random random(90);
  const tables::Table truth = drifting_sensors(random, 90000);
  const tables::Table given = tables::with_holes(random, truth);
  const auto fit = tables::fit_of(given, {.mixture = Use::no});
  CHECK(fit.parts.row_order);
  CHECK(fit.held_out.value_or(blws::HeldOut{}).entries < 25000);
  CHECK(fit.validation_rmse.value_or(0) ==
        Approx(tables::gap_rmse(fit.dense(), given, truth)).epsilon(0.2));
}

TEST_CASE("a table's solve that is cancelled during its blend says so, and still fills") {
  Random random(88);
  const tables::Table given = tables::with_holes(random, drifting_sensors(random, 100));
  const auto whole = tables::fit_of(given);
  const auto cut = blws::complete(blws::Observations<double>(given),
                                  {.callback = cancel_at(whole.report.iterations - 1)});
  CHECK(whole.parts.any());
  CHECK(cut.report.status == blws::Status::cancelled);
  CHECK(cut.dense().allFinite());

  blws::CompletionOptions named{.lambda = 1, .mixture = Use::yes};
  named.callback = cancel_at(tables::fit_of(given, named).report.iterations);
  CHECK(blws::complete(blws::Observations<double>(given), named).report.status ==
        blws::Status::cancelled);
}

TEST_CASE("odd small tables get finite fills with every part forced on", "[large]") {
  Random random(89);
  for (int trial = 0; trial < 60; ++trial) {
    const auto rows = static_cast<Index>(1 + random.bits() % 40);
    const auto cols = static_cast<Index>(1 + random.bits() % 6);
    tables::Table truth = tables::low_rank(random, rows, cols, 1, 0.3).array().exp();
    if (trial % 2 == 0) truth.col(0) = truth.col(0).array().round();
    if (trial % 3 == 0) truth.col(cols - 1).setConstant(trial % 4 == 0 ? NAN : 2);
    tables::Table given = tables::with_holes(random, truth, 0.6 * random.uniform());
    given(0, 0) = 1;
    blws::Categories kinds(rows, trial % 4);
    for (int& level : kinds.reshaped()) level = static_cast<int>(random.bits() % 7) - 1;
    CAPTURE(trial, rows, cols);
    const blws::Observations<double> seen(given);
    const Use use = seen.size() < 20 ? Use::automatic : Use::yes;  // It needs held-out entries.
    const auto fit = blws::complete(seen, kinds,
                                    {.logarithms = use,
                                     .mixture = use,
                                     .row_order = use,
                                     .row_groups = use,
                                     .use_categories = use});
    CHECK(fit.failures.empty());
    CHECK(fit.dense().allFinite());
    CHECK(blws::fold_in(fit, seen, kinds).dense().allFinite());
  }
}
