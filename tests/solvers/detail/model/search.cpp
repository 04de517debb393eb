#include <set>

#include "support/memory_store.hpp"
#include "support/tables.hpp"

using blws::CompletionModel;
using tables::fit_of;
using tables::gap_rmse;
using tables::Table;

namespace {

/// Correlated columns whose spectrum has no gap.
Table full_rank_table(Random& random, Index rows, Index cols) {
  Table mixing = random.gaussian<double>(cols, cols);
  for (Index k = 0; k < cols; ++k) mixing.row(k) /= static_cast<double>(k + 1);
  return blws::detail::product<double>(random.gaussian<double>(rows, cols), mixing);
}

struct FailingSvd {
  using Scalar = double;
  Index rows = 0;  ///< It throws on matrices with so many, or if this is 0, on all.

  [[nodiscard]] blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                                 const blws::SvdRequest& request) const {
    if (rows == 0 || A.rows() == rows) throw std::runtime_error("no SVD today");
    return blws::AutoSvd<double>().compute(A, request);
  }
  static void reset() {}
};

}  // namespace

TEMPLATE_TEST_CASE("rounded low-rank data keeps its rank", "", double, float) {
  using S = TestType;
  const int decimals = GENERATE(2, 3, 4, 5, 6, 12);
  CAPTURE(decimals);
  Random random(40 + decimals);
  const Table truth = tables::low_rank(random, 300, 100, 4, 0);
  const double unit = std::pow(10.0, -decimals);
  const Table given = tables::with_holes(random, (truth / unit).array().round() * unit, 0.5);
  const auto fit = blws::complete(blws::Observations<S>(Matrix<S>(given.cast<S>())));
  CHECK(fit.report.converged());
  CHECK(fit.low_rank.rank() == 4);
  CHECK(gap_rmse(fit.dense().template cast<double>(), given, truth) <
        std::max(unit / 4, by_precision<S>(1e-5, 1e-3)));
  if (decimals == 12) CHECK(fit.model == CompletionModel::exact);
}

TEST_CASE("a thermometer that is lost before the winter follows the others below zero", "[large]") {
  const bool whole_degrees = GENERATE(false, true);
  Random random(GENERATE(50, 51));
  Table truth = 0.7 * random.gaussian<double>(365, 9);
  for (Index day = 0; day < 365; ++day) {
    const double season = 13 * std::sin(2 * std::numbers::pi * static_cast<double>(day) / 365);
    truth.row(day).head(6).array() += 6 + season + random.normal();
    // Pressure and clouds in other units, and rain, whose floor is real.
    const double weather = 5 * random.normal();
    truth.row(day).tail(3).array() += weather;
  }
  truth.col(6) = 1000 - 3 * truth.col(6).array();
  truth.col(7) = truth.col(7).array().max(0);
  if (whole_degrees) truth = truth.array().round();
  Table given = tables::with_holes(random, truth, 0.03);
  given.col(0).tail(190).setConstant(NAN);
  given.col(7).tail(100).setConstant(NAN);
  REQUIRE_FALSE((given.col(0).array() < 0).any());

  for (const blws::CompletionOptions& options :
       {blws::CompletionOptions{}, {.scale_columns = true, .covariance_ridge = 0.003}}) {
    const Table filled = fit_of(given, options).dense();
    blws::CompletionOptions free = options;
    free.keep_in_range = false;
    CHECK(filled.col(0).minCoeff() < -3);
    CHECK(gap_rmse(filled.col(0), given.col(0), truth.col(0)) <
          1.1 * gap_rmse(fit_of(given, free).dense().col(0), given.col(0), truth.col(0)));
    CHECK(filled.col(7).minCoeff() == 0);
  }
}

TEST_CASE("a column that is lost halfway is filled nearly as well as its noise allows", "[large]") {
  const Index known = GENERATE(330, 345, 360, 375);
  Random random(known);
  Table truth = 0.5 * random.gaussian<double>(730, 8);
  truth.rowwise() += 2 * random.gaussian<double>(1, 8).row(0);
  for (Index day = 0; day < 730; ++day) {
    const double angle = 0.3 + std::numbers::pi * static_cast<double>(day) / 365;
    truth.row(day).array() += 8 + 12 * std::sin(angle) + 2 * random.normal();
  }
  Table given = tables::with_holes(random, truth, 0.03);
  given.col(0).tail(730 - known).setConstant(NAN);
  const auto fit = fit_of(given, {});
  CHECK(gap_rmse(fit.dense().col(0), given.col(0), truth.col(0)) < 0.75);
  CHECK(fit.validation_rmse.value_or(0) == Approx(0.55).margin(0.15));
}

