#include "support/backends.hpp"
#include "support/planted.hpp"

namespace cleaning {

using planted::Noisy;

template <ScalarType S>
double error_of(const blws::Cleaning<S>& fit, const Matrix<S>& truth) {
  return relative_error(wide(fit.low_rank), wide(truth));
}

/// That of least squares at the right rank on the good cells, for a truth of deviation 1.
double least_error(Index rows, Index cols, Index rank, double noise, double good = 1) {
  return noise * std::sqrt(static_cast<double>(rank * (rows + cols - rank)) /
                           (good * static_cast<double>(rows * cols)));
}

struct Verdicts {
  Index missed = 0;
  Index false_alarms = 0;
};

template <ScalarType S>
Verdicts verdicts(const blws::Cleaning<S>& fit, const blws::Mask& outlier) {
  Verdicts count;
  for (Index k = 0; k < outlier.size(); ++k) {
    const bool flagged = std::abs(fit.scores(k)) > fit.cut;
    count.missed += outlier(k) && !flagged ? 1 : 0;
    count.false_alarms += flagged && !outlier(k) ? 1 : 0;
  }
  return count;
}

Matrix<double> from_formula(Index rows, Index cols,
                            const std::function<double(Index, Index)>& cell) {
  Matrix<double> A(rows, cols);
  for (Index k = 0; k < A.size(); ++k) A(k) = cell(k % rows, k / rows);
  return A;
}

TEMPLATE_TEST_CASE("clean finds the rank, the noise and the outliers with every backend", "",
                   ALL_SCALARS) {
  using S = TestType;
  const Noisy<S> problem(160, 120, 4);
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    const auto fit = blws::clean(problem.D, {}, NamedBackend<S>(name));
    CHECK(fit.report.converged());
    CHECK(fit.report.structured);
    CHECK(!fit.report.rank_limited);
    CHECK(fit.report.rank == 4);
    CHECK(fit.report.iterations < 10);
    CHECK(fit.report.noise == Approx(0.3).epsilon(0.03));
    CHECK(error_of(fit, problem.truth) < 1.15 * least_error(160, 120, 4, 0.3, 0.95));
    CHECK(verdicts(fit, problem.outlier).missed == 0);
    CHECK(verdicts(fit, problem.outlier).false_alarms < problem.D.size() / 1000);
  }
}

TEMPLATE_TEST_CASE("the parts of a cleaning agree with each other", "", double, ComplexFloat) {
  using S = TestType;
  const Matrix<S> D = Noisy<S>(70, 90, 3, {.holes = 0.2}).D;
  const auto fit = blws::Cleaner<blws::BlwsSvd<S>>({.cut = 3}).solve(D);
  CHECK(oracle::distance_from_orthonormal(wide(fit.low_rank.U)) < 1e-5);
  CHECK(oracle::distance_from_orthonormal(wide(fit.low_rank.V)) < 1e-5);
  const Matrix<S> expected = fit.low_rank.dense();
  const Matrix<S> cleaned = fit.cleaned(D);
  Index known = 0;
  Index flagged = 0;
  Index faults = 0;
  for (Index j = 0; j < D.cols(); ++j) {
    for (Index i = 0; i < D.rows(); ++i) {
      const bool hole = blws::detail::is_missing(D(i, j));
      const bool beyond = std::abs(fit.scores(i, j)) > 3;
      const S misfit = D(i, j) - expected(i, j);
      known += hole ? 0 : 1;
      flagged += beyond ? 1 : 0;
      faults += hole != blws::detail::is_missing(fit.scores(i, j));
      faults += cleaned(i, j) != (hole || beyond ? expected(i, j) : D(i, j));
      faults += std::abs(fit.outliers.coeff(i, j) - (beyond ? misfit : S(0))) > 1e-4;
      const S plain_score = misfit / (fit.row_noise[i] * fit.column_noise[j]);
      faults += std::abs(S(fit.scores(i, j)) - plain_score) > 0.5 * std::abs(plain_score) + 1e-3;
    }
  }
  CHECK(faults == 0);
  CHECK(fit.report.known == known);
  CHECK(fit.report.flagged == flagged);
  CHECK(fit.outliers.nonZeros() == flagged);
  CHECK_THROWS_WITH(fit.cleaned(Matrix<S>(3, 3)), says("D is 3 x 3"));
}

