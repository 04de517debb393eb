#include "support/backends.hpp"

namespace {

/// U diag(s) V* with fixed random vectors, so that its thresholding is known for any s.
template <ScalarType S>
struct KnownSvd {
  Matrix<S> U;
  Matrix<S> V;
  Eigen::VectorXd s;

  /// `rank` values are above 1, the usual threshold, and the others up to 0.9.
  KnownSvd(Index rows, Index cols, Index rank, Random& random)
      : U(random.gaussian<S>(rows, std::min(rows, cols))),
        V(random.gaussian<S>(cols, U.cols())),
        s(Eigen::VectorXd::LinSpaced(U.cols(), 0.9, 0)) {
    s.head(rank).setLinSpaced(20, 3);
    turn(0, random);
  }

  void turn(double angle, Random& random) {
    for (Matrix<S>* Q : {&U, &V}) {
      const Matrix<S> noise = random.gaussian<S>(Q->rows(), Q->cols());
      blws::detail::add_scaled<S>(blws::detail::to_real<S>(angle / std::sqrt(Q->rows())),
                                  noise.data(), Q->data(), Q->size());
      blws::detail::orthonormalise<S>(*Q, 0, {{}, &random});
    }
  }

  [[nodiscard]] Matrix<S> shrunk(double tau = 0) const {
    return blws::LowRank<S>{U, (s.array() - tau).max(0).template cast<blws::Real<S>>(), V}.dense();
  }
};

template <ScalarType S>
double error_of(const blws::LowRank<S>& X, const Matrix<S>& truth) {
  return (wide<S>(X) - wide(truth)).stableNorm();
}

}  // namespace

TEMPLATE_TEST_CASE("a Thresholder's error is a share of its step", "", double, ComplexFloat) {
  using S = TestType;
  for (const std::string& name : all_backends) {
    Random random(61);
    KnownSvd<S> W(150, 170, 18, random);
    blws::Thresholder shrink{NamedBackend<S>(name)};
    Matrix<S> last = W.shrunk(1);
    for (int call = 0; call < 8; ++call) {
      CAPTURE(name, call);
      W.turn(0.05 * std::pow(0.5, call), random);
      const Matrix<S> stored = W.shrunk().transpose();
      const auto X = shrink(stored.transpose(), 1);
      const Matrix<S> truth = W.shrunk(1);
      const double step = (wide(truth) - wide(std::exchange(last, truth))).norm();
      CHECK((X.report.converged() && X.verified && X.rank() == 18));
      CHECK(X.absolute_tolerance < 0.4 * step);
      CHECK((X.absolute_tolerance > 0) == (call >= 2));
      CHECK(error_of<S>(X, truth) < X.absolute_tolerance + by_precision<S>(1e-8, 2e-3));
    }
  }
}

TEST_CASE("a Thresholder gives full accuracy after any jump, and when asked") {
  Random random(62);
  KnownSvd<double> W(160, 140, 5, random);
  blws::Thresholder shrink{blws::BlwsSvd<double>()};
  for (int call = 0; call < 5; ++call) {
    W.turn(1e-3, random);
    REQUIRE((shrink(W.shrunk(), 1).absolute_tolerance > 0) == (call >= 2));
  }
  double tau = 1;
  blws::ThresholdOptions options;
  SECTION("a direction orthogonal to the old ones") { W.s[100] = GENERATE(1.001, 50.0); }
  SECTION("a lower threshold") { tau = 0.8; }
  SECTION("a higher threshold") { tau = 10; }
  SECTION("another matrix") { W = {160, 140, 7, random}; }
  SECTION("other rows") { W = {130, 140, 5, random}; }
  SECTION("other columns") { W = {160, 20, 5, random}; }
  SECTION("the same matrix") {}
  SECTION("on request") { W.turn(1e-3, random), options.verify = true; }
  SECTION("after an error") { CHECK_THROWS(shrink(Eigen::MatrixXd(W.shrunk() / 0.0), 1)); }
  const auto X = shrink(W.shrunk(), tau, options);
  CHECK(X.absolute_tolerance == 0);
  CHECK(error_of<double>(X, W.shrunk(tau)) < 1e-7);
}

