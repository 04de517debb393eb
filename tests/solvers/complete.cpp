#include "support/backends.hpp"
#include "support/memory_store.hpp"
#include "support/planted.hpp"

namespace {

using blws::CompletionMethod;

template <ScalarType S>
blws::Observations<S> rescaled(const blws::Observations<S>& seen, double scale) {
  std::vector<S> scaled = seen.values();
  for (S& value : scaled) value *= blws::detail::to_real<S>(scale);
  return blws::Observations<S>::from_compressed_rows(seen.cols(), seen.row_starts(), seen.columns(),
                                                     scaled);
}

/// X is the penalised minimiser exactly if it is a fixed point of a dense proximal step.
template <ScalarType S>
double optimality_violation(const blws::Observations<S>& seen, const blws::Completion<S>& fit) {
  const oracle::Wide X = wide<S>(fit.low_rank);
  oracle::Wide filled = X;
  seen.for_each([&](Index i, Index j, S value) { filled(i, j) = value; });
  return (oracle::shrink(filled, fit.lambda) - X).norm() / fit.lambda;
}

}  // namespace

TEMPLATE_TEST_CASE("exact completion recovers a planted matrix by each method and backend", "",
                   ALL_SCALARS) {
  using S = TestType;
  const planted::Sampled<S> problem(130, 110, 3, 0.4);
  for (const std::string& name : all_backends) {
    for (const auto method : {CompletionMethod::adm, CompletionMethod::svt}) {
      CAPTURE(name, method);
      const auto fit = blws::complete(problem.seen, {.method = method}, NamedBackend<S>(name));
      CHECK(fit.report.converged());
      CHECK(fit.low_rank.rank() == 3);
      CHECK(problem.truth.error(fit.low_rank) <
            (method == CompletionMethod::adm ? by_precision<S>(1e-5, 4e-4) : 4e-4));
    }
  }
}

TEST_CASE("ADM without factor steps reaches the same answer") {
  const planted::Sampled problem(120, 100, 3, 0.4);
  blws::CompletionAdm<blws::BlwsSvd<double>> solver({.factor_steps = 0, .duality_gap = true});
  const auto fit = solver.solve(problem.seen);
  CHECK(fit.report.converged());
  CHECK(problem.truth.error(fit.low_rank) < 1e-5);
  CHECK(fit.report.duality_gap.value_or(INFINITY) < 5e-3 * fit.report.objective);
}

TEST_CASE("with too few entries exact completion finds the nuclear norm's minimiser") {
  const planted::Sampled problem(50, 45, 6, 0.25);
  const auto fit = blws::complete(problem.seen, {.lambda = 0, .duality_gap = true});
  CHECK(fit.report.converged());
  CHECK(fit.report.objective < 0.99 * oracle::singular_values(wide(problem.truth.dense())).sum());
  CHECK(fit.report.duality_gap.value_or(INFINITY) < 5e-3 * fit.report.objective);
  problem.seen.for_each(
      [&](Index i, Index j, double value) { REQUIRE(std::abs(fit.predict(i, j) - value) < 1e-4); });
}

TEST_CASE("the paper's preset reproduces the first row of Table 2", "[large]") {
  const planted::Sampled problem(5000, 5000, 10, planted::oversampled(5000, 10, 6));
  for (const std::string name : {"lanczos", "blws"}) {
    blws::CompletionSvt<NamedBackend<double>> solver(blws::CompletionOptions::paper(5000, 5000),
                                                     NamedBackend<double>(name));
    const auto fit = solver.solve(problem.seen);
    CHECK(fit.report.converged());
    CHECK(fit.report.iterations <= 128);
    CHECK(problem.truth.error(fit.low_rank) <= 2e-4);
  }
}

TEST_CASE("SVT converges where a value on a few rows reaches its threshold", "[large]") {
  // With the plain step, these take from 340 to over 500 iterations.
  using Case = std::tuple<Index, Index, double, std::uint64_t>;
  const auto [m, rank, ratio, seed] =
      GENERATE(Case{400, 8, 5, 1}, Case{400, 8, 5, 3}, Case{600, 5, 6, 1});
  const planted::Sampled problem(m, m, rank, planted::oversampled(m, rank, ratio), seed);
  const auto fit = blws::complete(problem.seen, blws::CompletionOptions::paper(m, m));
  CHECK(fit.report.converged());
  CHECK(fit.report.rank > rank);
  CHECK(fit.report.iterations < 300);
  CHECK(problem.truth.error(fit.low_rank) < 1e-3);
}