TEST_CASE("clean is near the least possible error on many shapes and draws") {
  using Case = std::tuple<Index, Index, Index, double, double>;
  const auto [rows, cols, rank, outliers, holes] =
      GENERATE(Case{600, 40, 3, 0.05, 0}, Case{40, 600, 3, 0.05, 0}, Case{150, 150, 20, 0.05, 0},
               Case{150, 120, 4, 0.25, 0}, Case{150, 120, 4, 0, 0}, Case{150, 120, 3, 0.05, 0.6});
  for (const std::uint64_t seed : {2, 3}) {
    CAPTURE(rows, cols, rank, outliers, holes, seed);
    const Noisy problem(rows, cols, rank, {.outliers = outliers, .holes = holes, .seed = seed});
    const auto fit = blws::clean(problem.D, {.seed = seed});
    CHECK(fit.report.converged());
    CHECK(fit.report.rank == rank);
    CHECK(error_of(fit, problem.truth) <
          1.3 * least_error(rows, cols, rank, 0.3, (1 - outliers) * (1 - holes)));
    // Among a quarter of outliers some column has far more, and its noise level stays too high.
    CHECK(verdicts(fit, problem.outlier).missed <= (outliers > 0.2 ? 2 : 0));
    CHECK(verdicts(fit, problem.outlier).false_alarms < problem.D.size() / 800);
  }
}

TEST_CASE("clean finds each row's and column's noise") {
  const Noisy problem(250, 200, 3, {.uneven = 0.35});
  const auto fit = blws::clean(problem.D);
  double squares = 0;
  for (Index k = 0; k < problem.D.size(); ++k)
    squares += std::pow(
        std::log(fit.row_noise[k % 250] * fit.column_noise[k / 250] / problem.level(k)), 2);
  CHECK(std::sqrt(squares / 50000) < 0.12);
  CHECK(verdicts(fit, problem.outlier).false_alarms < 50);

  Noisy one_noisy_column(250, 200, 3);
  Random random(5);
  for (Index i = 0; i < 250; ++i) one_noisy_column.D(i, 7) += 3 * random.normal();
  const auto other = blws::clean(one_noisy_column.D);
  CHECK(other.column_noise[7] == Approx(3).epsilon(0.3));
  CHECK(other.report.rank == 3);
}

TEMPLATE_TEST_CASE("exact data stays exact", "", double, float, ComplexDouble) {
  using S = TestType;
  using Case = std::tuple<Index, Index, Index, double, double>;
  const auto [rows, cols, rank, outliers, holes] =
      GENERATE(Case{40, 30, 2, 0.05, 0}, Case{100, 100, 5, 0.1, 0}, Case{100, 100, 8, 0, 0},
               Case{500, 20, 2, 0.03, 0}, Case{40, 500, 3, 0.05, 0}, Case{120, 100, 2, 0.02, 0.5});
  CAPTURE(rows, cols, rank, outliers, holes);
  const Noisy<S> problem(rows, cols, rank, {.noise = 0, .outliers = outliers, .holes = holes});
  const auto fit = blws::clean(problem.D);
  CHECK(fit.report.converged());
  CHECK(fit.report.rank == rank);
  CHECK(error_of(fit, problem.truth) < by_precision<S>(1e-7, 1e-5));
  CHECK(verdicts(fit, problem.outlier).missed == 0);
  CHECK(verdicts(fit, problem.outlier).false_alarms <= 2);
}

