#include "support/backends.hpp"
#include "support/memory_store.hpp"
#include "support/planted.hpp"

namespace {

/// Counts the SVDs that a solve asks for.
template <ScalarType S>
struct CountingBackend : NamedBackend<S> {
  using NamedBackend<S>::NamedBackend;

  blws::PartialSvd<S> compute(const blws::OperatorRef<S>& A, const blws::SvdRequest& request) {
    ++calls;
    return NamedBackend<S>::compute(A, request);
  }

  Index calls = 0;
};

template <ScalarType S>
Matrix<S> with_holes(Matrix<S> D, double share) {
  Random random(61);
  for (Index i = 0; i < D.size(); ++i) {
    if (random.uniform() < share) D(i) = NAN;
  }
  return D;
}

double split_objective(const Eigen::MatrixXd& D, const Eigen::MatrixXd& A, double lambda) {
  return oracle::singular_values(wide(A)).sum() + lambda * (D - A).cwiseAbs().sum();
}

/// The planted split fits the data exactly, so the steps will find it. Says whether it is the
/// minimiser, and checks that the solver returns it only then.
bool planted_is_minimiser(const Eigen::MatrixXd& D, const Eigen::MatrixXd& truth, double lambda) {
  // Just outside the lambdas that recover it, ADM takes 700 to 1200 iterations, as rounding falls.
  blws::RobustPcaOptions options{.lambda = lambda, .max_iterations = 5000};
  const auto fit = blws::robust_pca(D, options);
  options.factor_steps = 0;
  const auto plain = blws::robust_pca(D, options);
  REQUIRE(plain.report.converged());
  CHECK(fit.report.converged());
  const double least = split_objective(D, plain.low_rank.dense(), lambda);
  CHECK(split_objective(D, fit.low_rank.dense(), lambda) < least * (1 + 2e-5));
  const bool minimiser = split_objective(D, truth, lambda) < least * (1 + 1e-6);
  CHECK((relative_error(wide(fit.low_rank), wide(truth)) < 1e-4) == minimiser);
  return minimiser;
}

}  // namespace

TEMPLATE_TEST_CASE("factor steps reach ADM's split with hardly an SVD", "", ALL_SCALARS) {
  using S = TestType;
  const planted::Corrupted<S> problem(130, 110, 4, 0.06);
  const Matrix<S> D = with_holes(problem.D, GENERATE(0.0, 0.25));
  const auto plain = blws::robust_pca(D, {.factor_steps = 0});
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    CountingBackend<S> backend(name);
    const auto fit = blws::robust_pca(D, {}, backend);
    CHECK(fit.report.converged());
    CHECK(backend.calls <= 3);
    CHECK(fit.report.iterations < plain.report.iterations);
    CHECK(fit.report.primal_residual <= by_precision<S>(3e-7, 1e-5));
    CHECK(fit.report.dual_residual <= 1e-3);
    CHECK(problem.truth.error(fit.low_rank) < by_precision<S>(3e-7, 1e-5));
    CHECK(relative_error(wide(fit.sparse), wide(plain.sparse)) < 1e-5);
  }
}

TEST_CASE("plain ADM, noise, no tolerance and the paper's preset take an SVD in every iteration") {
  const planted::Corrupted problem(90, 80, 4, 0.05);
  for (const auto& options : {blws::RobustPcaOptions{.factor_steps = 0},
                              {.noise = 0.1},
                              {.tolerance = 0, .max_iterations = 20},
                              blws::RobustPcaOptions::paper()}) {
    CountingBackend<double> backend("blws");
    const auto fit = blws::robust_pca(problem.D, options, backend);
    CHECK(backend.calls >= fit.report.iterations);
  }
  CountingBackend<double> backend("blws");
  const auto fit = blws::robust_pca(problem.D, {.factor_steps = 4}, backend);
  CHECK(fit.report.converged());
  CHECK(backend.calls == fit.report.iterations - 4);
  CHECK_THROWS_WITH(blws::robust_pca(problem.D, {.factor_steps = -1}), says("factor_steps is -1"));
}

TEST_CASE("a split that fits the data is returned only if it is the minimiser") {
  planted::Corrupted problem(100, 100, 3, 0.08);
  Eigen::MatrixXd truth = problem.truth.dense();

  SECTION("whatever lambda is") {
    for (const double lambda : {0.02, 0.03, 0.04, 0.3, 1.0}) {
      CAPTURE(lambda);
      CHECK_FALSE(planted_is_minimiser(problem.D, truth, lambda));
    }
    for (const double lambda : {0.08, 0.1, 0.14}) {
      CAPTURE(lambda);
      CHECK(planted_is_minimiser(problem.D, truth, lambda));
    }
  }
  SECTION("when one row is cheaper as outliers, so that no multiplier is within lambda") {
    problem.D.row(7) += 12 * truth.row(7);
    truth.row(7) *= 13;
    CHECK_FALSE(planted_is_minimiser(problem.D, truth, 0.1));
  }
  SECTION("when outliers are cheaper as a component, so that its spectral norm is too large") {
    problem.D = truth;
    problem.D.topLeftCorner(13, 13).array() += 300;
    CHECK_FALSE(planted_is_minimiser(problem.D, truth, 0.1));
  }
}

