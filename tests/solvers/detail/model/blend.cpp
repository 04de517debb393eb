#include <Eigen/LU>

#include "blws/solvers/detail/model/models/list.hpp"
#include "support/tables.hpp"

// Each model of a sheet beside the textbook formula for a Gaussian's conditional.

namespace {

/// A sheet from a table with NaN in its gaps.
blws::detail::Sheet<> sheet_from(const tables::Table& given) {
  return blws::detail::Sheet<>(given.transpose());
}

tables::Table inverted(const tables::Table& A) { return A.partialPivLu().inverse(); }

/// Checks the guesses from number `first` on, which are those of the NaNs in x.
void check_conditional(const blws::detail::Guesses& guesses, Index first, const Eigen::VectorXd& x,
                       const Eigen::VectorXd& mean, const tables::Table& precision) {
  std::vector<Index> gaps;
  for (Index j = 0; j < x.size(); ++j) {
    if (std::isnan(x[j])) gaps.push_back(j);
  }
  if (gaps.empty()) return;
  const tables::Table covariance = inverted(precision(gaps, gaps));
  const Eigen::VectorXd known = x.array().isNaN().select(0, x - mean);
  for (Index p = 0; p < std::ssize(gaps); ++p) {
    double expected = mean[gaps[p]];
    for (Index q = 0; q < std::ssize(gaps); ++q)
      expected -= covariance(p, q) * precision.col(gaps[q]).dot(known);
    CHECK(guesses[first + p].mean == Approx(expected).margin(1e-9));
    CHECK(guesses[first + p].variance == Approx(covariance(p, p)).margin(1e-9));
  }
}

}  // namespace

TEST_CASE("a profile system gives the dense solution, and the inverse within its profile") {
  Random random(71);
  const std::vector<Index> ends{2, 5, 5, 6, 8, 8, 8, 8};
  blws::detail::ProfileSystem system(ends);
  tables::Table A = tables::Table::Zero(8, 8);
  for (Index q = 0; q < 8; ++q) {
    for (Index p = q; p < ends[q]; ++p)
      system(p, q) = A(p, q) = A(q, p) = random.uniform() + (p == q ? 4 : -0.5);
  }
  const tables::Table b = random.gaussian<double>(8, 1);
  tables::Table x = b;
  system.solve_and_invert(x.data());
  const tables::Table inverse = inverted(A);
  CHECK(blws::detail::product<double>(A, x).isApprox(b, 1e-12));
  for (Index q = 0; q < 8; ++q) {
    for (Index p = q; p < ends[q]; ++p) CHECK(system(p, q) == Approx(inverse(p, q)).margin(1e-12));
  }
}

TEMPLATE_TEST_CASE("the conditioner gives each lane its own conditional, distance and volume", "",
                   double, std::complex<double>) {
  using W = TestType;
  Random random(74);
  const Matrix<W> root = random.gaussian<W>(9, 5);
  const Matrix<W> P = blws::detail::product<W>(root, root, blws::detail::Form::adjoint_left);
  const std::vector<std::vector<std::int32_t>> gaps{{0, 2, 3}, {4}};
  blws::detail::Conditioner<W, 2> given;
  given.reset(3);
  Matrix<W> d = random.gaussian<W>(5, 2);
  for (int lane = 0; lane < 2; ++lane) {
    for (const Index j : gaps[lane]) d(j, lane) = 0;
  }
  const Matrix<W> pulls = blws::detail::product<W>(P, d);
  for (int lane = 0; lane < 2; ++lane) {
    given.pose(lane, gaps[lane], P, &pulls(0, lane), std::real(d.col(lane).dot(pulls.col(lane))));
  }
  given.weigh();
  given.fill();
  for (int lane = 0; lane < 2; ++lane) {
    for (Index q = 0; q < std::ssize(gaps[lane]); ++q)
      d(gaps[lane][q], lane) = given.shifts(q)[lane];
  }
  // The filled row is the likeliest, so nothing pulls on its gaps.
  const Matrix<W> left = blws::detail::product<W>(P, d);
  for (int lane = 0; lane < 2; ++lane) {
    for (const Index j : gaps[lane]) CHECK(std::abs(left(j, lane)) < 1e-12);
    CHECK(given.distance(lane) == Approx(std::real(d.col(lane).dot(left.col(lane)))));
  }
  W one = 0;
  for (Index q = 0; q < 3; ++q) one += given.covariance(2, q)[0] * P(gaps[0][q], 3);
  CHECK(std::abs(one - 1.0) < 1e-12);
  CHECK(given.log_volume(1) == Approx(-std::log(std::real(P(4, 4))) / 2));
}

TEST_CASE("a mixture of one component guesses its Gaussian's conditional") {
  Random random(72);
  const tables::Table given =
      tables::with_holes(random, tables::low_rank(random, 30, 6, 2, 1), 0.4);
  const blws::detail::Sheet<> sheet = sheet_from(given);
  const tables::Table parameters = blws::detail::MixtureModel::fit(sheet, 1, {random});
  const blws::detail::QuadLayout<const double> component{parameters.data(), 6};
  Eigen::VectorXd mean(6);
  tables::Table precision(6, 6);
  for (Index j = 0; j < 6; ++j) mean[j] = *component.vector(j);
  for (Index k = 0; k < 36; ++k) precision(k) = *component.matrix(k, 0);
  const auto guesses = blws::detail::MixtureModel::guess(sheet, {"", {0, 6}, 1, parameters}, true);
  for (Index i = 0; i < 30; ++i)
    check_conditional(guesses, sheet.starts[i], given.row(i), mean, precision);
}

TEST_CASE("a group's rows are guessed from their joint Gaussian") {
  Random random(73);
  constexpr Index n = 3;
  tables::Table truth = random.gaussian<double>(24, n);
  std::vector<double> names;
  for (Index group = 0; group < 6; ++group) {
    truth.middleRows(4 * group, 4).rowwise() += 2 * random.gaussian<double>(1, n).row(0);
    names.resize(4 * (group + 1), static_cast<double>(group));
  }
  const tables::Table given = tables::with_holes(random, truth, 0.3);
  blws::detail::Sheet<> sheet = sheet_from(given);
  sheet.given = [&](Index) { return names; };
  const tables::Table parameters = blws::detail::GroupsModel::fit(sheet, 0, {random});
  tables::Table covariance = inverted(parameters.block(0, n, n, n)).replicate(4, 4);
  for (Index k = 0; k < 4; ++k)
    covariance.block(k * n, k * n, n, n) += inverted(parameters.block(0, 0, n, n));
  const auto guesses = blws::detail::GroupsModel::guess(sheet, {"", {0, n}, 0, parameters}, true);
  for (Index first = 0; first < 24; first += 4) {
    check_conditional(guesses, sheet.starts[first],
                      given.middleRows(first, 4).transpose().reshaped(),
                      parameters.col(3 * n).head(n).replicate(4, 1), inverted(covariance));
  }
}

TEST_CASE("interpolation draws the line between known values, and holds the ends") {
  tables::Table given(7, 1);
  given << NAN, 1, NAN, NAN, 7, 7, NAN;
  std::vector<double> means;
  for (const auto& guess : blws::detail::guess_by_interpolation(sheet_from(given)))
    means.push_back(guess.mean);
  CHECK(means == std::vector<double>{1, 3, 5, 7});
}
