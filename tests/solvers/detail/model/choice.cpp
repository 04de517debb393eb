#include "support/memory_store.hpp"
#include "support/planted.hpp"
#include "support/tables.hpp"

using blws::CompletionModel;
using tables::fit_of;
using tables::gap_rmse;
using tables::Table;

TEST_CASE("a table's answer is the same whatever each column's unit and origin") {
  Random random(GENERATE(1, 2, 3));
  const Table truth = tables::low_rank(random, 200, 10, 2, 0.3);
  const Table given = tables::with_holes(random, truth);
  const Eigen::VectorXd units = tables::units(random, 10);
  const Table origins = 100 * random.gaussian<double>(1, 10).replicate(200, 1);
  const Table plain = fit_of(given).dense();
  const Table mixed = fit_of((given + origins) * units.asDiagonal()).dense();
  CHECK((mixed * units.cwiseInverse().asDiagonal() - origins - plain).cwiseAbs().maxCoeff() < 1e-3);
  CHECK(gap_rmse(plain, given, truth) < 0.45);
}

TEST_CASE("short columns in different units are scaled, unless that is turned off") {
  Random random(4);
  const Table truth = tables::low_rank(random, 20, 40, 2, 0.1).array() + 5;
  const Eigen::VectorXd units = tables::units(random, 40);
  const Table given = tables::with_holes(random, truth) * units.asDiagonal();
  CHECK(gap_rmse(fit_of(given).dense() * units.cwiseInverse().asDiagonal(), given, truth) < 0.3);
  CHECK(fit_of(given, {.auto_scale_columns = false}).column_scales.size() == 0);
}

TEST_CASE("a column of ids or timestamps is harmless") {
  Random random(GENERATE(5, 6));
  const Table truth = 2 * tables::low_rank(random, 300, 12, 2, 0.3).array() + 20;
  const Table given = tables::with_holes(random, truth);
  Table timed(300, 13);
  timed << Eigen::VectorXd::LinSpaced(300, 1.7e9, 1.701e9), given;
  CHECK(gap_rmse(fit_of(timed).dense().rightCols(12), given, truth) <
        1.05 * gap_rmse(fit_of(given).dense(), given, truth));
}

TEST_CASE("a constant column is filled with its constant") {
  Random random(7);
  Table truth = 10 * tables::low_rank(random, 100, 10, 2, 0.3).array() + 50;
  truth.col(0).setConstant(2020.1);
  const Table given = tables::with_holes(random, truth);
  for (const blws::CompletionOptions& options :
       {blws::CompletionOptions{}, {.scale_columns = true}, {.lambda = 1, .scale_columns = true}}) {
    CHECK((fit_of(given, options).dense().col(0).array() == 2020.1).all());
  }
}

TEST_CASE("rows and columns with nothing observed get the offsets") {
  Random random(8);
  const Table truth = 2 * tables::low_rank(random, 200, 30, 2, GENERATE(0.0, 0.5)).array() + 60;
  Table given = tables::with_holes(random, truth, 0.05);
  given.row(7).setConstant(NAN);
  given.col(3).setConstant(NAN);
  const auto fit = fit_of(given);
  CHECK((fit.dense().row(7).transpose() - fit.column_offsets).cwiseAbs().maxCoeff() < 1e-6);
  CHECK((fit.column_offsets.array() - 60).abs().maxCoeff() < 1.5);
  CHECK(fit.dense().col(3).mean() == Approx(60).margin(0.5));
}

TEST_CASE("units that leave a panel are followed, and held-out entries copy their gaps") {
  Random random(GENERATE(9, 10, 11));
  Table trends = random.gaussian<double>(2, 30).array() + 0.5;
  for (Index t = 1; t < 30; ++t) trends.col(t) += trends.col(t - 1);
  const Table loadings = 0.5 * random.gaussian<double>(50, 2).array() + 1;
  const Table truth =
      (blws::detail::product<double>(loadings, trends) + random.gaussian<double>(50, 30) +
       10 * random.gaussian<double>(50, 1).replicate(1, 30))
          .array() +
      100;
  Table given = truth;
  for (Index unit = 0; unit < 15; ++unit)
    given.row(unit).tail(4 + random.bits() % 12).setConstant(NAN);
  const auto fit = fit_of(given);
  CHECK(gap_rmse(fit.dense(), given, truth) < 2.5);
  CHECK(fit.held_out.value_or(blws::HeldOut{}).like_the_gaps);
  CHECK_FALSE(
      fit_of(tables::with_holes(random, truth)).held_out.value_or(blws::HeldOut{}).like_the_gaps);
}

TEST_CASE(
    "counts get no negative fill and ratings stay on their scale, unless that is turned off") {
  Random random(12);
  const Table counts = (0.8 * tables::low_rank(random, 200, 20, 2, 0.3)).array().exp().floor();
  const Table given = tables::with_holes(random, counts);
  CHECK(fit_of(given).dense().minCoeff() == 0);
  CHECK(fit_of(given, {.keep_in_range = false}).dense().minCoeff() < 0);

  const Table stars =
      (tables::low_rank(random, 150, 100, 2, 0.5).array() + 3.5).round().max(1).min(5);
  const Table predicted = fit_of(tables::with_holes(random, stars, 0.8)).dense();
  CHECK(predicted.minCoeff() == 1);
  CHECK(predicted.maxCoeff() == 5);
}