TEST_CASE("factors that are mostly zero, or skewed, are structure and not outliers") {
  const bool skewed = GENERATE(false, true);
  const double noise = GENERATE(0.0, 0.02);
  CAPTURE(skewed, noise);
  Random random(7);
  const auto entry = [&](Index, Index) {
    const double x = random.normal();
    return skewed ? std::exp(x) : random.uniform() < 0.3 ? x : 0;
  };
  const Matrix<double> left = from_formula(200, 4, entry);
  const Matrix<double> truth = blws::detail::product<double>(left, from_formula(4, 150, entry));
  const Noisy rest(200, 150, 0, {.noise = noise});
  const auto fit = blws::clean(
      from_formula(200, 150, [&](Index i, Index j) { return truth(i, j) + rest.D(i, j); }));
  CHECK(fit.report.converged());
  CHECK(fit.report.rank == 4);
  const double least = least_error(200, 150, 4, noise, 0.95) * std::sqrt(200 * 150) / truth.norm();
  CHECK(error_of(fit, truth) < 1e-6 + 1.3 * least);
}

TEST_CASE("whole numbers are taken as rounded, unless they are exact") {
  Noisy problem(150, 120, 3, {.noise = 0.02});
  problem.D *= 10;
  const auto rounded = blws::clean(
      from_formula(150, 120, [&](Index i, Index j) { return std::round(problem.D(i, j)); }));
  CHECK(rounded.report.rank == 3);
  CHECK(verdicts(rounded, problem.outlier).missed == 0);
  CHECK(verdicts(rounded, problem.outlier).false_alarms < 5);

  const auto blocks = from_formula(150, 120, [](Index i, Index j) { return i / 50 == j / 40; });
  const auto flipped = blws::clean(from_formula(
      150, 120, [&](Index i, Index j) { return problem.outlier(i, j) != (blocks(i, j) > 0); }));
  CHECK(error_of(flipped, blocks) < 1e-7);
  CHECK(flipped.report.flagged == problem.outlier.count());
}

TEST_CASE("clean says when there is no structure, whatever the columns' means") {
  Random random(1);
  for (const double mean : {0.0, 100.0}) {
    const auto fit = blws::clean(from_formula(200, 60, [&](Index, Index j) {
      return mean * std::cos(j) + (1 + j % 3) * random.normal();
    }));
    CHECK(fit.report.converged());
    CHECK(!fit.report.structured);
    CHECK(fit.report.rank == (mean > 0 ? 1 : 0));
    CHECK(fit.report.flagged < 15);
  }
}

TEST_CASE("smooth structure far above the noise is fitted, and scattered patches are outliers") {
  const auto bumps = from_formula(160, 120, [](Index i, Index j) {
    double sum = 0;
    for (int k = 1; k <= 4; ++k)
      sum += std::exp(-(std::pow(i - 33.0 * k, 2) + std::pow(j - 25.0 * (k * 2 % 5), 2)) / 60);
    return sum;
  });
  const Noisy noise(160, 120, 0, {.noise = 0.005, .outliers = 0.02});
  const auto smooth = blws::clean(
      from_formula(160, 120, [&](Index i, Index j) { return bumps(i, j) + noise.D(i, j); }));
  CHECK(smooth.report.rank == 4);
  CHECK(error_of(smooth, bumps) < 0.02);
  CHECK(verdicts(smooth, noise.outlier).false_alarms < 20);

  const Noisy problem(400, 400, 25, {.outliers = 0});
  const Matrix<double> patches = Noisy(100, 100, 0, {.noise = 0}).D;
  const auto patchy = blws::clean(from_formula(
      400, 400, [&](Index i, Index j) { return problem.D(i, j) + patches(i / 4, j / 4); }));
  CHECK(patchy.report.rank == 25);
  CHECK(error_of(patchy, problem.truth) < 1.15 * least_error(400, 400, 25, 0.3, 0.95));
}

TEST_CASE("a cell with a high leverage does not vouch for itself") {
  Noisy problem(400, 24, 8, {.noise = 0.1, .outliers = 0});
  for (Index i = 0; i < 400; i += 10) {
    problem.D(i, i % 24) += 1;
    problem.outlier(i, i % 24) = true;
  }
  const auto fit = blws::clean(problem.D);
  CHECK(fit.report.rank == 8);
  CHECK(fit.report.noise == Approx(0.1).epsilon(0.1));
  CHECK(verdicts(fit, problem.outlier).missed == 0);
  CHECK(verdicts(fit, problem.outlier).false_alarms < 15);
}

