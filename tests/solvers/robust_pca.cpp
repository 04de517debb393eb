#include <thread>

#include "support/backends.hpp"
#include "support/memory_store.hpp"
#include "support/planted.hpp"

namespace {

template <ScalarType S>
void check_recovery(const planted::Corrupted<S>& problem, const blws::RobustPca<S>& fit,
                    double error = by_precision<S>(1e-5, 2e-4)) {
  CHECK(fit.report.converged());
  CHECK(fit.low_rank.rank() == problem.truth.L.cols());
  CHECK(problem.truth.error(fit.low_rank) < error);
}

double l1_objective(const Eigen::MatrixXd& D, const Eigen::MatrixXd& A, double lambda) {
  return oracle::singular_values(wide(A)).sum() + lambda * (D - A).cwiseAbs().sum();
}

}  // namespace

TEMPLATE_TEST_CASE("Robust PCA recovers a planted split with every backend", "", ALL_SCALARS) {
  using S = TestType;
  const planted::Corrupted<S> problem(110, 90, 5, 0.08);
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    const auto fit = blws::robust_pca(problem.D, {}, NamedBackend<S>(name));
    check_recovery(problem, fit);
    CHECK(relative_error(wide<S>(fit.low_rank) + wide(fit.sparse), wide(problem.D)) < 1e-5);
    CHECK(oracle::distance_from_orthonormal(wide(fit.low_rank.U)) < by_precision<S>(1e-12, 1e-4));
  }
}

TEST_CASE("the default schedule solves what the usual one stops short of", "[large]") {
  using Case = std::tuple<Index, Index, Index, double>;
  const auto [rows, cols, rank, share] =
      GENERATE(Case{500, 500, 100, 0.10}, Case{500, 500, 50, 0.25}, Case{500, 500, 75, 0.15},
               Case{700, 400, 60, 0.15}, Case{350, 600, 35, 0.22});
  const planted::Corrupted problem(rows, cols, rank, share);
  for (const std::string name : {"auto", "full", "lanczos", "blws"}) {
    CAPTURE(rows, cols, rank, share, name);
    check_recovery(problem, blws::robust_pca(problem.D, {}, NamedBackend<double>(name)));
  }
}

TEST_CASE("the paper's preset reproduces the first row of Table 1", "[large]") {
  const planted::Corrupted problem(500, 500, 50, 0.1);
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    blws::RobustPcaAdm solver(blws::RobustPcaOptions::paper(), NamedBackend<double>(name));
    const auto fit = solver.solve(problem.D);
    check_recovery(problem, fit, 1.5e-5);
    CHECK(fit.report.iterations <= 33);
  }
}

TEST_CASE("the default schedule takes no more iterations than the paper as the size grows",
          "[large]") {
  const Index m = GENERATE(500, 1000);
  const planted::Corrupted problem(m, m, m / 10, 0.1, GENERATE(1, 2));
  CHECK(blws::robust_pca(problem.D).report.iterations <= 30);
}

TEST_CASE("the duality gap encloses the optimum, early and late") {
  const planted::Corrupted problem(60, 50, 3, 0.05);
  const double optimum = l1_objective(problem.D, problem.truth.dense(), 1 / std::sqrt(60));
  for (const Index iterations : {2, 8, 1000}) {
    const auto fit =
        blws::robust_pca(problem.D, {.max_iterations = iterations, .duality_gap = true});
    const double gap = fit.report.duality_gap.value_or(-1);
    CHECK(fit.report.objective ==
          Approx(l1_objective(problem.D, fit.low_rank.dense(), fit.lambda)).epsilon(1e-8));
    CHECK(fit.report.objective >= optimum * (1 - 1e-9));
    CHECK(fit.report.objective - gap <= optimum * (1 + 1e-9));
    CHECK(fit.report.converged() == (iterations == 1000));
    if (fit.report.converged()) CHECK(gap < 5e-3 * optimum);
  }
}

TEMPLATE_TEST_CASE("scaling or transposing D does the same to the answer", "", ALL_SCALARS) {
  using S = TestType;
  const planted::Corrupted<S> problem(80, 60, 3, 0.05);
  const oracle::Wide truth = wide(problem.truth.dense());
  const double error = by_precision<S>(1e-5, 2e-4);
  for (const double scale : {by_precision<S>(1e-100, 1e-15), by_precision<S>(1e100, 1e15)}) {
    const Matrix<S> D = problem.D * blws::detail::to_real<S>(scale);
    const auto fit = blws::robust_pca(D);
    CHECK(fit.report.converged());
    CHECK(relative_error(wide<S>(fit.low_rank) / scale, truth) < error);
    CHECK(relative_error(wide(fit.sparse) / scale, wide(problem.D) - truth) < error);
  }
  CHECK(relative_error(wide<S>(blws::robust_pca(problem.D.transpose()).low_rank),
                       truth.transpose()) < error);
}