TEST_CASE("one row of very many cannot go without a multiplier", "[large]") {
  // Row 7's part of U V* is 1.05 times what entries within lambda can give.
  planted::Corrupted problem(100000, 30, 1, 0);
  const double most = problem.truth.R.cwiseAbs().sum() / problem.truth.R.norm() / std::sqrt(100000);
  problem.truth.L = problem.truth.L.cwiseMax(-2).cwiseMin(2);
  problem.truth.L(7) = 1.05 * most * problem.truth.L.norm();
  const Eigen::MatrixXd D = problem.truth.dense();
  CountingBackend<double> backend("blws");
  const auto fit = blws::robust_pca(D, {.max_iterations = 40}, backend);
  CHECK(fit.report.iterations > backend.calls + 5);
  CHECK(backend.calls > 5);
}

TEST_CASE("factor steps finish splits that are unlike the paper's", "[large]") {
  const std::uint64_t seed = GENERATE(1, 2, 3);
  planted::Corrupted problem(300, 260, 8, 0.08, seed);
  Eigen::MatrixXd A = problem.truth.dense();
  Eigen::MatrixXd E = problem.D - A;
  SECTION("outliers of one sign") { E = E.cwiseAbs(); }
  SECTION("outliers of all sizes") { E = E.array() * (E.array() / 500).pow(6); }
  SECTION("no outliers") { E.setZero(); }
  SECTION("a constant on every entry") { A.array() += 1000; }
  SECTION("a rank so low that clipping adds values of its own") {
    A = planted::Factors<double>({0, 300}, 260, 2, seed).dense();
  }
  CountingBackend<double> backend("auto");
  const auto fit = blws::robust_pca(A + E, {}, backend);
  CHECK(fit.report.converged());
  CHECK(backend.calls <= 6);
  CHECK(relative_error(wide(fit.low_rank), wide(A)) < 1e-6);
}

TEST_CASE("among many rows, one whose misfit dips does not spoil the proof", "[large]") {
  const planted::Corrupted problem(200000, 100, 5, 0.1);
  const auto fit = blws::robust_pca(problem.D, {.max_iterations = 24});
  CHECK(fit.report.converged());
  CHECK(problem.truth.error(fit.low_rank) < 1e-6);
}

TEST_CASE("an outlier beyond a float's range leaves the steps' reports finite") {
  planted::Corrupted problem(120, 100, 4, 0.05);
  problem.D(5, 7) = 1e45;
  const auto finite = [](const blws::Report& report) {
    CHECK(std::isfinite(report.objective));
    return blws::Control::proceed;
  };
  CountingBackend<double> backend("auto");
  CHECK(problem.truth.error(blws::robust_pca(problem.D, {.callback = finite}, backend).low_rank) <
        1e-6);
  CHECK(backend.calls <= 3);
}

TEST_CASE("ADM goes on from a fit that has stalled at the noise") {
  const Eigen::MatrixXd D =
      planted::Corrupted(120, 100, 4, 0.05).D + 1e-3 * Random(62).gaussian<double>(120, 100);
  CountingBackend<double> without("auto");
  CountingBackend<double> with("auto");
  const auto plain = blws::robust_pca(D, {.factor_steps = 0}, without);
  const auto fit = blws::robust_pca(D, {}, with);
  CHECK(fit.report.converged());
  CHECK(fit.report.objective == Approx(plain.report.objective).epsilon(1e-6));
  CHECK(with.calls < without.calls - 5);
}

TEST_CASE("a solve can stop at, and resume from, any factor step") {
  planted::Corrupted problem(120, 100, 4, 0.14);
  const Eigen::MatrixXd truth = problem.truth.dense();
  if (GENERATE(false, true)) problem.D = truth + (problem.D - truth).cwiseAbs();
  MemoryStore all;
  const auto whole = blws::robust_pca(problem.D, {.checkpoints = &all});
  for (const auto& [iteration, saved] : all.checkpoints) {
    CAPTURE(iteration);
    MemoryStore store;
    store.checkpoints[iteration] = saved;
    const auto resumed = blws::robust_pca(problem.D, {.checkpoints = &store});
    CHECK(resumed.report.converged());
    CHECK(resumed.report.iterations == Approx(whole.report.iterations).margin(2));
    CHECK(problem.truth.error(resumed.low_rank) < 1e-6);

    store.checkpoints = {{iteration, saved}};
    const auto cancelled =
        blws::robust_pca(problem.D, {.callback = cancel_at(0), .checkpoints = &store});
    CHECK(cancelled.report.rank == cancelled.low_rank.rank());
    CHECK(cancelled.report.primal_residual > 0);

    store.checkpoints = {{iteration, saved}};
    const auto plain = blws::robust_pca(problem.D, {.checkpoints = &store, .factor_steps = 0});
    CHECK(problem.truth.error(plain.low_rank) < 1e-5);

    const auto cut = blws::robust_pca(problem.D, {.max_iterations = static_cast<Index>(iteration)});
    CHECK(cut.report.status == blws::Status::iteration_limit);
    CHECK(oracle::distance_from_orthonormal(wide(cut.low_rank.U)) < 1e-12);
    CHECK(cut.report.objective ==
          Approx(split_objective(problem.D, cut.low_rank.dense(), cut.lambda)).epsilon(1e-9));
  }
}

