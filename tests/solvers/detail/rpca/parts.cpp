#include "support/backends.hpp"
#include "support/planted.hpp"

using blws::detail::WorkingPrecision;

using blws::detail::SplitKind;

TEST_CASE("passes run in single precision while the step is far above its rounding") {
  CHECK(WorkingPrecision<double>(1).single_pass(1e-3, 1));
  CHECK_FALSE(WorkingPrecision<double>(1).single_pass(1e-7, 1));
  CHECK_FALSE(WorkingPrecision<float>(1).single_pass(1e-3, 1));
  CHECK_FALSE(WorkingPrecision<double>(1e-20).single_pass(1e-3, 1));
  CHECK_FALSE(WorkingPrecision<double>(1).single_pass(1e18, 1e20));
}

TEST_CASE("single precision is given up after 40 small steps") {
  WorkingPrecision<double> precision(1);
  for (int step = 0; step < 40; ++step) REQUIRE(precision.single_pass(5e-5, 1));
  CHECK_FALSE(precision.single_pass(5e-5, 1));
  CHECK(precision.single_pass(1e-2, 1));
}

TEST_CASE("a solve that lingers at small steps moves to double precision") {
  struct Watching : blws::FullSvd<double> {
    blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                     const blws::SvdRequest& request) {
      coarse.push_back(A.facts().single.has_value());
      return FullSvd::compute(A, request);
    }
    std::vector<bool> coarse;
  } backend;
  // A penalty that never grows makes the steps fall slowly.
  std::vector<double> steps;
  const Eigen::MatrixXd D = Random(1).gaussian<double>(40, 30);
  const auto note = [&](const blws::Report& now) {
    return steps.push_back(now.primal_residual), blws::Control::proceed;
  };
  blws::robust_pca(D,
                   {.tolerance = 1e-9,
                    .schedule = blws::PenaltySchedule::geometric,
                    .penalty_growth = 1,
                    .callback = note},
                   backend);
  const auto first_small =
      std::find_if(steps.begin(), steps.end(), [](double step) { return step < 1e-4; }) -
      steps.begin();
  const auto first_exact =
      std::find(backend.coarse.begin(), backend.coarse.end(), false) - backend.coarse.begin();
  CHECK(first_exact - first_small == Approx(40).margin(12));
  CHECK(blws::detail::single_suffices<double>(steps.at(first_exact)));
}

TEST_CASE("the SVD is asked for the accuracy of the last step, and the published rank") {
  blws::detail::SvdAccuracy accuracy{.as_published = true, .shorter_side = 200};
  CHECK(accuracy.next(1e-3, 5, false).absolute_tolerance == 1e-3);
  CHECK(accuracy.next(1e3, 5, false).absolute_tolerance < 5);
  CHECK(accuracy.next(1, 1, true).max_rank == 10);
  accuracy.record(10, true);
  CHECK(accuracy.next(1, 1, true).max_rank == 20);
  accuracy.record(14, false);
  CHECK(accuracy.next(1, 1, true).max_rank == 15);
  CHECK_FALSE(blws::detail::SvdAccuracy{}.next(1, 1, true).max_rank);
}

TEST_CASE("the stopping test loosens only for a split that fits noise, and obeys a tolerance") {
  const blws::Report report{.primal_residual = 1e-6, .dual_residual = 5e-3};
  blws::RobustPcaOptions options;
  blws::detail::SplitStopping<double> stopping{options};
  stopping.judge_split(190, 250, 1000);
  CHECK((stopping.excess(report).primal > 1 && stopping.excess(report).dual > 1));
  stopping.judge_split(310, 390, 1000);
  CHECK(stopping.excess(report).worst() < 1);
  options.tolerance = 1e-7;
  CHECK(stopping.excess(report).primal == Approx(10));
  CHECK(stopping.excess(report).dual > 1);
}

TEST_CASE("values that together are below the residual do not count toward a split's rank") {
  const Eigen::VectorXd found = values({100, 50, 0.4, 0.3});
  CHECK(blws::detail::resolved_rank(found, 0.1) == 4);
  CHECK(blws::detail::resolved_rank(found, 0.45) == 3);
  CHECK(blws::detail::resolved_rank(found, 0.55) == 2);
  CHECK(blws::detail::resolved_rank(found, 200) == 0);
}

TEST_CASE("the penalty rises faster only on an easy split that has settled") {
  const blws::RobustPcaOptions options;
  const auto after = [&](bool easy, double multiplier) {
    blws::detail::Penalty penalty(options, 1);
    penalty.update({.residual = 1, .free = 0.4, .multiplier = multiplier}, 0, {100, 100},
                   easy ? SplitKind::easy : SplitKind::exact);
    return penalty.mu();
  };
  CHECK(after(true, 1e4) > after(false, 1e4));
  CHECK(after(true, 10) == after(false, 10));
}

TEST_CASE("the penalty moves toward the balance of A's and the multiplier's movements") {
  const blws::RobustPcaOptions options;
  const auto after_five = [&](double free) {
    blws::detail::Penalty penalty(options, 1);
    for (int k = 0; k < 5; ++k)
      penalty.update({.residual = 1, .free = free, .multiplier = 1e4}, 0, {100, 100},
                     SplitKind::exact);
    return penalty.mu();
  };
  CHECK(after_five(0.05) > 2);
  CHECK(after_five(0.61) == 1);
  CHECK(after_five(0.99) < 1);

  const auto paper = blws::RobustPcaOptions::paper();
  blws::detail::Penalty geometric(paper, 2);
  geometric.update({}, 0, {}, SplitKind::exact);
  CHECK(geometric.mu() == Approx(2.6));
}

TEMPLATE_TEST_CASE("the element-wise update is soft thresholding and a multiplier step", "",
                   ALL_SCALARS) {
  using S = TestType;
  constexpr Index count = 37;  // No whole number of registers.
  Random random(2);
  Matrix<S> D = random.gaussian<S>(count, 1);
  D(5) = NAN;
  const Matrix<S> A = random.gaussian<S>(count, 1);
  const Matrix<S> before = random.gaussian<S>(count, 1);
  Matrix<S> W = before;
  Matrix<S> E(count, 1);
  const auto sums =
      blws::detail::update_entries<S>(D.data(), A.data(), W.data(), E.data(), count,
                                      {.lambda = 2, .old_mu = 1, .mu = 2}, {D.data(), W.data()});
  double squares = 0;
  for (Index i = 0; i < count; ++i) {
    const ComplexDouble y = ComplexDouble(before(i) - A(i)) / 2.0;
    const ComplexDouble t = i == 5 ? 0 : ComplexDouble(D(i) - A(i)) + y;
    const ComplexDouble e = std::abs(t) > 1 ? t - t / std::abs(t) : 0;
    CHECK(std::abs(ComplexDouble(E(i)) - e) < 1e-5);
    CHECK(std::abs(ComplexDouble(W(i) - A(i)) - (t - e)) < 1e-5);
    squares += std::norm(t - e - y);
  }
  CHECK(sums[0] == Approx(squares));
}