TEST_CASE("SVT keeps its step while a high rank builds up", "[large]") {
  // With an exact SVD, eight steps leave a residual of 0.13, and with a halved step over 0.3.
  using Case = std::tuple<Index, Index, double, std::uint64_t, blws::BlwsStep>;
  const auto [m, rank, ratio, seed, step] =
      GENERATE(Case{5000, 100, 4, 1, blws::BlwsStep::one_sided},
               Case{6000, 30, 5, 3, blws::BlwsStep::paper});
  const planted::Sampled problem(m, m, rank, planted::oversampled(m, rank, ratio), seed);
  blws::CompletionOptions options = blws::CompletionOptions::paper(m, m);
  options.max_iterations = 8;
  const auto fit = blws::complete(problem.seen, options, blws::BlwsSvd<double>({.step = step}));
  CHECK(fit.report.rank == rank);
  CHECK(fit.report.primal_residual < 0.15);
}

TEST_CASE("SVT shortens a step that would diverge") {
  const planted::Sampled problem(130, 110, 3, 0.4);
  const double step = GENERATE(6.0, 50.0, 1e4);
  const auto fit =
      blws::complete(problem.seen, {.method = CompletionMethod::svt, .svt_step = step});
  CHECK(fit.report.converged());
  CHECK(problem.truth.error(fit.low_rank) < 1e-3);
}

TEMPLATE_TEST_CASE("penalised completion meets the optimality conditions", "", ALL_SCALARS) {
  using S = TestType;
  const planted::Sampled<S> problem(60, 45, 4, 0.5, 2, 0.5);
  for (const std::string& name : all_backends) {
    for (const Index factor_steps : {25, 0}) {
      CAPTURE(name, factor_steps);
      const auto fit = blws::complete(
          problem.seen, {.lambda = 3, .factor_steps = factor_steps, .duality_gap = true},
          NamedBackend<S>(name));
      CHECK(fit.report.converged());
      CHECK(optimality_violation(problem.seen, fit) < by_precision<S>(1e-3, 1e-2));
      CHECK(fit.report.duality_gap.value_or(INFINITY) <
            by_precision<S>(1e-3, 1e-2) * fit.report.objective);
    }
  }
}

TEMPLATE_TEST_CASE("completion follows the data's scale", "", double, float) {
  using S = TestType;
  const planted::Sampled<S> problem(80, 70, 2, 0.5);
  for (const double scale : {by_precision<S>(1e-100, 1e-15), by_precision<S>(1e100, 1e15)}) {
    for (const blws::CompletionOptions& options : {blws::CompletionOptions{},
                                                   {.method = CompletionMethod::svt},
                                                   {.lambda = 0},
                                                   {.lambda = 1e-3 * scale},
                                                   {.scale_columns = true}}) {
      CAPTURE(scale, options.method, options.lambda.value_or(-1), options.scale_columns);
      const auto fit = blws::complete(rescaled(problem.seen, scale), options);
      CHECK(fit.report.converged());
      CHECK(relative_error(wide(fit.dense()) / scale, wide(problem.truth.dense())) < 1e-3);
    }
  }
}

TEST_CASE("transposed observations give the transposed answer") {
  const planted::Sampled problem(60, 45, 4, 0.5, 2, 0.5);
  std::vector<Eigen::Triplet<double>> flipped;
  problem.seen.for_each([&](Index i, Index j, double value) { flipped.emplace_back(j, i, value); });
  blws::CompletionApg<blws::LanczosSvd<double>> solver({.lambda = 3, .tolerance = 1e-7});
  CHECK(solver.solve({45, 60, flipped})
            .dense()
            .isApprox(solver.solve(problem.seen).dense().transpose(), 1e-5));
}

TEST_CASE("a path starts at zero from max_lambda and equals single solves") {
  const planted::Sampled problem(60, 45, 4, 0.5, 2, 0.5);
  const double top = blws::max_lambda(problem.seen);
  const auto path = blws::complete_path(problem.seen, {top, 0.99 * top, 0.3 * top, 0.05 * top});
  REQUIRE(path.size() == 4);
  CHECK(path[0].low_rank.rank() == 0);
  CHECK(path[1].low_rank.rank() == 1);
  for (const auto& fit : path) CHECK(optimality_violation(problem.seen, fit) < 1e-3);
}

TEST_CASE("a rank cap holds, and refitting the values undoes their shrinkage") {
  const planted::Sampled problem(90, 80, 3, 0.5, 3, 0.1);
  const auto capped = blws::complete(problem.seen, {.lambda = 0.1, .max_rank = 3});
  CHECK(capped.report.converged());
  CHECK(capped.low_rank.rank() == 3);
  CHECK(problem.truth.error(capped.low_rank) < 0.04);
  const auto shrunk = blws::complete(problem.seen, {.lambda = 8});
  const auto refitted = blws::complete(problem.seen, {.lambda = 8, .refit_singular_values = true});
  CHECK(problem.truth.error(refitted.low_rank) < 0.5 * problem.truth.error(shrunk.low_rank));
}