TEST_CASE("a Thresholder finds a value that creeps up where the warm start cannot see it") {
  // The matrix is diagonal, so the old vectors stay exact, and orthogonal to the new one.
  Eigen::VectorXd s = Eigen::VectorXd::LinSpaced(300, 0.5, 0);
  s.head(12) << 9, 8, 7, 6, 0.99, 0.98, 0.97, 0.96, 0.95, 0.94, 0.93, 0.92;
  const bool fixed_rank = GENERATE(false, true);
  blws::Thresholder shrink{blws::BlwsSvd<double>()};
  Index steps = 0;
  for (int call = 0; call < 40; ++call) {
    s[0] += 0.05;
    s[200] += fixed_rank ? 0.2 : 0.03;
    const Eigen::SparseMatrix<double> W = Eigen::MatrixXd(s.asDiagonal()).sparseView();
    const auto X = fixed_rank ? shrink.truncate(W, 4) : shrink(W, 1);
    const double truth =
        fixed_rank ? s[0] + 15 + std::max(6.0, s[200]) : (s.array() - 1).max(0).sum();
    CAPTURE(fixed_rank, call);
    CHECK(X.s.sum() == Approx(truth).margin(X.absolute_tolerance + 1e-8));
    steps += X.absolute_tolerance > 0 ? 1 : 0;
  }
  CHECK(steps >= 37);
}

TEST_CASE("a Thresholder counts missed values together") {
  Eigen::VectorXd s = Eigen::VectorXd::Zero(300);
  s.segment(5, 20).setLinSpaced(0.8, 0.7);
  const Index copies = GENERATE(3, 10, 40);
  blws::Thresholder shrink{blws::BlwsSvd<double>()};
  for (int call = 0; call < 10; ++call) {
    s.head(5).setLinSpaced(20 + 0.5 * call, 16 + 0.5 * call);
    s.segment(30, copies).setConstant(std::min(0.15 * call, 1.2));
    const auto X = shrink(Eigen::MatrixXd(s.asDiagonal()), 1);
    const Eigen::MatrixXd truth = (s.array() - 1).max(0).matrix().asDiagonal();
    CAPTURE(copies, call);
    CHECK(error_of<double>(X, truth) < X.absolute_tolerance + 1e-8);
  }
}

TEST_CASE("a Thresholder's error at a cut holds however small the gap") {
  const double gap = GENERATE(0.5, 0.06, 0.001);
  const bool capped = GENERATE(false, true);
  Random random(69);
  KnownSvd<double> W(200, 180, 5, random);
  W.s.head(5).setConstant(W.s[5] * (1 + gap));
  blws::Thresholder shrink{blws::BlwsSvd<double>()};
  for (int call = 0; call < 10; ++call) {
    W.turn(0.01 * std::pow(0.8, call), random);
    const auto X =
        capped ? shrink(W.shrunk(), 0.2, {.max_rank = 5}) : shrink.truncate(W.shrunk(), 5);
    const Eigen::MatrixXd truth =
        (W.s[0] - (capped ? 0.2 : 0)) * W.U.leftCols(5) * W.V.leftCols(5).transpose();
    CAPTURE(gap, capped, call);
    CHECK(error_of<double>(X, truth) < X.absolute_tolerance + 1e-6);
    if (gap > 0.01 && call > 6) CHECK(X.absolute_tolerance > 0);
  }
}

TEST_CASE("a Thresholder follows steps that shrink to rounding") {
  for (const std::string& name : all_backends) {
    Random random(70);
    KnownSvd<double> W(120, 100, 5, random);
    blws::Thresholder shrink{NamedBackend<double>(name)};
    for (int call = 0; call < 20; ++call) {
      W.turn(std::pow(0.2, call + 3), random);
      const auto X = shrink(W.shrunk(), 1);
      CAPTURE(name, call);
      CHECK(error_of<double>(X, W.shrunk(1)) <
            (X.absolute_tolerance > 0 ? X.absolute_tolerance : 1e-8));
    }
  }
}