TEST_CASE("each kind of model goes on from a sample of the rows to all", "[large]") {
  Random random(57);
  const Table clean = random.gaussian<double>(60000, 2) * random.gaussian<double>(2, 12);
  const Table noise = 0.3 * random.gaussian<double>(60000, 12);
  const auto fills = [&](const Table& truth, const blws::CompletionOptions& options,
                         blws::CompletionModel expected) {
    const Table given = tables::with_holes(random, truth, 0.1);
    const auto fit = fit_of(given, options);
    CHECK(fit.report.converged());
    CHECK(fit.model == expected);
    return gap_rmse(fit.dense(), given, truth);
  };
  CHECK(fills(clean, {}, blws::CompletionModel::exact) < 1e-4);
  CHECK(fills(clean + noise, {.refine = blws::Refine::no}, blws::CompletionModel::convex) < 0.45);
  CHECK(fills(clean + noise, {.max_rank = 3}, blws::CompletionModel::bayes) < 0.38);
  CHECK(fills(noise, {}, blws::CompletionModel::offsets) < 0.305);
}

TEST_CASE("a skewed positive column keeps its floor beside columns of both signs") {
  Random random(GENERATE(52, 53, 54));
  Table truth = tables::low_rank(random, 500, 10, 2, 0.2);
  for (Index j = 0; j < 4; ++j)
    truth.col(j) = (truth.col(j) * (0.5 * std::sqrt(500.0) / truth.col(j).norm())).array().exp();
  CHECK(fit_of(tables::with_holes(random, truth)).dense().leftCols(4).minCoeff() >= 0);
}

TEST_CASE("the covariance model wins on a table of full rank, short or long") {
  Random random(55);
  const Table truth = full_rank_table(random, GENERATE(400, 40000), 8);
  const Table given = tables::with_holes(random, truth);
  const auto fit = fit_of(given);
  CHECK(fit.model == CompletionModel::covariance);
  const double error = gap_rmse(fit.dense(), given, truth);
  CHECK(error < gap_rmse(fit_of(given, {.refine = blws::Refine::no}).dense(), given, truth));
  CHECK(fit.validation_rmse.value_or(0) == Approx(error).epsilon(0.3));
}

TEST_CASE("the covariance model is tried on a sample where all the rows cost too much", "[large]") {
  Random random(56);
  const blws::Observations<double> seen(
      tables::with_holes(random, full_rank_table(random, 9000, 200), 0.3));
  const blws::detail::CovarianceBudget budget(seen, {});
  REQUIRE(budget.affordable_samples < 8000);
  // With no SVD, no low-rank model can win in its place. Two steps for each fit keep this short.
  const auto fit = blws::complete(seen, {.max_iterations = 2}, FailingSvd{});
  CHECK(fit.model == CompletionModel::covariance);
  CHECK(fit.held_out.value_or(blws::HeldOut{}).relative_error < 0.3);
}

TEST_CASE("a refit obeys every option that it is given") {
  Random random(57);
  const Table given = tables::with_holes(random, full_rank_table(random, 300, 12));
  const blws::Observations<double> seen(given);
  const Table exact = tables::with_holes(random, tables::low_rank(random, 300, 12, 1, 0), 0.05);
  for (const auto& before :
       {fit_of(given), fit_of(given, {.covariance_ridge = 0.01}),
        fit_of(given, {.lambda = 1, .refine = blws::Refine::yes}),
        fit_of(given, {.refine = blws::Refine::no}), fit_of(exact, {.lambda = 0})}) {
    CAPTURE(to_string(before.model));
    const bool refined = before.row_model.noise.size() > 0;
    if (before.lambda > 0 || refined)
      CHECK(blws::refit(before, seen, {.max_rank = 2}).low_rank.rank() == 2);
    CHECK(blws::refit(before, seen, {.refine = blws::Refine::yes}).row_model.noise.size() > 0);
    CHECK(blws::refit(before, seen, {.method = blws::CompletionMethod::apg}).lambda > 0);
    if (before.model == CompletionModel::given) continue;
    CHECK(blws::refit(before, seen, {.lambda = 1, .auto_scale_columns = false})
              .column_scales.size() == 0);
    CHECK(blws::refit(before, seen, {.refine = blws::Refine::no}).model == CompletionModel::convex);
    CHECK(blws::refit(before, seen, {.center = blws::Center::none}).column_offsets.size() == 0);
    CHECK(blws::refit(before, seen, {.auto_scale_columns = false}).column_scales.size() == 0);
    CHECK(blws::refit(before, seen).model == before.model);
  }
}