TEST_CASE("the size of the outliers does not matter") {
  planted::Corrupted problem(100, 100, 4, 0.05);
  const Eigen::MatrixXd A = problem.truth.dense();
  const Eigen::MatrixXd E = problem.D - A;
  for (const double size : {1e-3, 1e6}) {
    problem.D = A + size * E;
    check_recovery(problem, blws::robust_pca(problem.D));
  }
}

TEMPLATE_TEST_CASE("one enormous fill value does not drown the rest", "", ALL_SCALARS) {
  using S = TestType;
  planted::Corrupted<S> problem(80, 60, 3, 0.05);
  for (const double fill : {by_precision<S>(1e200, 1e30), by_precision<S>(1.7e308, 9.97e36)}) {
    problem.D(5, 7) = blws::detail::to_real<S>(fill);
    check_recovery(problem, blws::robust_pca(problem.D));
  }
  Matrix<S> too_wide =
      problem.truth.dense() * blws::detail::to_real<S>(by_precision<S>(1e-200, 1e-20));
  too_wide(5, 7) = problem.D(5, 7);
  CHECK_THROWS_WITH(blws::robust_pca(too_wide), says("too wide"));
}

TEST_CASE("Robust PCA works on zeros, tiny shapes, and purely sparse or low-rank data") {
  Random random(51);
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    const auto solve = [&](const Eigen::MatrixXd& D) {
      auto fit = blws::robust_pca(D, {.duality_gap = true}, NamedBackend<double>(name));
      CHECK(fit.report.converged());
      CHECK((fit.low_rank.dense() + fit.sparse - D).norm() <= 1e-4 * D.norm());
      CHECK(fit.report.duality_gap.value_or(1) <= 0.02 * fit.report.objective);
      return fit;
    };
    CHECK(solve(Eigen::MatrixXd::Zero(30, 20)).low_rank.rank() == 0);
    CHECK(solve(Eigen::MatrixXd::Identity(30, 30)).low_rank.rank() == 0);
    CHECK(solve(Eigen::MatrixXd::Ones(30, 20)).sparse.norm() < 1e-5);
    for (const auto& [rows, cols] : {std::pair<Index, Index>{3, 3}, {1, 7}, {7, 1}, {1, 1}}) {
      solve(random.gaussian<double>(rows, cols));
    }
  }
}

TEST_CASE("a tall matrix needs no square array on its long side", "[large]") {
  const planted::Corrupted<float> problem(200000, 30, 1, 0.01);
  // 200000^2 entries would be 160 GB.
  for (const std::string name : {"auto", "full", "lanczos", "blws"}) {
    CAPTURE(name);
    const auto fit = blws::robust_pca(problem.D, {}, NamedBackend<float>(name));
    CHECK((fit.report.converged() && fit.low_rank.rank() == 1));
    CHECK(problem.truth.error(fit.low_rank) < 1e-3);
  }
}

TEST_CASE("solvers in separate threads give the bits of a solver alone") {
  const planted::Corrupted problem(90, 80, 4, 0.05);
  const auto solve = [&] { return blws::robust_pca(problem.D, {.seed = 7}); };
  const auto alone = solve();
  std::vector<blws::RobustPca<double>> fits(3);
  std::vector<std::thread> threads;
  threads.reserve(fits.size());
  for (auto& fit : fits) threads.emplace_back([&solve, &fit] { fit = solve(); });
  for (auto& thread : threads) thread.join();
  for (const auto& fit : fits)
    CHECK((fit.sparse == alone.sparse && fit.low_rank.U == alone.low_rank.U));
}

TEST_CASE("missing entries are recovered with the rest") {
  const planted::Corrupted problem(400, 400, 20, 0.05);
  Random random(52);
  blws::Mask observed(400, 400);
  for (Index i = 0; i < observed.size(); ++i) observed(i) = random.uniform() > 0.3;
  const auto fit = blws::robust_pca(blws::masked(problem.D, observed));
  check_recovery(problem, fit);
  CHECK(observed.select(0, fit.sparse).norm() == 0);
}

TEST_CASE("the first SVD does not chase the crowd of values near its threshold", "[large]") {
  planted::Corrupted problem(1500, 1500, 15, 0.1);
  Random random(2);
  for (double& entry : problem.D.reshaped()) {
    if (random.uniform() < 1.0 / 3) entry = NAN;
  }
  const auto fit = blws::robust_pca(problem.D);
  CHECK(problem.truth.error(fit.low_rank) < 1e-6);
  CHECK(fit.report.products < 1500);  // Finding them all takes over 3000.
}