TEST_CASE("a loop ends where it does with a dense SVD, in as many iterations") {
  Random random(63);
  const Eigen::MatrixXd M = KnownSvd<double>(130, 110, 4, random).shrunk();
  const Eigen::MatrixXd known = (random.gaussian<double>(130, 110).array() > -0.5).cast<double>();
  const bool fixed_rank = GENERATE(false, true);
  using Svd = std::function<blws::LowRank<double>(const blws::OperatorRef<double>&)>;
  const auto impute = [&](const Svd& svd) {
    auto X = blws::LowRank<double>::zero(130, 110);
    for (int iteration = 1;; ++iteration) {
      const Eigen::SparseMatrix<double> misfit = known.cwiseProduct(M - X.dense()).sparseView();
      const blws::SparseOperator sparse(misfit);
      const Eigen::MatrixXd L = X.U * X.s.asDiagonal();
      const auto next = svd(blws::SparsePlusLowRank<double>(sparse, L, X.V));
      if ((next.dense() - std::exchange(X, next).dense()).norm() < 1e-8)
        return std::pair(X.dense(), iteration);
    }
  };
  const auto [truth, iterations] = impute([&](const auto& W) -> blws::LowRank<double> {
    if (fixed_rank) return blws::partial_svd(W, 4, {}, blws::FullSvd<double>());
    return blws::shrink_singular_values(W, 1, blws::FullSvd<double>());
  });
  blws::Thresholder shrink;
  blws::Thresholder exactly;
  Index saved = 0;
  const auto [found, taken] = impute([&](const auto& W) -> blws::LowRank<double> {
    auto X = fixed_rank ? shrink.truncate(W, 4) : shrink(W, 1);
    const auto verified =
        fixed_rank ? exactly.truncate(W, 4, {.verify = true}) : exactly(W, 1, {.verify = true});
    saved += verified.report.products - X.report.products;
    return X;
  });
  CHECK((found - truth).norm() < 1e-8);
  CHECK(taken == Approx(iterations).epsilon(0.1));
  CHECK(saved > 0);
}

TEST_CASE("Cadzow's projections, whose end depends on their path, end as with a dense SVD") {
  constexpr Index side = 100;
  const Index rank = GENERATE(4, 12);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(2 * side - 1, 0, 2 * side - 2);
  const auto denoise = [&](const std::function<Eigen::MatrixXd(const Eigen::MatrixXd&)>& nearest) {
    Eigen::ArrayXd x = (0.3 * t).sin() + Random(71).gaussian<double>(t.size(), 1).array();
    for (int iteration = 0; iteration < 20; ++iteration) {
      Eigen::MatrixXd H(side, side);
      for (Index j = 0; j < side; ++j) H.col(j) = x.segment(j, side);
      H = nearest(H);
      x.setZero();
      for (Index j = 0; j < side; ++j) x.segment(j, side) += H.col(j).array();
      x /= side - (t - (side - 1)).abs();
    }
    return Eigen::VectorXd(x);
  };
  const Eigen::VectorXd truth = denoise([&](const auto& H) {
    return blws::partial_svd(H, rank, {}, blws::FullSvd<double>()).dense();
  });
  blws::Thresholder shrink{blws::BlwsSvd<double>()};
  const Eigen::VectorXd found =
      denoise([&](const auto& H) { return shrink.truncate(H, rank).dense(); });
  CHECK((found - truth).norm() < 1e-6 * truth.norm());
}

TEST_CASE("a Thresholder starts ahead of a steady drift") {
  struct Unled {
    using Scalar = double;
    blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                     const blws::SvdRequest& request) {
      return backend.compute(A, request);
    }
    void reset() { backend.reset(); }
    blws::BlwsSvd<double> backend;
  };
  Random random(66);
  KnownSvd<double> W(150, 140, 6, random);
  blws::Thresholder led{blws::BlwsSvd<double>()};
  blws::Thresholder<Unled> unled;
  for (int call = 0; call < 12; ++call) {
    Random the_same_way(67);
    // The last call goes back, against the guess.
    W.turn(call < 11 ? 1e-3 * std::pow(0.9, call) : -1e-3, the_same_way);
    const auto X = led(W.shrunk(), 1);
    const double error = error_of<double>(X, W.shrunk(1));
    const double unled_error = error_of<double>(unled(W.shrunk(), 1), W.shrunk(1));
    CAPTURE(call);
    CHECK(error < X.absolute_tolerance + 1e-8);
    if (call >= 5 && call < 11) CHECK(error < unled_error / 5);
  }
}