TEST_CASE("a refit in other units or at a lower rank does not keep the old lambda or deviations") {
  Random random(63);
  const Table given = tables::with_holes(random, 100 * tables::low_rank(random, 150, 20, 4, 0.1));
  const blws::Observations<double> seen(given);
  CHECK(
      blws::refit(fit_of(given, {.lambda = 500}), seen, {.scale_columns = true}).low_rank.rank() >=
      4);
  const auto before = fit_of(given, {.refine = blws::Refine::no});
  CHECK(blws::uncertainty(blws::refit(before, seen, {.max_rank = 1}), seen).sum() >
        3 * blws::uncertainty(before, seen).sum());
}

TEST_CASE("a candidate that throws loses, and the result says so") {
  Random random(58);
  const Table truth = tables::low_rank(random, 200, 30, 2, 0.3);
  const Table given = tables::with_holes(random, truth);
  const blws::Observations<double> seen(given);
  CHECK(fit_of(given).failures.empty());
  const auto fit = blws::complete(seen, {}, FailingSvd{});
  CHECK((fit.report.converged() && fit.model == CompletionModel::covariance));
  CHECK(fit.failures == "convex: no SVD today");
  CHECK(gap_rmse(fit.dense(), given, truth) < 0.4);
  CHECK_THROWS_WITH(blws::complete(seen, {.lambda = 1}, FailingSvd{}), says("no SVD today"));
}

TEST_CASE("a winner that throws on all the rows gives way to the next best") {
  Random random(59);
  const blws::Observations<double> seen(
      tables::with_holes(random, tables::low_rank(random, 50000, 6, 1, 0.3)));
  const auto fit = blws::complete(seen, {.refine = blws::Refine::no}, FailingSvd{.rows = 50000});
  CHECK((fit.report.converged() && fit.model == CompletionModel::offsets));
  CHECK(fit.failures == "convex: no SVD today");
}

TEST_CASE("a search that is cancelled on a sample of the rows still fills them all") {
  Random random(62);
  const Table truth = tables::low_rank(random, 60000, 8, 1, 0.1);
  const Table given = tables::with_holes(random, truth);
  const auto fit = blws::complete(blws::Observations<double>(given), {.callback = cancel_at(20)});
  CHECK(fit.report.status == blws::Status::cancelled);
  CHECK(gap_rmse(fit.dense(), given, truth) < 1.05 * fit.validation_rmse.value_or(0));
  CHECK(fit.held_out.value_or(blws::HeldOut{}).relative_error < 0.7);
}

TEST_CASE("what a callback or a checkpoint's store throws ends the search") {
  Random random(60);
  const blws::Observations<double> seen(
      tables::with_holes(random, tables::low_rank(random, 100, 10, 2, 0.3)));
  bool thrown = false;
  const auto once = [&](const blws::Report&) {
    if (!std::exchange(thrown, true)) throw std::invalid_argument("stop");
    return blws::Control::proceed;
  };
  CHECK_THROWS_WITH(blws::complete(seen, {.callback = once}), says("stop"));
  struct FullDisk : MemoryStore {
    void save(std::uint64_t /*number*/,
              const std::function<void(std::ostream&)>& /*write*/) override {
      throw std::runtime_error("no space");
    }
  } store;
  CHECK_THROWS_WITH(blws::complete(seen, {.checkpoints = &store}), says("no space"));
}

TEST_CASE("a search resumes from every stage to the model of one that was not stopped") {
  Random random(61);
  // Short columns in two units take both frames; exact data takes the last candidate.
  Table mixed = full_rank_table(random, 25, 6);
  mixed.col(0) *= 100;
  for (const Table& truth : {mixed, tables::low_rank(random, 80, 40, 2, 0)}) {
    const blws::Observations<double> seen(tables::with_holes(random, truth));
    MemoryStore all;
    const auto whole = blws::complete(seen, {.checkpoints = &all});
    const std::size_t count = all.checkpoints.size();
    for (std::size_t number = count; number > 0; number -= std::min(number, count / 12 + 1)) {
      CAPTURE(number, count);
      MemoryStore store;
      store.checkpoints[number] = all.checkpoints[number];
      const auto resumed = blws::complete(seen, {.checkpoints = &store});
      CHECK((resumed.report.converged() && resumed.failures.empty()));
      CHECK(resumed.model == whole.model);
      CHECK(resumed.dense().isApprox(whole.dense(), 1e-2));
    }
  }
}

TEST_CASE("the list of options misses none that is a value") {
  // This stops compiling when a field is added.
  [[maybe_unused]] const auto [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, callback, checkpoints,
                               p, q, r, s, t, u, v, w, x, y, z, aa, bb, cc, dd, ee] =
      blws::CompletionOptions{};
  std::set<std::string> names;
  blws::detail::for_each_option([&](const auto& info, auto) { names.insert(info.name); });
  CHECK(names.size() == 31);
}
