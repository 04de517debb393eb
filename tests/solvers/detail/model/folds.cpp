#include "support/tables.hpp"

using blws::detail::Folds;
using Seen = blws::Observations<double>;
using tables::Table;

namespace {

/// How many folds hold each cell out.
Table times_held(const Folds<double>& folds) {
  Table count = Table::Zero(folds.parts[0].held.rows(), folds.parts[0].held.cols());
  for (const auto& fold : folds.parts)
    fold.held.for_each([&](Index i, Index j, double) { ++count(i, j); });
  return count;
}

}  // namespace

TEST_CASE("random folds share no held-out entry, and are made until enough are held") {
  Random random(30);
  const auto [rows, count] = GENERATE(std::pair{100, 10}, std::pair{1000, 4}, std::pair{4000, 1});
  const Seen seen(tables::with_holes(random, random.gaussian<double>(rows, 10)));
  const Folds<double> folds(seen, {}, 0.1, 1);
  REQUIRE(std::ssize(folds.parts) == count);
  CHECK_FALSE(folds.like_the_gaps);
  CHECK(times_held(folds).maxCoeff() == 1);
  CHECK(times_held(folds).sum() == folds.held_entries);
  CHECK(folds.training_share == Approx(0.9).margin(0.04));
  for (const auto& [training, held] : folds.parts)
    CHECK(training.size() + held.size() == seen.size());
  CHECK_FALSE(folds.parts[0].held.values() ==
              Folds<double>(seen, {}, 0.1, 2).parts[0].held.values());
}

TEST_CASE("held-out entries come in runs where the gaps do") {
  Random random(31);
  Table given = random.gaussian<double>(600, 8);
  for (Index j = 0; j < 8; ++j) given.col(j).segment(70 * j, 60).setConstant(NAN);
  const Folds<double> folds(Seen(given), {}, 0.1, 0);
  CHECK(folds.like_the_gaps);
  Table held = Table::Zero(600, 8);
  folds.parts[0].held.for_each([&](Index i, Index j, double) { held(i, j) = 1; });
  CHECK(held.topRows(599).cwiseProduct(held.bottomRows(599)).sum() > 0.9 * held.sum());
}

TEST_CASE("one outage in a long table takes few folds, which test every column") {
  Table given = Table::Ones(60000, 6);
  given.col(2).segment(500, 120).setConstant(NAN);
  const Folds<double> folds(Seen(given), {}, 0.1, 0);
  CHECK(folds.like_the_gaps);
  CHECK(folds.parts.size() <= 2);
  const Eigen::RowVectorXd held = times_held(folds).colwise().sum();
  CHECK(held[2] == folds.held_entries);
  CHECK(held[2] >= 3000);
  CHECK(held.minCoeff() > 400);
}

TEST_CASE("empty rows and columns do not shape the folds, and no column is held out whole") {
  Table given = Table::Ones(20000, 10);
  given.row(7).setConstant(NAN);
  CHECK_FALSE(Folds<double>(Seen(given), {}, 0.1, 0).like_the_gaps);

  given.col(9).setConstant(NAN);
  given.col(2).segment(500, 100).setConstant(NAN);
  CHECK(Folds<double>(Seen(given), {}, 0.1, 0).held_entries >= 3000);

  for (const Index known : {160, 700, 950, 1050}) {
    given = Table::Ones(2000, 10);
    given.col(0).tail(2000 - known).setConstant(NAN);
    const Folds<double> folds(Seen(given), {}, 0.1, 0);
    CHECK(times_held(folds).colwise().sum().minCoeff() > 100);
    for (const auto& fold : folds.parts) {
      const auto& columns = fold.training.columns();
      CHECK(std::count(columns.begin(), columns.end(), 0) > known / 3);
    }
  }
}