TEST_CASE("an unverified call's residual covers the triplets that it locked") {
  Random random(68);
  KnownSvd<double> W(300, 280, 30, random);
  blws::BlwsSvd<double> backend;
  blws::shrink_singular_values(W.shrunk(), 1, backend);
  // Only the new value is slow to converge.
  W.turn(1e-3, random);
  W.s[30] = GENERATE(0.99, 1.001);
  W.U.col(30).swap(W.U.col(31));
  const Eigen::MatrixXd A = W.shrunk();
  const auto X =
      blws::shrink_singular_values(A, 1, backend, {.absolute_tolerance = 0.01, .verify = false});
  const Eigen::VectorXd s = X.s.array() + 1;
  const double worst = (A * X.V - X.U * s.asDiagonal()).colwise().norm().maxCoeff();
  CHECK(X.report.primal_residual * s[0] > worst / 2);
}

TEST_CASE("a Thresholder mends what a user's backend gets wrong") {
  struct Sloppy {
    using Scalar = double;
    static blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                            const blws::SvdRequest& request) {
      blws::LowRank<double> svd = blws::partial_svd(A, request.count);
      svd.s[0] *= 1.1;
      return {svd};
    }
    static void reset() {}
  };
  Random random(65);
  KnownSvd<double> W(90, 80, 3, random);
  blws::Thresholder<Sloppy> shrink;
  for (int call = 0; call < 5; ++call) {
    W.turn(1e-3, random);
    const auto X = shrink(W.shrunk(), 1);
    CHECK(error_of<double>(X, W.shrunk(1)) < X.absolute_tolerance + 1e-8);
  }
}

TEST_CASE("a Thresholder follows matrices of any scale") {
  for (const double scale : {1e-200, 1e-9, 1e9, 1e200}) {
    Random random(64);
    KnownSvd<double> W(140, 130, 17, random);
    W.s *= scale;
    blws::Thresholder shrink{blws::BlwsSvd<double>()};
    for (int call = 0; call < 4; ++call) {
      W.turn(0.01, random);
      const auto X = shrink(W.shrunk(), scale);
      CAPTURE(scale, call);
      CHECK((X.absolute_tolerance > 0) == (call >= 2));
      CHECK(error_of<double>(X, W.shrunk(scale)) < X.absolute_tolerance + 1e-8 * scale);
    }
  }
}

TEST_CASE("a Thresholder obeys a cap, takes zero, and names bad arguments") {
  for (const Index n : {9, 500}) {
    blws::Thresholder shrink;
    Eigen::MatrixXd W = Eigen::MatrixXd::Zero(n, n);
    for (int call = 0; call < 3; ++call) CHECK(shrink(W, 1).rank() == 0);
    W.diagonal().head(5) << 9, 8, 7, 6, 5;
    for (int call = 0; call < 4; ++call) {
      W(0, 0) += 0.01;
      const auto cut = shrink(W, 2.5, {.max_rank = 3});
      CHECK(cut.capped);
      CHECK((cut.s - values({W(0, 0) - 2.5, 5.5, 4.5})).norm() < 1e-6);
    }
    for (int call = 0; call < 4; ++call)
      CHECK(shrink.truncate((1 + 0.01 * call) * W, 0).rank() == 0);
    CHECK_THROWS_WITH(shrink(W, -1), says("tau is -1"));
    CHECK_THROWS_WITH(shrink(W, 1, {.max_rank = 0}), says("max_rank is 0"));
    CHECK_THROWS_WITH(shrink.truncate(W, n + 1), says("k, the count of triplets, is"));
    CHECK_THROWS_WITH(shrink(Eigen::MatrixXd(0, 3), 1), says("W is 0 x 3"));
    W(2, 1) = NAN;
    CHECK_THROWS_WITH(shrink(W, 1), says("W(2, 1) is nan"));
  }
}