TEMPLATE_TEST_CASE("the multiplier meets the optimality conditions", "", double, ComplexFloat) {
  using S = TestType;
  using T = blws::detail::Single<S>;
  const planted::Corrupted<S> problem(560, 250, 6, 0.1);  // More than a tile both ways.
  const Matrix<S> E = problem.D - problem.truth.dense();
  Matrix<T> signs(E.rows(), E.cols());
  for (Index i = 0; i < E.size(); ++i)
    signs(i) = i % 11 == 0 ? T(0) : E(i) == S(0) ? T(NAN) : T(E(i) / std::abs(E(i)));
  Random random(63);
  auto A = blws::detail::svd_of_product<S>(problem.truth.L, problem.truth.R, {{}, &random});
  const double lambda = 0.045;
  const blws::detail::SplitProblem<S> program{problem.D, {}, {}, lambda};
  blws::detail::MultiplierSearch<S> search(program);
  search.start(A, signs, 0.82 * static_cast<double>(E.size()));
  for (int step = 0; step < 10; ++step) search.step();

  Matrix<S> Y(E.rows(), E.cols());
  A.s.setZero();
  search.write(A, 1, Y);
  CHECK(relative_error(oracle::times(wide(Y), wide(A.V)), wide(A.U)) < 1e-4);
  CHECK(relative_error(oracle::times(wide(Y).adjoint(), wide(A.U)), wide(A.V)) < 1e-4);
  double worst = 0;
  for (Index i = 0; i < E.size(); ++i) {
    const ComplexDouble y = ComplexDouble(Y(i)) / lambda;
    const bool pinned = !std::isnan(std::real(signs(i)));
    worst = std::max(worst, pinned ? std::abs(y - ComplexDouble(signs(i))) : std::abs(y) - 1);
  }
  CHECK(worst < 1e-6);
}

TEST_CASE("the check of a thresholding finds a missed value and a wrong vector") {
  Random random(64);
  const Index rows = GENERATE(50, 400);  // The tall one takes the Gram matrix.
  const auto check = [&](double third, double nudge) {
    const Eigen::MatrixXd W =
        with_spectrum<double>(rows, 40, values({9, 5, third, 0.5, 0.4}), random);
    blws::LowRank<double> A = blws::partial_svd(W, 2);
    A.s.array() -= 1 - nudge;
    return blws::detail::check_thresholding<double>(blws::DenseOperator(W), 1, A, random);
  };
  CHECK(check(0.97, 0).complete);
  CHECK(check(0.97, 0).error < 1e-9);
  CHECK(check(0.97, 1e-3).error == Approx(2e-3));
  CHECK_FALSE(check(1.03, 0).complete);
  CHECK(check(1.03, 0).v.cols() == 0);
  const auto missed = check(2, 0);
  CHECK(missed.u.norm() / missed.v.norm() == Approx(1));  // u is W v over the value.
}

TEST_CASE("a gap must stand out from the spacing of the values") {
  using blws::detail::rank_at_gap;
  const auto shrunk = [](std::initializer_list<double> list) -> Eigen::VectorXd {
    return values(list).array() - 1;
  };
  CHECK(rank_at_gap(shrunk({1.6, 1.55, 1.5, 1.45}), 1) == 4);
  CHECK(rank_at_gap(shrunk({9, 8, 1.7, 1.6, 1.05}), 1) == 2);
  CHECK(rank_at_gap(shrunk({5.1, 3.4, 2.3, 1.5}), 1) == 0);
  CHECK(rank_at_gap(shrunk({1.2, 1.15, 1.1}), 1) == 0);
  CHECK(rank_at_gap(shrunk({900, 3.1, 3, 2.9}), 1, 1) == 4);
  CHECK(rank_at_gap(shrunk({}), 1) == 0);
}

TEST_CASE("the expected multiplier is near that of dense solves") {
  // Spectral norms off the tangent space, at 600 x 600.
  using Case = std::tuple<double, double, double>;
  const auto [rank, share, norm] =
      GENERATE(Case{60, 0.1, 0.80}, Case{30, 0.05, 0.50}, Case{6, 0.1, 0.65}, Case{60, 0.2, 1.17});
  const blws::detail::ExpectedMultiplier expected(
      {600, 600, rank, 360000 * (1 - share), 360000 * share}, 1 / std::sqrt(600));
  CHECK(expected.norm == Approx(norm).epsilon(0.05));
  CHECK(expected.within_reach() == (norm < 1));
}
