#include "support/backends.hpp"
#include "support/memory_store.hpp"
#include "support/planted.hpp"

namespace {

/// Sensors that follow three causes, with noise and spikes. The causes' weights change half way.
template <blws::ScalarType S>
struct Sensors {
  static constexpr Index rows = 120;
  static constexpr Index cols = 300;
  Matrix<S> truth;
  Matrix<S> D;

  explicit Sensors(double noise, std::uint64_t seed = 1) {
    Random random(seed);
    const auto half = [&] {
      const Matrix<S> weights = random.gaussian<S>(rows, 3);
      return blws::detail::product<S>(weights, random.gaussian<S>(3, cols / 2));
    };
    const Matrix<S> before = half();
    truth = blws::detail::side_by_side<S>(before, half());
    D = random.gaussian<S>(rows, cols);
    for (Index k = 0; k < D.size(); ++k) {
      const double lot = random.uniform();
      D(k) = truth(k) + D(k) * blws::detail::to_real<S>(noise) + S(lot < 0.02 ? 30 : 0);
      if (lot > 0.97) D(k) = NAN;
    }
  }
};

/// Pushes `at_once` columns at a time, and checks that each comes back once, in order and in time.
template <blws::SvdBackend Backend, blws::ScalarType S>
Matrix<S> streamed_background(blws::RobustPcaStream<Backend>& stream, const Matrix<S>& D,
                              Index at_once) {
  Matrix<S> background(D.rows(), 0);
  const auto take = [&](const blws::StreamedColumns<S>& done) {
    REQUIRE(done.first == background.cols());
    if (done.count() > 0) background = blws::detail::side_by_side<S>(background, done.background);
  };
  for (Index j = 0; j < D.cols(); j += at_once) {
    const Index count = std::min(at_once, D.cols() - j);
    take(stream.push(D.middleCols(j, count)));
    REQUIRE(j + count - background.cols() <= stream.delay());
  }
  take(stream.flush());
  REQUIRE(background.cols() == D.cols());
  return background;
}

}  // namespace

TEMPLATE_TEST_CASE("a stream follows a background that changes, through noise, spikes and holes",
                   "", ALL_SCALARS) {
  const Sensors<TestType> sensors(0.02);
  blws::RobustPcaStream<blws::AutoSvd<TestType>> stream({.window = 80});
  CHECK(relative_error(wide(streamed_background(stream, sensors.D, 7)), wide(sensors.truth)) <
        0.08);
  CHECK(stream.report().unconverged_windows == 0);
  CHECK(stream.report().noise ==
        Approx(0.02 * (blws::detail::is_complex<TestType> ? 1.4 : 1)).epsilon(0.5));
}

TEST_CASE("warm windows give what cold ones do in fewer iterations, however they are pushed") {
  const Sensors<double> sensors(0.05, GENERATE(2, 3));
  const auto run = [&](bool warm, Index at_once) {
    blws::RobustPcaStream<blws::BlwsSvd<double>> stream(
        {.window = 80, .step = 8, .noise = 0.05, .warm_start = warm});
    const Matrix<double> background = streamed_background(stream, sensors.D, at_once);
    return std::pair(background, stream.report().total.iterations);
  };
  const auto [warm, few] = run(true, 1);
  const auto [cold, many] = run(false, 1);
  CHECK(relative_error(wide(warm), wide(cold)) < 0.01);
  CHECK(few < many);
  CHECK(run(true, 300).first == warm);
}