TEST_CASE("with no options exactly low-rank data is recovered") {
  const std::uint64_t seed = GENERATE(1, 2, 3);
  const planted::Sampled problem(200, 150, 4, 0.3, seed);
  const auto fit = blws::complete(problem.seen);
  CHECK(fit.report.converged());
  CHECK(fit.lambda == 0);
  CHECK(fit.row_offsets.size() == 0);
  CHECK(problem.truth.error(fit.low_rank) < 1e-5);
}

TEST_CASE("with no options sparse ratings get offsets, a penalty and an honest validation error") {
  const planted::Sampled problem(200, 150, 1, 0.15, 4, 2);
  Random random(61);
  const Eigen::MatrixXd offsets = (random.gaussian<double>(200, 1).replicate(1, 150) +
                                   random.gaussian<double>(1, 150).replicate(200, 1))
                                      .array() +
                                  50;
  Eigen::MatrixXd table = Eigen::MatrixXd::Constant(200, 150, NAN);
  problem.seen.for_each(
      [&](Index i, Index j, double value) { table(i, j) = value + offsets(i, j); });
  const auto fit = blws::complete(blws::Observations<double>(table));
  CHECK(fit.row_offsets.size() == 200);
  CHECK(fit.lambda > 0);
  const double error = (fit.dense() - offsets - problem.truth.dense()).norm() / std::sqrt(30000);
  CHECK(error < 1.25);  // The offsets alone would miss by 1, plus their own error.
  CHECK(fit.validation_rmse.value_or(0) == Approx(std::hypot(error, 2)).epsilon(0.1));

  const auto clipped =
      blws::complete(blws::Observations<double>(table), {.lambda = 5, .clip = {{49, 51}}});
  CHECK(clipped.dense().maxCoeff() == 51);
  CHECK(clipped.predict({{0, 0}, {7, 9}}) ==
        std::vector{clipped.predict(0, 0), clipped.predict(7, 9)});
  CHECK_THROWS_WITH(clipped.predict(200, 0), says("row is 200; it must be in [0, 199]"));
}

TEST_CASE("column scaling makes the answer independent of each column's unit") {
  const planted::Sampled problem(80, 12, 2, 0.8, 5, 0.2);
  const Eigen::VectorXd units = Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(12, -3, 4));
  Eigen::MatrixXd table = Eigen::MatrixXd::Constant(80, 12, NAN);
  problem.seen.for_each([&](Index i, Index j, double value) { table(i, j) = value * units[j]; });
  const auto plain = blws::complete(problem.seen, {.scale_columns = true});
  const auto mixed = blws::complete(blws::Observations<double>(table), {.scale_columns = true});
  CHECK((mixed.dense() * units.cwiseInverse().asDiagonal()).isApprox(plain.dense(), 1e-3));
}

TEST_CASE("empty rows, empty columns and disconnected parts are reported, and finite") {
  Eigen::MatrixXd table = Eigen::MatrixXd::Constant(14, 13, NAN);
  table.topLeftCorner(6, 6).setConstant(2);
  table.bottomRightCorner(6, 6).setConstant(-1);
  for (const blws::CompletionOptions& options :
       {blws::CompletionOptions{},
        {.lambda = 0},
        {.lambda = 1, .center = blws::Center::both, .scale_columns = true}}) {
    const auto fit = blws::complete(blws::Observations<double>(table), options);
    CHECK(fit.report.converged());
    CHECK(fit.dense().allFinite());
    CHECK(fit.coverage.empty_rows == 2);
    CHECK(fit.coverage.empty_columns == 1);
    CHECK(fit.coverage.components == 2);
  }
}

TEST_CASE("completion works on zeros and on tiny inputs") {
  for (const auto method :
       {CompletionMethod::automatic, CompletionMethod::svt, CompletionMethod::adm}) {
    for (const Eigen::MatrixXd& table : {Eigen::MatrixXd(Eigen::MatrixXd::Zero(9, 8)),
                                         Eigen::MatrixXd(Eigen::MatrixXd::Constant(1, 1, 3)),
                                         Eigen::MatrixXd(Eigen::MatrixXd::Constant(1, 30, 3)),
                                         Eigen::MatrixXd(Eigen::MatrixXd::Constant(30, 1, 3))}) {
      CAPTURE(method, table.rows(), table.cols());
      const auto fit = blws::complete(blws::Observations<double>(table), {.method = method});
      CHECK(fit.report.converged());
      CHECK((fit.dense() - table).norm() <= 1e-3 * table.norm());
    }
  }
}