TEST_CASE("units, offsets and the outliers' size do not change the verdicts") {
  const Noisy problem(120, 90, 3);
  const auto plain = blws::clean(problem.D);
  const std::vector<std::function<double(Index, Index)>> forms{
      [&](Index i, Index j) { return 1e-290 * problem.D(i, j); },
      [&](Index i, Index j) { return 1e290 * problem.D(i, j); },
      [&](Index i, Index j) { return std::pow(10.0, j % 25 - 12) * problem.D(i, j); },
      [&](Index i, Index j) { return problem.D(i, j) + (j == 5 ? 2020 : 0); },
      [&](Index i, Index j) { return problem.D(i, j) + 1e7; },
      [&](Index i, Index j) { return problem.D(i, j) * (problem.outlier(i, j) ? 1e300 : 1); }};
  for (std::size_t k = 0; k < forms.size(); ++k) {
    CAPTURE(k);
    const Matrix<double> D = from_formula(120, 90, forms[k]);
    const auto fit = blws::clean(D);
    CHECK(fit.report.converged());
    CHECK(fit.report.rank == (k == 3 || k == 4 ? 4 : 3));
    CHECK(fit.report.flagged == Approx(plain.report.flagged).margin(k == 5 ? 30 : 4));
    double worst = 0;  // The factors keep the digits of every column.
    for (Index i = 0; i < 120; ++i) {
      for (Index j = 0; j < 90; ++j) {
        if (!problem.outlier(i, j))
          worst = std::max(worst, std::abs(D(i, j) - fit.low_rank(i, j)) / fit.column_noise[j]);
      }
    }
    CHECK(worst < 6);
  }
}

TEST_CASE("constant, empty and mostly zero rows and columns are ordinary input") {
  const double noise = GENERATE(0.0, 0.1);
  Noisy problem(120, 90, 3, {.noise = noise, .outliers = 0});
  for (Index i = 0; i < 120; ++i) {
    for (Index j = 0; j < 90; ++j) {
      if (i == 4 || j == 1 || j == 3) problem.D(i, j) = 0;
      if (j == 2) problem.D(i, j) = 4.5;
      if (i == 7 || j == 6) problem.D(i, j) = NAN;
    }
  }
  problem.D(30, 3) = 8;
  const auto fit = blws::clean(problem.D);
  CHECK(fit.report.converged());
  CHECK(fit.report.rank == 4);
  CHECK(fit.outliers.coeff(30, 3) == Approx(8).margin(0.1));
  CHECK(fit.report.flagged <= (noise > 0 ? 12 : 1));
  for (const Index i : {0, 4, 7, 100}) {
    CHECK(fit.low_rank(i, 1) == Approx(0).margin(1e-6));
    CHECK(fit.low_rank(i, 2) == Approx(4.5).margin(1e-6));
    CHECK(fit.low_rank(i, 6) == Approx(0).margin(1e-6));
  }
}

TEST_CASE("many zero, repeated or empty lines change nothing for the others") {
  const Noisy problem(300, 100, 3, {.noise = 0.1});
  using Change = std::function<double(Index, Index)>;
  // Each gives the cells of the first 200 rows, or of the first 70 columns.
  for (const bool in_rows : {true, false}) {
    for (const Change& cell :
         {Change([](Index, Index) { return 0.0; }), Change([](Index, Index) { return NAN; }),
          Change([&](Index, Index j) { return problem.truth(0, j); })}) {
      const auto is_other = [&](Index i, Index j) { return in_rows ? i >= 200 : j >= 70; };
      const auto fit = blws::clean(from_formula(300, 100, [&](Index i, Index j) {
        return is_other(i, j) ? problem.D(i, j) : cell(i, j);
      }));
      CAPTURE(in_rows, cell(0, 0));
      CHECK(fit.report.converged());
      CHECK(fit.report.noise == Approx(0.1).epsilon(0.06));
      CHECK(fit.report.empty_columns == (!in_rows && std::isnan(cell(0, 0)) ? 70 : 0));
      Index wrong = 0;
      for (Index k = 0; k < problem.D.size(); ++k)
        wrong += (std::abs(fit.scores(k)) > fit.cut) !=
                 (is_other(k % 300, k / 300) && problem.outlier(k));
      CHECK(wrong < 15);
    }
  }
}

