#include "support/tables.hpp"

TEST_CASE("a large constant on every entry, row or column hides no outlier") {
  Random random(GENERATE(31, 32));
  const tables::Table truth = tables::low_rank(random, 200, 60, 3, 0);
  const tables::Table spikes =
      (random.gaussian<double>(200, 60).array().abs() > 2).cast<double>() * 10;
  const tables::Table ones = tables::Table::Ones(200, 60);
  for (const tables::Table& offsets :
       {tables::Table(1e4 * ones), tables::Table(1e7 * ones), tables::Table(-1e10 * ones),
        tables::Table(1e7 * (random.gaussian<double>(1, 60).replicate(200, 1) + 5 * ones))}) {
    const auto fit = blws::robust_pca(truth + spikes + offsets);
    CHECK(fit.report.converged());
    CHECK((fit.sparse - spikes).cwiseAbs().maxCoeff() < 0.1);  // A hundredth of a spike.
  }
}

TEMPLATE_TEST_CASE("with scaled columns Robust PCA finds outliers whatever their column's unit", "",
                   double, ComplexFloat) {
  using S = TestType;
  Random random(33);
  const Matrix<S> L = random.gaussian<S>(400, 2);
  Matrix<S> truth = blws::detail::product<S>(L, random.gaussian<S>(2, 40)).array() + S(5);
  truth.col(7).setConstant(3);
  Matrix<S> D = truth;
  for (Index i = 0; i < 400; i += 10) D(i, i % 37) += 15;
  const Vector<S> units = tables::units(random, 40).cast<blws::Real<S>>().template cast<S>();
  const auto fit = blws::robust_pca(D * units.asDiagonal(), {.scale_columns = true});
  CHECK(fit.report.converged());
  const Vector<S> back = units.cwiseInverse();
  CHECK(relative_error(wide<S>(fit.low_rank) *
                           Eigen::VectorXcd(back.template cast<ComplexDouble>()).asDiagonal(),
                       wide(truth)) < 1e-3);
  CHECK(relative_error(
            wide(fit.sparse) * Eigen::VectorXcd(back.template cast<ComplexDouble>()).asDiagonal(),
            wide(D) - wide(truth)) < 1e-2);
  CHECK(oracle::distance_from_orthonormal(wide(fit.low_rank.V)) < 1e-4);
}

TEST_CASE("columns are scaled unasked where units, and not chance, set them apart") {
  Random random(GENERATE(34, 35, 36));
  const tables::Table even = tables::low_rank(random, 200, 40, 1, 0);
  const auto scales = [](const tables::Table& D, blws::RobustPcaOptions options) {
    options.max_iterations = 1;
    return blws::robust_pca(D, options).column_scales.size() > 0;
  };
  CHECK_FALSE(scales(even, {}));
  CHECK(scales(even, {.kind = blws::DataKind::table}));
  tables::Table mixed = even;
  mixed.leftCols(5) *= 1000;
  CHECK(scales(mixed, {}));
  CHECK_FALSE(scales(mixed, {.auto_scale_columns = false}));
  CHECK_FALSE(scales(mixed, {.lambda = 0.1}));
  CHECK_FALSE(scales(mixed, {.noise = 0.1}));
  CHECK_FALSE(scales(mixed, blws::RobustPcaOptions::paper()));
}

TEST_CASE("new columns in any unit are split against a scaled fit") {
  Random random(GENERATE(range(37, 45)));
  const tables::Table truth = tables::low_rank(random, 300, 44, 2, 0).array() + 5;
  const tables::Table spikes = (random.gaussian<double>(300, 44).array() > 2).cast<double>() * 20;
  const Eigen::VectorXd units = tables::units(random, 44);
  const tables::Table D = (truth + spikes) * units.asDiagonal();
  const auto fit = blws::robust_pca(D.leftCols(40));
  REQUIRE(fit.column_scales.size() == 40);
  const tables::Table found =
      blws::split_columns(fit, D.rightCols(4)).sparse * units.tail(4).cwiseInverse().asDiagonal();
  CHECK((found - spikes.rightCols(4)).cwiseAbs().maxCoeff() < 0.2);
  const tables::Table unitless = (truth + spikes).rightCols(4);
  CHECK(blws::split_columns(fit, unitless).sparse.isApprox(found, 1e-3));
}