TEMPLATE_TEST_CASE("folding in the fitted rows gives their own predictions", "", double,
                   ComplexDouble) {
  const planted::Sampled<TestType> problem(60, 45, 4, 0.5, 2, 0.5);
  const auto fit =
      blws::complete(problem.seen, {.lambda = 3, .center = blws::Center::both, .tolerance = 1e-8});
  CHECK(relative_error(wide(blws::fold_in(fit, problem.seen).dense()), wide(fit.dense())) < 1e-6);
  const planted::Sampled<TestType> narrow(1, 44, 4, 0.5);
  CHECK_THROWS_WITH(blws::fold_in(fit, narrow.seen), says("new_rows is 1 x 44"));
}

TEST_CASE("a refit to data with more rows gives the cold answer for less work") {
  const planted::Sampled before(300, 200, 5, 0.3, 6, 0.3);
  const planted::Sampled after(303, 200, 5, 0.3, 6, 0.3);
  const auto cold = blws::complete(after.seen, {.lambda = 6});
  const auto warm = blws::refit(blws::complete(before.seen, {.lambda = 6}), after.seen);
  CHECK(warm.report.converged());
  CHECK(warm.report.objective == Approx(cold.report.objective).epsilon(1e-7));
  CHECK(warm.report.products < cold.report.products);
}

TEST_CASE("completion resumes from a checkpoint at any stage") {
  const planted::Sampled exact(100, 90, 3, 0.4, 7);
  const planted::Sampled noisy(100, 90, 3, 0.4, 7, 0.3);
  for (blws::CompletionOptions options : {blws::CompletionOptions{},
                                          {.lambda = 2},
                                          {.lambda = 0},
                                          {.method = CompletionMethod::svt}}) {
    const auto& seen =
        options.lambda == 0.0 || options.method == CompletionMethod::svt ? exact.seen : noisy.seen;
    const auto whole = blws::complete(seen, options);
    for (const Index stop : {Index{2}, whole.report.iterations / 2, whole.report.iterations - 2}) {
      CAPTURE(options.lambda.value_or(-1), options.method, stop);
      MemoryStore store;
      options.checkpoints = &store;
      options.callback = cancel_at(stop);
      CHECK(blws::complete(seen, options).report.status == blws::Status::cancelled);
      Index steps = 0;
      options.callback = [&](const blws::Report&) { return ++steps, blws::Control::proceed; };
      const auto resumed = blws::complete(seen, options);
      CHECK(resumed.report.converged());
      CHECK(resumed.dense().isApprox(whole.dense(), 1e-3));
      CHECK(steps <= whole.report.iterations - stop + 5);
    }
  }
}

TEST_CASE("a lambda below rounding does not make every fitting matrix optimal") {
  const planted::Sampled<float> problem(40, 30, 2, 0.5);
  Eigen::MatrixXf zero_filled = Eigen::MatrixXf::Zero(40, 30);
  problem.seen.for_each([&](Index i, Index j, float value) { zero_filled(i, j) = value; });
  const blws::Completion<float> start{.low_rank = blws::partial_svd(zero_filled, 30)};
  const auto fit = blws::refit(start, problem.seen, {.lambda = 1e-7, .max_iterations = 20});
  // The start fits every entry and is far from the minimiser, which steps this short cannot reach.
  CHECK(problem.truth.error(fit.low_rank) > 0.1);
  CHECK(fit.report.status == blws::Status::iteration_limit);
  const auto moved = blws::refit(start, problem.seen, {.lambda = 1e-2});
  CHECK((moved.report.converged() && problem.truth.error(moved.low_rank) < 1e-2));
}

TEST_CASE("a refit refuses the checkpoint of a fit from nothing") {
  const planted::Sampled problem(60, 45, 4, 0.5, 2, 0.5);
  MemoryStore store;
  const auto cut = blws::complete(problem.seen, {.callback = cancel_at(6), .checkpoints = &store});
  CHECK_THROWS_WITH(blws::refit(cut, problem.seen, {.checkpoints = &store}), says("other data"));
}

TEST_CASE("completion names bad arguments") {
  const blws::Observations<double> seen(Eigen::MatrixXd::Ones(3, 3));
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = -1}), says("lambda is -1"));
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = 1, .method = CompletionMethod::svt}),
                    says("must be 0"));
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = 0, .method = CompletionMethod::apg}),
                    says("above 0"));
  CHECK_THROWS_WITH(
      blws::complete(seen, {.method = CompletionMethod::apg, .validation_share = 1e-9}),
      says("too few"));
  CHECK_THROWS_WITH(blws::complete(seen, {.validation_share = 1}), says("(0, 0.5]"));
  CHECK_THROWS_WITH(blws::complete(blws::Observations<double>(3, 3, {})), says("at least 1 entry"));
}