TEST_CASE("with noise of a known level the low-rank part is closer than the noise", "[large]") {
  const planted::Corrupted problem(500, 500, 50, 0.1);
  const double noise = GENERATE(0.01, 0.5);
  const Eigen::MatrixXd D = problem.D + noise * Random(53).gaussian<double>(500, 500);
  const auto fit = blws::robust_pca(D, {.noise = noise, .duality_gap = true});
  CHECK(fit.report.converged());
  CHECK((fit.low_rank.dense() - problem.truth.dense()).norm() / 500 < noise);
  // The gap is as loose as the dual residual, whose tolerance is 1e-2 when noise is being fitted.
  CHECK(fit.report.duality_gap.value_or(INFINITY) < 2e-2 * fit.report.objective);
}

TEST_CASE("new columns are split against a fitted background") {
  const planted::Corrupted problem(150, 110, 4, 0.05);
  const auto fit = blws::robust_pca(problem.D.leftCols(100));
  Eigen::MatrixXd columns = problem.D.rightCols(10);
  const Eigen::MatrixXd truth = problem.truth.dense().rightCols(10);
  columns(3, 3) = NAN;
  const auto split = blws::split_columns(fit, columns);
  CHECK(split.report.converged());
  CHECK(relative_error(wide(split.background), wide(truth)) < 1e-5);
  CHECK(blws::split_columns(fit, columns.col(0)).background.isApprox(truth.col(0), 1e-5));
  CHECK_THROWS_WITH(blws::split_columns(fit, columns.topRows(9)), says("columns is 9 x 10"));
}

TEST_CASE("a cancelled Robust PCA resumes from its checkpoint") {
  const planted::Corrupted problem(90, 80, 4, 0.05);
  MemoryStore store;
  const auto cut = blws::robust_pca(problem.D, {.callback = cancel_at(9), .checkpoints = &store});
  CHECK(cut.report.status == blws::Status::cancelled);
  CHECK(cut.report.iterations == 9);

  CHECK_THROWS_WITH(blws::robust_pca(2 * problem.D, {.checkpoints = &store}), says("other data"));
  Index first = 0;
  const auto note_first = [&](const blws::Report& report) {
    if (first == 0) first = report.iterations;
    return blws::Control::proceed;
  };
  check_recovery(problem,
                 blws::robust_pca(problem.D, {.callback = note_first, .checkpoints = &store}));
  CHECK(first == 9);

  store.checkpoints.rbegin()->second[0] = 9;
  CHECK_THROWS_WITH(blws::robust_pca(problem.D, {.checkpoints = &store}), says("version 9"));
}

TEST_CASE("Robust PCA names bad arguments") {
  Eigen::MatrixXd D = Eigen::MatrixXd::Ones(4, 3);
  CHECK_THROWS_WITH(blws::robust_pca(D, {.tolerance = -1}), says("tolerance is -1"));
  CHECK_THROWS_WITH(blws::robust_pca(D, {.lambda = 0}),
                    says("lambda is 0; it must be finite and above 0"));
  CHECK_THROWS_WITH(blws::robust_pca(D, {.noise = NAN}), says("noise is nan"));
  CHECK_THROWS_WITH(blws::robust_pca(Eigen::MatrixXd(0, 0)), says("D is 0 x 0"));
  CHECK_THROWS_WITH(blws::robust_pca(D * NAN), says("every entry of D is NaN"));
  D(3, 1) = -std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(blws::robust_pca(D), says("D(3, 1) is -inf"));
  D(3, 1) = NAN;
  CHECK_THROWS_WITH(blws::masked(D, blws::Mask::Constant(4, 3, true)), says("D(3, 1) is nan"));
}

TEST_CASE("a narrow noisy table with a far group of rows converges to the minimum") {
  Random random(GENERATE(1, 2, 3));
  Eigen::MatrixXd D = random.gaussian<double>(75, 4).array() + 1.7;
  D.topRows(14).rowwise() += Eigen::RowVector4d(9, 20, 29, 7);
  const auto fit = blws::robust_pca(D, {.noise = 0.9});
  CHECK((fit.report.converged() && fit.report.iterations < 200));
  const auto best = blws::robust_pca(D, {.noise = 0.9, .tolerance = 1e-9, .dual_tolerance = 1e-6});
  CHECK(fit.report.objective == Approx(best.report.objective).epsilon(1e-4));
}

TEST_CASE("a constant column has the scale 1, and does not sway the split of new ones") {
  Random random(4);
  Eigen::MatrixXd D =
      blws::detail::product<double>(random.gaussian<double>(80, 2), random.gaussian<double>(2, 30));
  const Eigen::MatrixXd later = D.col(0) + D.col(1);
  const auto split_with = [&](double constant) {
    D.col(5).setConstant(constant);
    const auto fit = blws::robust_pca(D, {.scale_columns = true});
    CHECK(fit.column_scales[5] == 1);
    return blws::split_columns(fit, later).background;
  };
  CHECK(split_with(7).isApprox(split_with(1e4), 1e-6));
}