TEST_CASE("gaps in a block, or in most of a column, are filled") {
  const auto error_in_gaps = [](const Noisy<double>& problem,
                                const std::function<bool(Index, Index)>& gap) {
    const Index rows = problem.D.rows();
    const auto fit = blws::clean(from_formula(rows, problem.D.cols(), [&](Index i, Index j) {
      return gap(i, j) ? NAN : problem.D(i, j) + 1000;
    }));
    double worst = 0;
    for (Index k = 0; k < problem.D.size(); ++k) {
      if (gap(k % rows, k / rows))
        worst =
            std::max(worst, std::abs(fit.low_rank(k % rows, k / rows) - 1000 - problem.truth(k)));
    }
    return worst;
  };
  const auto block = [](Index i, Index j) { return i < 100 && j < 40; };
  CHECK(error_in_gaps(Noisy(200, 80, 3, {.noise = 0}), block) < 1e-6);
  CHECK(error_in_gaps(Noisy(200, 80, 3, {.noise = 0.05}), block) < 0.2);
  const Noisy tall(3000, 30, 2, {.noise = 0.05});
  CHECK(error_in_gaps(tall, [](Index i, Index j) { return j == 0 && i % 10 != 0; }) < 0.2);
  CHECK(error_in_gaps(tall, [](Index i, Index j) { return j == 0 && i % 150 != 7; }) < 3);
}

TEST_CASE("outliers on one side, and a sensor that fails for long, are found") {
  const Noisy problem(300, 100, 4, {.noise = 0, .outliers = 0.2});
  const auto fit = blws::clean(from_formula(300, 100, [&](Index i, Index j) {
    return problem.truth(i, j) + (problem.outlier(i, j) ? 10 : 0);
  }));
  CHECK(error_of(fit, problem.truth) < 1e-6);

  Noisy failing(300, 100, 4, {.outliers = 0});
  for (Index i = 0; i < 60; ++i) {
    failing.D(i, 3) = -9999;
    failing.outlier(i, 3) = true;
  }
  CHECK(verdicts(blws::clean(failing.D), failing.outlier).missed == 0);
}

TEST_CASE("clean ends on any small matrix, and keeps its promises") {
  Random random(9);
  for (int trial = 0; trial < 150; ++trial) {
    const auto below = [&](Index count) { return static_cast<Index>(random.bits() % count); };
    const Index rows = 1 + below(12);
    const Index cols = 1 + below(40);
    const double zeros = random.uniform();
    Matrix<double> D = from_formula(rows, cols, [&](Index, Index) {
      const double x = random.uniform() < zeros ? 0 : random.normal();
      return random.uniform() < 0.1 ? NAN : trial % 2 == 0 ? x : std::round(x);
    });
    D(0) = 1;
    blws::CleanOptions options;
    if (trial % 3 == 0) options.rank = below(std::min(rows, cols) + 1);
    CAPTURE(trial, rows, cols);
    const auto fit = blws::clean(D, options);
    CHECK(fit.report.converged());
    CHECK(fit.low_rank.rank() == options.rank.value_or(fit.report.rank));
    CHECK(blws::detail::all_finite(fit.cleaned(D)));
  }
}

TEST_CASE("tiny, constant and sparse matrices are cleaned") {
  for (const auto& [rows, cols] :
       {std::pair<Index, Index>{1, 1}, {1, 9}, {9, 1}, {2, 2}, {30, 20}}) {
    for (const double value : {0.0, -7.0}) {
      const Matrix<double> D = Matrix<double>::Constant(rows, cols, value);
      const auto fit = blws::clean(D);
      CHECK(fit.report.converged());
      CHECK(fit.report.flagged == 0);
      CHECK(fit.low_rank(rows - 1, 0) == Approx(value).margin(1e-12));
    }
  }
  Matrix<double> column = Noisy(100, 1, 0, {.outliers = 0}).D.array() + 50;
  column(3) = 60;
  CHECK(blws::clean(column).outliers.coeff(3, 0) == Approx(10).margin(0.2));
  const Matrix<float> far_from_zero = Noisy<float>(100, 60, 3, {.noise = 0.2}).D.array() + 1e5F;
  CHECK(blws::clean(far_from_zero).report.noise == Approx(0.2).epsilon(0.1));
  const Noisy spikes(80, 60, 0, {.noise = 0});
  CHECK(blws::clean(spikes.D).report.flagged == spikes.outlier.count());
}