TEST_CASE("a table of pure noise gets no worse than its column means, and says so") {
  Random random(GENERATE(13, 14, 15));
  const Table truth = random.gaussian<double>(120, 15);
  const Table given = tables::with_holes(random, truth, 0.2);
  const auto fit = fit_of(given);
  const Table means =
      fit_of(given, {.lambda = 1e9, .center = blws::Center::joint, .offset_ridge = INFINITY})
          .dense();
  CHECK(gap_rmse(fit.dense(), given, truth) < 1.005 * gap_rmse(means, given, truth));
  CHECK(fit.held_out.value_or(blws::HeldOut{}).relative_error == Approx(1).margin(0.02));
}

TEMPLATE_TEST_CASE("refinement finds the planted rank, and beats the best convex fit", "",
                   ALL_SCALARS) {
  using S = TestType;
  const planted::Sampled<S> problem(200, 150, 4, 0.2, 16, 0.7);
  const oracle::Wide truth = wide(problem.truth.dense());
  const auto refined = blws::complete(problem.seen);
  const auto convex = blws::complete(problem.seen, {.refine = blws::Refine::no});
  CHECK((refined.report.converged() && convex.report.converged()));
  CHECK((refined.model == CompletionModel::bayes && convex.model == CompletionModel::convex));
  CHECK(refined.low_rank.rank() == 4);
  CHECK(oracle::distance_from_orthonormal(wide(refined.low_rank.U)) < 1e-4);
  CHECK(relative_error(wide(refined.dense()), truth) <
        0.85 * relative_error(wide(convex.dense()), truth));
  CHECK(relative_error(wide(blws::fold_in(refined, problem.seen).dense()), wide(refined.dense())) <
        0.03);
}

TEST_CASE("exactly low-rank data in mixed units is completed exactly") {
  Random random(17);
  const Table truth = tables::low_rank(random, 150, 60, 2, 0).array() + 3;
  const Eigen::VectorXd units = tables::units(random, 60);
  const Table given = tables::with_holes(random, truth, 0.3) * units.asDiagonal();
  const auto fit = fit_of(given);
  CHECK(fit.model == CompletionModel::exact);
  CHECK(gap_rmse(fit.dense() * units.cwiseInverse().asDiagonal(), given, truth) < 1e-4);
}

TEST_CASE("joint offsets leave residuals that sum to the ridge's pull") {
  Random random(18);
  const Table given =
      tables::with_holes(random, tables::low_rank(random, 60, 40, 2, 0.3).array() + 7, 0.5);
  const auto fit = fit_of(
      given,
      {.lambda = 3, .center = blws::Center::joint, .keep_in_range = false, .offset_ridge = 2});
  const Table residuals = given.array().isNaN().select(0, given - fit.dense());
  CHECK((residuals.rowwise().sum() - 2 * fit.row_offsets).norm() < 0.02 * residuals.norm());
  CHECK(oracle::singular_values(wide(residuals))[0] == Approx(3).epsilon(1e-3));
}

TEMPLATE_TEST_CASE("the covariance model is the regression that a Gaussian implies, tall or wide",
                   "", double, ComplexDouble) {
  using S = TestType;
  Random random(19);
  // The last variable is a combination of the others, which no lower rank captures.
  Matrix<S> truth = random.gaussian<S>(300, 6);
  truth.col(5) = truth.col(0) * random.gaussian<S>() + truth.leftCols(5).rowwise().sum();
  Matrix<S> given = truth;
  for (Index i = 0; i < 60; ++i) given(i, i % 6) = NAN;
  for (const bool transposed : {false, true}) {
    const blws::Observations<S> seen(transposed ? Matrix<S>(given.transpose()) : given);
    const auto fit = blws::complete(seen, {.covariance_ridge = 1e-6});
    CHECK(fit.report.converged());
    CHECK(relative_error(wide(transposed ? Matrix<S>(fit.dense().transpose()) : fit.dense()),
                         wide(truth)) < 2e-3);
    if (!transposed)
      CHECK(relative_error(wide(blws::fold_in(fit, seen).dense()), wide(truth)) < 2e-3);
  }
}

TEST_CASE("every kind of model is refitted, and resumes from a checkpoint in its final fit") {
  Random random(20);
  const Table truth = tables::low_rank(random, 130, 20, 2, 0.3);
  const Table given = tables::with_holes(random, truth, 0.3);
  for (blws::CompletionOptions options :
       {blws::CompletionOptions{.lambda = 2, .center = blws::Center::joint},
        {.lambda = 2, .refine = blws::Refine::yes},
        {.covariance_ridge = 0.01, .heavy_tails = true}}) {
    const auto whole = fit_of(given, options);
    CAPTURE(to_string(whole.model));
    const auto grown = blws::refit(fit_of(given.topLeftCorner(120, 19), options),
                                   blws::Observations<double>(given));
    CHECK((grown.report.converged() && grown.model == whole.model));
    CHECK(grown.dense().isApprox(whole.dense(), 0.01));

    MemoryStore store;
    options.checkpoints = &store;
    options.callback = cancel_at(whole.report.iterations - 2);
    CHECK(blws::complete(blws::Observations<double>(given), options).report.status ==
          blws::Status::cancelled);
    options.callback = {};
    CHECK(fit_of(given, options).dense().isApprox(whole.dense(), 1e-3));
  }
}

TEST_CASE("options that contradict a refinement are refused") {
  const blws::Observations<double> seen(Eigen::MatrixXd::Ones(3, 3));
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = 0, .refine = blws::Refine::yes}),
                    says("cannot be refined"));
  CHECK_THROWS_WITH(blws::complete(seen, {.duality_gap = true, .refine = blws::Refine::yes}),
                    says("convex program"));
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = 1, .covariance_ridge = 0.1}),
                    says("leave out lambda"));
  CHECK_THROWS_WITH(blws::complete(seen, {.offset_ridge = -1}), says("offset_ridge is -1"));
}