TEST_CASE("a stream takes any length, blank stretches and flushes, and survives bad columns") {
  const Index length = GENERATE(1, 9, 10, 11, 37);
  Matrix<double> D = Matrix<double>::Constant(30, length, 5);
  D.leftCols(length / 3).setZero();
  if (length > 30) D.leftCols(11).setConstant(NAN);
  blws::RobustPcaStream<blws::FullSvd<double>> stream({.window = 10, .step = GENERATE(1, 10)});
  CHECK(stream.flush().count() == 0);
  const Matrix<double> background = streamed_background(stream, D, 4);
  CHECK(background.allFinite());
  if (length > 1) CHECK(background(3, length - 1) == Approx(5).margin(0.05));
  CHECK_THROWS_WITH(stream.push(Matrix<double>::Ones(29, 1)), says("29 x 1"));
  CHECK_THROWS_WITH(stream.push(Matrix<double>::Constant(30, 2, INFINITY)), says("is inf"));
  const Index early = stream.push(D.rightCols(1)).count();
  CHECK(early + stream.flush().count() == 1);
  CHECK_THROWS_WITH(blws::RobustPcaStream<blws::FullSvd<double>>({.window = 4, .step = 5}),
                    says("step is 5"));
}

TEST_CASE("the noise is estimated at any level and in any unit") {
  const double noise = GENERATE(0.003, 0.1, 0.5);
  const double unit = GENERATE(1e-9, 1e6);
  const Matrix<double> D = unit * Sensors<double>(noise, 4).D.leftCols(150);
  CHECK(blws::estimate_noise(D) / unit == Approx(noise).epsilon(0.3));
}

TEST_CASE("the noise of narrow tables with offsets and outliers is estimated too") {
  Random random(6);
  const Index cols = GENERATE(6, 10, 24);
  const double noise = GENERATE(0.05, 0.5);
  const double outliers = GENERATE(0.0, 0.03);
  const Matrix<double> left = random.gaussian<double>(500, 2);
  Matrix<double> D = blws::detail::product<double>(left, random.gaussian<double>(2, cols)) +
                     noise * random.gaussian<double>(500, cols);
  for (double& value : D.reshaped()) value += random.uniform() < outliers ? 18 : 10;
  CAPTURE(cols, noise, outliers);
  CHECK(blws::estimate_noise(D) == Approx(noise).epsilon(0.2));
  CHECK(blws::estimate_noise(D.transpose()) == Approx(noise).epsilon(0.2));
}

TEST_CASE("a checkpoint from before state version 3 goes on with the noise that it was made for") {
  const Matrix<double> D = Sensors<double>(0.1).D.topLeftCorner(40, 20);
  const double then = blws::detail::measure_noise<double>(D).convex;
  MemoryStore store;
  blws::robust_pca(D, {.noise = then, .callback = cancel_at(3), .checkpoints = &store});
  blws::RobustPcaOptions options{.checkpoints = &store};
  CHECK(blws::with_estimated_noise(D, options).noise < then);
  store.checkpoints.rbegin()->second[0] = 2;
  options.noise = blws::with_estimated_noise(D, options).noise;
  CHECK(blws::robust_pca(D, options).report.converged());
}

TEST_CASE("a mask drops specks, fills holes, and learns which pixels are restless") {
  constexpr Index side = 60;
  Random random(5);
  const Matrix<double> background = Matrix<double>::Constant(side * side, 100, 100);
  Matrix<double> frames = background + random.gaussian<double>(side * side, 100);
  frames.topRows(8 * side) += 15 * random.gaussian<double>(8 * side, 100);
  Eigen::Map<Matrix<double>> last(&frames(0, 99), side, side);
  last.block(20, 20, 25, 25).array() += 40;
  last.block(26, 26, 13, 13).array() -= 40;
  last(5, 50) = 255;
  last(50, 55) = NAN;
  const blws::MaskFrames masks = blws::ForegroundMask(side, side)(frames, background);
  const Eigen::Map<const blws::MaskFrames> found(&masks(0, 99), side, side);
  CHECK((found.block(21, 21, 23, 23).array() == 255).all());
  CHECK((masks.array() != 0).count() < 27 * 27 + 100);
  CHECK_THROWS_WITH(blws::ForegroundMask(side, 7)(frames, background), says("frames is 3600"));
}