TEST_CASE("rank, max_rank and cut are obeyed") {
  const Noisy problem(60, 40, 3);
  for (const Index rank : {0, 2, 3, 7, 40})
    CHECK(blws::clean(problem.D, {.rank = rank}).low_rank.rank() == rank);
  CHECK(blws::clean(Matrix<double>::Zero(9, 8), {.rank = 2}).low_rank.rank() == 2);
  for (const Index most : {0, 2, 3, 1000}) {
    const auto fit = blws::clean(problem.D, {.max_rank = most});
    CHECK(fit.low_rank.rank() == std::min<Index>(most, 3));
    CHECK(fit.report.rank_limited == (most < 3));
  }
  CHECK(blws::clean(problem.D, {.cut = 2}).report.flagged > problem.outlier.count() + 50);
  const auto lenient = blws::clean(problem.D, {.cut = 1e6});
  CHECK(lenient.report.flagged == 0);
  CHECK(lenient.low_rank.s == blws::clean(problem.D).low_rank.s);
  CHECK(blws::clean(problem.D, {.rank = 9, .max_iterations = 1}).low_rank.rank() == 9);
  const auto flat =
      blws::clean(Matrix<float>::Constant(60, 17, 5), {.rank = 13}, blws::LanczosSvd<float>());
  CHECK(flat.low_rank(7, 7) == Approx(5));
  CHECK(flat.report.flagged == 0);

  const Noisy exact(100, 80, 3, {.noise = 0});
  CHECK(error_of(blws::clean(exact.D, {.rank = 6}), exact.truth) < 1e-7);
}

TEST_CASE("clean can be watched, cancelled and limited") {
  const Noisy problem(60, 40, 3);
  Index calls = 0;
  const auto cancelled =
      blws::clean(problem.D, {.callback = [&](const blws::Report& report) {
                    CHECK(report.iterations == ++calls);
                    return calls == 2 ? blws::Control::cancel : blws::Control::proceed;
                  }});
  CHECK(cancelled.report.status == blws::Status::cancelled);
  CHECK(cancelled.report.flagged > 0);
  CHECK(blws::clean(problem.D, {.max_iterations = 1}).report.status ==
        blws::Status::iteration_limit);
}

TEST_CASE("clean names the cause of bad input") {
  Matrix<double> D = Matrix<double>::Ones(5, 4);
  CHECK_THROWS_WITH(blws::clean(D, {.rank = 5}),
                    says("rank is 5; it must not be above the shorter side of D, 4"));
  CHECK_THROWS_WITH(blws::clean(D, {.rank = 3, .max_rank = 2}), says("above max_rank"));
  CHECK_THROWS_WITH(blws::clean(D, {.max_rank = -1}), says("max_rank is -1"));
  CHECK_THROWS_WITH(blws::clean(D, {.cut = 0}), says("cut is 0"));
  CHECK_THROWS_WITH(blws::clean(Matrix<double>(0, 3)), says("D is 0 x 3"));
  D(2, 1) = -INFINITY;
  CHECK_THROWS_WITH(blws::clean(D), says("D(2, 1) is -inf"));
  D.setConstant(NAN);
  CHECK_THROWS_WITH(blws::clean(D), says("every entry of D is NaN"));
  D.setConstant(1e308);
  CHECK_THROWS_WITH(blws::clean(D), says("too large for this precision"));
}

TEST_CASE("robust_pca reports a split that is no split") {
  const blws::Report noisy = blws::robust_pca(Noisy(60, 50, 2).D).report;
  CHECK(noisy.not_sparse);
  CHECK(noisy.not_low_rank);
  const blws::Report exact = blws::robust_pca(Noisy(60, 50, 2, {.noise = 0}).D).report;
  CHECK(!exact.not_sparse);
  CHECK(!exact.not_low_rank);
}

}  // namespace cleaning
