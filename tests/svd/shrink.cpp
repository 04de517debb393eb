#include "support/backends.hpp"

namespace {

/// A user's backend that is wrong: it leaves out the largest value.
struct SkipsTheLargest {
  using Scalar = double;

  static blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                          const blws::SvdRequest& request) {
    const Index k = request.count;
    const auto svd = blws::partial_svd(A, k + 1);
    return {{svd.U.rightCols(k), svd.s.tail(k), svd.V.rightCols(k)}};
  }

  static void reset() {}
};

struct LacksReset {
  using Scalar = double;
};

static_assert(blws::SvdBackend<SkipsTheLargest> && !blws::SvdBackend<LacksReset>);

}  // namespace

TEMPLATE_TEST_CASE("thresholding follows a rank that grows and shrinks", "", double, ComplexFloat) {
  using S = TestType;
  Random random(41);
  const Eigen::VectorXd spectrum = Eigen::pow(0.9, Eigen::ArrayXd::LinSpaced(60, 0, 59));
  Matrix<S> W = with_spectrum<S>(70, 60, spectrum, random);
  std::vector<NamedBackend<S>> backends(all_backends.begin(), all_backends.end());
  for (const double tau : {0.7, 0.05, 0.3, 2.0, 0.0, 0.5}) {
    W += random.gaussian<S>(70, 60) * blws::detail::to_real<S>(1e-4);
    const oracle::Wide truth = oracle::shrink(wide(W), tau);
    for (auto& backend : backends) {
      CAPTURE(tau);
      const auto X = blws::shrink_singular_values(W, tau, backend);
      CHECK(X.report.converged());
      CHECK((wide<S>(X) - truth).norm() < by_precision<S>(1e-9, 1e-4));
    }
  }
}

TEST_CASE("a warm call on a matrix that barely changed takes two block products") {
  Random random(42);
  Eigen::MatrixXd W =
      with_spectrum<double>(300, 250, Eigen::VectorXd::LinSpaced(15, 30, 16), random);
  blws::BlwsSvd<double> backend({.guard = 2});
  const blws::ShrinkOptions loose{.absolute_tolerance = 1e-3, .verify = false};
  CHECK(blws::shrink_singular_values(W, 1, backend, loose).rank() == 15);
  W += 1e-4 * random.gaussian<double>(300, 250);
  const auto X = blws::shrink_singular_values(W, 1, backend, loose);
  CHECK(X.report.products == 2 * (15 + 1 + 2) + 1);
  CHECK((X.dense() - blws::shrink_singular_values(W, 1, blws::FullSvd<double>()).dense()).norm() <
        1e-3);
}

TEMPLATE_TEST_CASE("values that cross the threshold are found without redoing the settled ones", "",
                   double, ComplexFloat) {
  using S = TestType;
  constexpr Index settled = 44;
  Eigen::VectorXd spectrum(260);
  spectrum << Eigen::VectorXd::LinSpaced(settled, 30, 10),
      Eigen::VectorXd::LinSpaced(260 - settled, 0.9, 0);
  const auto matrix = [&] {
    Random same_vectors(45);
    return with_spectrum<S>(280, 260, spectrum, same_vectors);
  };
  blws::BlwsSvd<S> backend;
  CHECK(blws::shrink_singular_values(matrix(), 1, backend, {.absolute_tolerance = 1e-3}).rank() ==
        settled);

  // Seven rise just past the threshold. The last of them may pass some settled ones too.
  spectrum.segment(settled, 6).setLinSpaced(1.09, 1.04);
  spectrum[settled + 6] = GENERATE(1.03, 15.0);
  const Matrix<S> W = matrix() + Random(46).gaussian<S>(280, 260) * blws::detail::to_real<S>(3e-4);
  const auto X = blws::shrink_singular_values(W, 1, backend, {.absolute_tolerance = 1e-2});
  CHECK(X.report.converged());
  CHECK(X.rank() == settled + 7);
  CHECK((wide<S>(X) - oracle::shrink(wide(W), 1)).norm() < 1e-2);
  CHECK(oracle::distance_from_orthonormal(wide(X.U)) < by_precision<S>(1e-12, 1e-4));
  CHECK(oracle::distance_from_orthonormal(wide(X.V)) < by_precision<S>(1e-12, 1e-4));
}

TEST_CASE("a rank cap is reported when it cuts") {
  const Eigen::MatrixXd W = Eigen::VectorXd::LinSpaced(9, 9, 1).asDiagonal();
  blws::BlwsSvd<double> backend;
  const auto cut = blws::shrink_singular_values(W, 2.5, backend, {.max_rank = 3});
  CHECK(cut.capped);
  CHECK((cut.s - values({6.5, 5.5, 4.5})).norm() < 1e-12);
  CHECK(!blws::shrink_singular_values(W, 7.5, backend, {.max_rank = 3}).capped);
  CHECK_THROWS_WITH(blws::shrink_singular_values(W, -1, backend), says("tau is -1"));
}

TEST_CASE("a threshold that rounds to a singular value is no error") {
  const Eigen::MatrixXf W = Eigen::Vector3f(1, 0.1F, 0).asDiagonal();
  for (const std::string& name : all_backends) {
    CHECK(blws::shrink_singular_values(W, 0.1, NamedBackend<float>(name)).s.sum() == Approx(0.9));
  }
}

TEST_CASE("a value that a user's backend misses is found") {
  Random random(43);
  const Eigen::VectorXd truth = Eigen::VectorXd::LinSpaced(40, 40, 1);
  const auto W = with_spectrum<double>(GENERATE(200, 1500), 180, truth, random);
  check_svd(W, blws::partial_svd(W, 3, {}, SkipsTheLargest()), truth.head(3));
  CHECK((blws::shrink_singular_values(W, 37.5, SkipsTheLargest()).s - values({2.5, 1.5, 0.5}))
            .norm() < 1e-8);
}

TEMPLATE_TEST_CASE("a Gram matrix bounds what is left of a tall matrix, below towering values", "",
                   ALL_SCALARS) {
  using S = TestType;
  Random random(45);
  const auto W = with_spectrum<S>(1100, 20, values({300, 200, 1, 0.9, 0.5}), random);
  const auto svd = blws::partial_svd(W, 2);
  const Matrix<S> images = blws::detail::product<S>(W, svd.V);
  const auto stored = blws::detail::checked_operator("W", W);
  const auto below = [&](double level) {
    return blws::detail::gram_shows_rest_below<S>(blws::detail::spread_over<S>(stored, {}), svd.V,
                                                  images, level);
  };
  CHECK(below(1.01));
  CHECK_FALSE(below(0.999));
}

TEST_CASE("the spectral norm's bounds enclose it") {
  Random random(44);
  for (int trial = 0; trial < 20; ++trial) {
    const Eigen::MatrixXd A = random.gaussian<double>(30, 1 + trial);
    const double truth = oracle::singular_values(wide(A))[0];
    const auto bounds = blws::detail::spectral_norm<double>(blws::DenseOperator(A), 1e-3, random);
    CHECK(bounds.lower <= truth * (1 + 1e-12));
    CHECK(truth <= bounds.upper);
    CHECK(bounds.upper <= truth * 1.002);
  }
}
