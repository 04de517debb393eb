// Tables with mistakes of the kinds that users report.
#include "support/tables.hpp"

namespace mistakes {

using blws::CleanModel;
using tables::Table;
using Fit = blws::Cleaning<double>;

/// Readings around 50 that follow a few causes.
Table sensors(Random& random, Index rows, Index cols, Index causes, double noise) {
  Table D = blws::detail::product<double>(random.gaussian<double>(rows, causes),
                                          random.gaussian<double>(causes, cols));
  const Table errors = random.gaussian<double>(rows, cols);
  for (Index k = 0; k < D.size(); ++k) D(k) = 50 + 5 * D(k) / std::sqrt(causes) + noise * errors(k);
  return D;
}

double normal(Random& random) { return random.gaussian<double>(1, 1)(0); }

double poisson(Random& random, double mean) {
  if (mean > 30) return std::round(mean + std::sqrt(mean) * normal(random));
  double count = -1;
  for (double product = 1; product > std::exp(-mean); product *= random.uniform()) ++count;
  return count;
}

Index odd_among(const Fit& fit, Index begin, Index end) {
  Index count = 0;
  for (Index i = begin; i < end; ++i) count += fit.odd(i) ? 1 : 0;
  return count;
}

bool is_flagged(const Fit& fit, Index i, Index j) { return std::abs(fit.scores(i, j)) > fit.cut; }

TEST_CASE("a sensor that breaks a relation is blamed, and expected where the others put it") {
  Random random(GENERATE(1, 2));
  const Table truth = sensors(random, 1000, 8, 3, 0.1);
  Table D = truth;
  for (Index i = 0; i < 20; ++i) D(i, i % 8) += i % 3 == 0 ? 3 : -3;
  const Fit fit = blws::clean(D);
  CHECK(fit.report.model == CleanModel::rows);
  CHECK(fit.report.converged());
  CHECK_FALSE(fit.report.looks_clean);
  CHECK(odd_among(fit, 0, 20) >= 17);
  CHECK(odd_among(fit, 20, 1000) <= 5);
  Index mended = 0;
  const Table cleaned = fit.cleaned(D);
  for (Index i = 0; i < 20; ++i) {
    const Index j = i % 8;
    mended += fit.row_columns[i] == j && std::abs(cleaned(i, j) - truth(i, j)) < 1 &&
              (fit.scores(i, j) > 0) == (i % 3 == 0);
  }
  CHECK(mended >= 17);
  CHECK(fit.report.flagged <= 22);
}

TEST_CASE("in single precision, small values of a skewed column are expected to their own size") {
  Random random(6);
  blws::Matrix<float> D(400, 3);
  for (Index i = 0; i < 400; ++i) {
    const double size = 3 * normal(random);
    for (Index j = 0; j < 3; ++j)
      D(i, j) = static_cast<float>(std::exp(size + 0.05 * normal(random)));
  }
  D.row(0).setConstant(1e7F);
  const blws::Matrix<float> expected = blws::clean(D).expected();
  Index ordinary = 0;
  Index near = 0;
  for (Index i = 0; i < 400; ++i) {
    if (D(i, 0) < 0.5 || D(i, 0) > 50) continue;
    ++ordinary;
    near += std::abs(expected(i, 0) / D(i, 0) - 1) < 0.25 ? 1 : 0;
  }
  CHECK(ordinary > 100);
  CHECK(10 * near >= 9 * ordinary);
}

TEST_CASE("rows off a line are the oddest, and neither cell is changed") {
  Random random(GENERATE(3, 4, 5));
  Table D(200, 2);
  for (Index i = 0; i < 200; ++i) {
    D(i, 0) = i < 5 ? 3 + static_cast<double>(i) : 10 * random.uniform();
    D(i, 1) = 2 * D(i, 0) + 1 + 0.2 * normal(random) + (i >= 5 ? 0 : i % 2 == 0 ? 4 : -4);
  }
  const Fit fit = blws::clean(D);
  CHECK(odd_among(fit, 0, 5) == 5);
  CHECK(fit.row_scores.head(5).minCoeff() > fit.row_scores.tail(195).maxCoeff());
  CHECK(fit.report.flagged == 0);
}

TEST_CASE("counts that lack one event are found") {
  Random random(GENERATE(6, 7));
  Table D(2000, 12);
  for (Index i = 0; i < 2000; ++i) {
    Index j = 0;
    for (const double mean : {3, 1, 6, 2}) {
      const double jobs = 1 + poisson(random, mean);
      for (const double events : {1, 1, 3}) D(i, j++) = events * jobs;
    }
  }
  const Table truth = D;
  for (Index i = 0; i < 40; ++i) D(i, i % 12) -= 1;
  const Fit fit = blws::clean(D);
  CHECK(odd_among(fit, 0, 40) >= 36);
  CHECK(odd_among(fit, 40, 2000) <= 20);
  CHECK((fit.cleaned(D) - truth).cwiseAbs().maxCoeff() < 0.01);
}

TEST_CASE("aberrant counts stand out, though noise grows with size") {
  Random random(8);
  const Table effects = tables::low_rank(random, 600, 60, 3, 0);
  const Table depths = random.gaussian<double>(60, 1);
  Table D(600, 60);
  for (Index i = 0; i < 600; ++i) {
    const double level = 4 + 5 * random.uniform();
    for (Index j = 0; j < 60; ++j) {
      const double mean =
          std::exp(level + 0.3 * depths(j) + 0.2 * effects(i, j) + 0.14 * normal(random));
      D(i, j) = poisson(random, i >= 20 || j != 3 * i ? mean : i % 2 == 0 ? 6 * mean : mean / 6);
    }
  }
  const Fit fit = blws::clean(D);
  const Matrix<float> sizes = fit.scores.cwiseAbs();
  const double twentieth =
      blws::detail::quantile({sizes.data(), sizes.data() + sizes.size()}, 1 - 19.5 / 36000, {});
  Index on_top = 0;
  for (Index i = 0; i < 20; ++i) on_top += sizes(i, 3 * i) >= twentieth ? 1 : 0;
  CHECK(on_top >= 15);
}

TEST_CASE("a table with nothing wrong looks clean, but not with one gross cell") {
  Random random(GENERATE(9, 10, 11));
  Table D = sensors(random, 500, 10, 3, 1);
  const Fit fit = blws::clean(D);
  CHECK(fit.report.flagged <= 2);
  CHECK(fit.report.odd_rows <= 5);
  CHECK(fit.report.looks_clean);
  CHECK(fit.report.structured);
  D(7, 7) *= 10;
  CHECK_FALSE(blws::clean(D).report.looks_clean);
  CHECK_FALSE(blws::clean(random.gaussian<double>(300, 5)).report.structured);
}

TEST_CASE("an exact narrow table is its own expectation") {
  Random random(12);
  const Table D = sensors(random, 1000, 8, 3, 0);
  const Fit fit = blws::clean(D);
  CHECK(fit.report.flagged == 0);
  CHECK((fit.low_rank.dense() - D).cwiseAbs().maxCoeff() < 1e-6);
}

TEST_CASE("idle rows are normal, and hide nothing in the busy ones") {
  Random random(GENERATE(13, 14));
  Table D = sensors(random, 1200, 10, 2, 0.3);
  D.bottomRows(900).setZero();
  for (Index i = 0; i < 15; ++i) D(i, i % 10) += 8;
  const Fit fit = blws::clean(D);
  CHECK(odd_among(fit, 0, 15) >= 13);
  CHECK(odd_among(fit, 15, 1200) <= 10);
  CHECK(fit.report.flagged <= 17);
  CHECK_FALSE(blws::clean_rows(fit.reference, Table::Zero(1, 10).eval()).odd(0));
}

TEST_CASE("a group of odd rows does not hide itself, unless the table names it") {
  const auto [rows, cols, group] =
      GENERATE(table<Index, Index, Index>({{75, 4, 14}, {600, 6, 90}, {500, 240, 60}}));
  Random random(15);
  Table D = sensors(random, rows, cols, 2, 1);
  const Table away = sensors(random, 1, cols, 2, 0).array() - 50;
  for (Index i = 0; i < group; ++i) D.row(i) += 12 * away;
  const Fit fit = blws::clean(D);
  CHECK(fit.report.model == (cols < 20 ? CleanModel::rows : CleanModel::factors));
  CHECK(odd_among(fit, 0, group) == group);
  CHECK(odd_among(fit, group, rows) <= 1 + rows / 100);
  if (cols != 6) return;
  blws::Categories kinds = blws::Categories::Zero(rows, 1);
  kinds.topRows(group).setOnes();
  CHECK(blws::clean(D, kinds).report.odd_rows <= rows / 30);
}

TEST_CASE("a column's second cluster is no mistake, if it has many rows") {
  Random random(GENERATE(21, 22));
  Table D = random.gaussian<double>(GENERATE(60, 400), 3);
  D.col(0).head(D.rows() * 3 / 10).array() += 100;
  CHECK(blws::clean(D).report.flagged < D.size() / 100 + 2);
}

TEST_CASE("counters and truth values are never changed, in the fit or in new rows") {
  Random random(23);
  Table D = sensors(random, 400, 6, 2, 0.1);
  for (Index i = 0; i < 400; ++i) {
    D(i, 0) = static_cast<double>(1000 + 5 * i);
    D(i, 1) = D(i, 2) = i % 3 == 0 ? 1 : 0;
  }
  D(7, 2) = 1;
  const Fit fit = blws::clean(Table(D.topRows(300)));
  CHECK((fit.odd(7) && !is_flagged(fit, 7, 1) && !is_flagged(fit, 7, 2)));
  Table later = D.bottomRows(100);
  later.col(0).array() += 1e5;
  later(4, 1) = 10;
  const Fit judged = blws::clean_rows(fit.reference, later);
  CHECK(judged.cleaned(later).col(0) == later.col(0));
  CHECK((is_flagged(judged, 4, 1) && odd_among(judged, 0, 100) <= 3));
}

TEST_CASE("a category shows a value to be wrong for its kind") {
  Random random(16);
  Table D = random.gaussian<double>(600, 3);
  blws::Categories kinds(600, 1);
  for (Index i = 0; i < 600; ++i) D(i, 1) += 12 * (kinds(i, 0) = static_cast<int>(i % 3));
  D(0, 1) += 12;
  kinds(1, 0) = -1;
  const Fit fit = blws::clean(D, kinds);
  CHECK(is_flagged(fit, 0, 1));
  CHECK(fit.low_rank(0, 1) == Approx(0).margin(1));
  CHECK_FALSE(fit.odd(1));
  CHECK_FALSE(is_flagged(blws::clean(D), 0, 1));
  CHECK_THROWS_WITH(blws::clean_rows(fit.reference, D), says("categories"));
}

TEST_CASE("units, skew, gaps, flags and constants do not mislead the row model") {
  Random random(GENERATE(17, 18));
  Table truth = (sensors(random, 800, 9, 2, 0.4).array() / 5 - 8).exp();
  for (Index i = 0; i < 800; ++i) {
    truth(i, 7) = i % 70 == 0 ? 1 : 0;
    truth(i, 8) = 5;
  }
  Vector<double> units = tables::units(random, 9);
  units[7] = 1;
  truth = truth * units.asDiagonal();
  Table D = tables::with_holes(random, truth, 0.1);
  D.row(799).setConstant(NAN);
  D.topRows(15) = truth.topRows(15);
  for (Index i = 0; i < 14; ++i) D(i, i % 7) *= i < 7 ? 10 : 0.1;
  D(14, 8) *= 2;
  const Fit fit = blws::clean(D);
  Index found = 0;
  for (Index i = 0; i < 14; ++i)
    found +=
        is_flagged(fit, i, i % 7) && std::abs(fit.low_rank(i, i % 7) / truth(i, i % 7) - 1) < 0.5;
  CHECK(found >= 13);
  CHECK(is_flagged(fit, 14, 8));
  CHECK(fit.report.flagged <= 20);
  CHECK_FALSE(fit.odd(799));
  CHECK(fit.cleaned(D).leftCols(7).minCoeff() >= 0);
}

TEST_CASE("marks for missing values are flagged, however many share a column or a row") {
  Random random(GENERATE(23, 24));
  Table D = sensors(random, 400, 8, 3, 1);
  for (Index i = 0; i < 30; ++i) D(i, 0) = -999;
  for (Index i = 20; i < 36; ++i) D(i, 3) = D(i, 4 + i % 4) = -999;
  const Fit fit = blws::clean(D);
  CHECK(((fit.scores.array().abs() > 3.5F) || (D.array() > 0)).all());
  CHECK(fit.report.flagged <= 62 + 4);
}

TEST_CASE("a cell is left out as the formula for a Gaussian has it") {
  Random random(19);
  const Index n = 6;
  const Table root = random.gaussian<double>(n, 2 * n);
  const Table covariance =
      blws::detail::product<double>(root, root, blws::detail::Form::adjoint_right);
  const Table precision = blws::detail::inverse_of(covariance);
  Table parameters = Table::Zero(blws::detail::QuadLayout<double>::size(n), 1);
  const blws::detail::QuadLayout<double> layout{parameters.data(), n};
  for (Index e = 0; e < n * n; ++e) std::fill_n(layout.matrix(e, 0), 4, precision(e));
  const Table z = random.gaussian<double>(n, 1);
  const std::vector<std::int32_t> holes{1, 4};
  blws::detail::CellPool pool(n);
  blws::detail::LeftOutCells(parameters, n, n, 1).add_to(pool, z.data(), holes);
  for (Index j = 0; j < n; ++j) {
    std::vector<Index> rest{0, 2, 3, 5};
    std::erase(rest, j);
    const Index k = std::ssize(rest);
    Table block(k, k);
    for (Index e = 0; e < k * k; ++e) block(e) = covariance(rest[e % k], rest[e / k]);
    block = blws::detail::inverse_of(block);
    double mean = 0;
    double variance = covariance(j, j);
    double distance = 0;
    for (Index e = 0; e < k * k; ++e) {
      const Index p = rest[e % k];
      const Index q = rest[e / k];
      mean += covariance(j, p) * block(e) * z(q);
      variance -= covariance(j, p) * block(e) * covariance(q, j);
      distance += z(p) * block(e) * z(q);
    }
    variance *= (8 + distance) / static_cast<double>(8 + k);
    CHECK(pool.misfit(j) == Approx(z(j) - mean));
    const double density = std::tgamma(6) / std::tgamma(5.5) /
                           std::sqrt(11 * std::numbers::pi * variance) *
                           std::pow(1 + std::pow(z(j) - mean, 2) / variance / 11, -6);
    CHECK(pool.log_density(j) == Approx(std::log(density)).margin(1e-4));
  }
}

TEMPLATE_TEST_CASE("new rows are judged one by one, by either model", "", double, float) {
  using S = TestType;
  const Index cols = GENERATE(7, 80);
  Random random(20);
  const Matrix<S> all = sensors(random, 700, cols, 3, 0.3).cast<S>();
  const auto fit = blws::clean(all.topRows(500));
  REQUIRE(fit.reference.model() == (cols == 7 ? CleanModel::rows : CleanModel::factors));
  Matrix<S> fresh = all.bottomRows(200);
  fresh(0, 2) += 6;
  fresh.row(1) += 2 * random.gaussian<S>(1, cols);
  fresh(2, 5) = NAN;
  fresh.row(3).setConstant(NAN);
  const auto judged = blws::clean_rows(fit.reference, fresh);
  CHECK((judged.odd(0) && judged.odd(1) && judged.row_columns[0] == 2));
  CHECK(judged.report.odd_rows <= 5);
  CHECK(judged.low_rank(0, 2) == Approx(all(500, 2)).margin(1.5));
  CHECK(judged.low_rank(2, 5) == Approx(all(502, 5)).margin(1.5));
  CHECK(judged.report.known == fresh.size() - 1 - cols);
  for (Index i = 0; i < 4; ++i) {
    const auto alone = blws::clean_rows(fit.reference, fresh.row(i));
    CHECK(alone.row_scores[0] == judged.row_scores[i]);
    CHECK(alone.low_rank(0, 5) == Approx(judged.low_rank(i, 5)));
  }
  if (cols == 7) CHECK(blws::clean_rows(fit.reference, all.topRows(500)).scores == fit.scores);

  CHECK_THROWS_WITH(blws::clean_rows(fit.reference, fresh.leftCols(3)), says("200 x 3"));
  CHECK_THROWS_WITH(blws::clean_rows({}, fresh), says("empty"));
  blws::CleanReference damaged = fit.reference;
  damaged.usual(0, 1) = 0;
  CHECK_THROWS_WITH(blws::clean_rows(damaged, fresh), says("damaged"));
  fresh(9, 1) = INFINITY;
  CHECK_THROWS_WITH(blws::clean_rows(fit.reference, fresh), says("D(9, 1)"));
}

TEST_CASE("a wide matrix is read by its columns, and a model can be named") {
  Random random(21);
  Table D = (sensors(random, 400, 12, 2, 0.3).array() / 5 - 8).exp().transpose();
  D(3, 50) *= 4;
  const Fit fit = blws::clean(D);
  CHECK(fit.report.model == CleanModel::columns);
  CHECK(is_flagged(fit, 3, 50));
  CHECK(fit.row_columns[3] == 50);
  CHECK(fit.report.flagged <= 1 + D.size() / 1000);
  CHECK(blws::clean(D, {.model = CleanModel::factors}).report.model == CleanModel::factors);
  CHECK(blws::clean(D.transpose(), {.max_rank = 3}).report.model == CleanModel::factors);
  CHECK_THROWS_WITH(blws::clean(D, {.model = CleanModel::rows}), says("needs 20 rows"));
  CHECK_THROWS_WITH(blws::clean(D, {.rank = 2, .model = CleanModel::rows}), says("rank"));
}

TEST_CASE("the row model ends on any table, with finite answers") {
  Random random(22);
  for (int trial = 0; trial < 60; ++trial) {
    const auto draw = [&](Index count) { return static_cast<Index>(random.bits() % count); };
    const Index rows = 20 + draw(trial % 10 == 0 ? 300 : 40);
    Table D = random.gaussian<double>(rows, 1 + draw(8));
    for (Index j = 0; j < D.cols(); ++j) {
      const Index kind = draw(8);
      const double unit = std::pow(10, draw(3) == 0 ? draw(200) - 100 : 0);
      for (Index i = 0; i < rows; ++i) {
        const double x = D(i, j);
        const std::array<double, 8> kinds{
            x,     std::round(x),    std::exp(9 * x), x > 1.5 ? x : 0, 3, j > 0 && i > 2 ? NAN : x,
            1 / x, i == 1 ? 1e30 : x};
        D(i, j) = unit * kinds[kind];
      }
      if (j > 0 && draw(5) == 0) D.col(j) = D.col(j - 1);
    }
    CAPTURE(trial);
    const Fit fit = blws::clean(D);
    CHECK(fit.cleaned(D).allFinite());
    CHECK(fit.row_scores.allFinite());
    CHECK((fit.scores.array().isNaN() == D.array().isNaN()).all());
    CHECK(blws::clean_rows(fit.reference, D).row_scores.allFinite());
  }
}

}  // namespace mistakes