TEST_CASE("long data is judged on a sample of its rows, whose model fits back among all") {
  const Table given = Eigen::VectorXd::LinSpaced(100000, 0, 99999).replicate(1, 4);
  const Folds<double> folds(Seen(given), {}, 0.1, 0);
  REQUIRE(folds.parts.size() == 1);
  const Seen& training = folds.parts[0].training;
  CHECK(static_cast<double>(training.rows()) == Approx(50000).epsilon(0.02));
  CHECK(folds.training_share == Approx(0.45).epsilon(0.02));
  Index strays = 0;
  training.for_each([&](Index i, Index, double row) {
    strays += row == static_cast<double>(folds.sample.source(i)) ? 0 : 1;
  });
  CHECK(strays == 0);
  Index jumps = 0;
  for (Index i = 1; i < training.rows(); ++i)
    jumps += folds.sample.source(i) > folds.sample.source(i - 1) + 1 ? 1 : 0;
  CHECK(jumps <= 128);  // Rows keep their neighbours.

  blws::Completion<double> model{
      .low_rank = {Table::Ones(training.rows(), 1), values({1}), Table::Ones(4, 1)}};
  folds.sample.spread(model);
  CHECK(model.low_rank.rows() == 100000);
  CHECK(model.low_rank.U.sum() == training.rows());
  CHECK(model.predict(folds.sample.source(777), 3) == 1);
}

TEST_CASE("the judge weighs columns by their spread, scores after clipping, and reports units") {
  Table given(400, 2);
  for (Index i = 0; i < 400; ++i) given.row(i) << (i % 2 == 0 ? 1 : -1), (i % 2 == 0 ? 100 : -100);
  const Seen seen(given);
  const Folds<double> folds(seen, {}, 0.1, 0);
  const blws::detail::Judge<double> judge(folds, {seen, {}}, true);
  const auto on_each_fold = [&](const blws::Completion<double>& model) {
    return judge.guesses(std::vector(folds.parts.size(), model));
  };
  // It misses every entry by two of its column's deviations.
  blws::Completion<double> model{.low_rank = {given.col(0) / 20, values({20}), values({3, 300})},
                                 .lambda = 1};
  CHECK(judge.score(on_each_fold(model)) == Approx(2));
  CHECK(judge.score_of_means == Approx(1).margin(0.01));

  blws::Completion<double> result;
  judge.describe(on_each_fold(model), result);
  CHECK(result.validation_rmse.value_or(0) == Approx(std::sqrt((4 + 40000) / 2.0)));
  CHECK(result.held_out.value_or(blws::HeldOut{}).relative_error == Approx(2).margin(0.02));

  model.clip = {-100, 100};
  CHECK(judge.score(on_each_fold(model)) == Approx(std::sqrt(2)));
  model.low_rank.s[0] = NAN;
  CHECK(judge.score(on_each_fold(model)) == INFINITY);
}

TEST_CASE("numbers that are dealt into bins come out as a plain sort has them") {
  Random random(32);
  for (const double far : {0.0, 1e308, -1e308, 1e-310}) {
    std::vector<double> numbers(5000, far);
    for (std::size_t k = 2; k < numbers.size(); ++k)
      numbers[k] = far == 1e-310 ? 0 : std::round(100 * random.normal());
    numbers[1] = -far;
    std::vector<double> sorted = numbers;
    std::sort(sorted.begin(), sorted.end());
    blws::detail::sort_numbers(numbers);
    CHECK(numbers == sorted);
  }
}

TEST_CASE("the path of lambdas passes the least error, and stops soon after") {
  const double best = GENERATE(0.3, 0.02, 1e-4);
  // Bias falls with lambda, and variance rises.
  const auto error = [&](double lambda) { return lambda + best * best / lambda; };
  auto path = blws::detail::LambdaPath::from(1, error(1), 1e-6);
  int steps = 0;
  for (; path.goes_on(); ++steps) path.record(error(path.lambda), error(1));
  CHECK(path.least < 1.05 * error(best));
  CHECK(path.lambda > best / 8);
  CHECK(steps < 16);
}

TEST_CASE("the path of lambdas waits for a first useful component, but not for ever") {
  auto path = blws::detail::LambdaPath::from(1, 1, 1e-6);
  while (path.goes_on()) path.record(1, 1);
  CHECK((path.lambda < 0.1 && path.lambda > 0.02));
}
