#include "support/backends.hpp"

namespace {

/// Hides that the matrix is stored, as a user's operator does.
template <ScalarType S>
struct OnlyProducts {
  using Scalar = S;
  blws::OperatorRef<S> A;

  [[nodiscard]] Index rows() const { return A.rows(); }
  [[nodiscard]] Index cols() const { return A.cols(); }
  void apply(const blws::ConstBlock<S>& X, blws::Block<S> Y) const { A.apply(X, Y); }
  void apply_adjoint(const blws::ConstBlock<S>& X, blws::Block<S> Y) const {
    A.apply_adjoint(X, Y);
  }
};

/// Each form has its own block width and products.
template <ScalarType S>
void check_cold_starts(const Matrix<S>& A, const Eigen::VectorXd& truth) {
  const auto check = [&](const blws::OperatorRef<S>& form) {
    check_svd(A, blws::partial_svd(form, truth.size(), {}, blws::BlwsSvd<S>()), truth);
  };
  const Matrix<S> transpose = A.transpose();
  const Eigen::SparseMatrix<S> sparse = A.sparseView();
  const blws::DenseOperator dense(A);
  check(dense);
  check(blws::DenseOperator(transpose.transpose()));
  check(blws::SparseOperator(sparse));
  check(OnlyProducts<S>{dense});
}

template <ScalarType S>
double true_residual(const Matrix<S>& A, const blws::LowRank<S>& svd) {
  const Eigen::VectorXd s = svd.s.template cast<double>();
  const oracle::Wide left = oracle::times(wide(A), wide(svd.V)) - wide(svd.U) * s.asDiagonal();
  const oracle::Wide right =
      oracle::times(wide(A).adjoint(), wide(svd.U)) - wide(svd.V) * s.asDiagonal();
  return std::sqrt((left.colwise().squaredNorm() + right.colwise().squaredNorm()).maxCoeff()) /
         s[0];
}

}  // namespace

TEMPLATE_TEST_CASE("a cold start finds clusters that are larger than its block", "", double,
                   ComplexFloat) {
  Random random(51);
  for (const double spread : {0.0, 1e-11, 1e-7, 1e-3}) {
    const Index copies = spread < 1e-9 ? 19 : 9;
    CAPTURE(spread);
    Eigen::VectorXd truth = Eigen::VectorXd::LinSpaced(200, 0.5, 0);
    truth[0] = 2;
    truth.segment(1, copies).setLinSpaced(1 + spread, 1);
    check_cold_starts(with_spectrum<TestType>(200, 230, truth, random), truth.head(copies + 3));
  }
}

TEMPLATE_TEST_CASE("a cold start resolves values whose squares are lost beside the largest", "",
                   double, float) {
  Random random(52);
  Eigen::VectorXd truth =
      Eigen::VectorXd::LinSpaced(140, 1, 0) * by_precision<TestType>(1e-8, 1e-3);
  truth.head(2) << 1, 0.5;
  check_cold_starts(with_spectrum<TestType>(700, 140, truth, random), truth.head(6));
}

TEST_CASE("a cold start grows its basis where the spectrum is crowded at the top") {
  const Eigen::VectorXd truth = 1 - 0.3 * Eigen::ArrayXd::LinSpaced(330, 0, 1).cube();
  const Eigen::SparseMatrix<double> A = Eigen::MatrixXd(truth.asDiagonal()).sparseView();
  const auto svd = blws::partial_svd(A, 1);
  CHECK(svd.s[0] == Approx(1).epsilon(1e-10));
  CHECK(svd.report.iterations < 40);  // With a fixed basis it restarts hundreds of times.
}

TEST_CASE("a cold start needs no search for a missed value besides its own steps") {
  Random random(53);
  const Eigen::VectorXd truth = Eigen::ArrayXd::LinSpaced(200, 1, 200).rsqrt();
  const auto A = with_spectrum<double>(220, 200, truth, random);
  const auto checked = blws::partial_svd(A, 10, {}, blws::BlwsSvd<double>());
  const auto unchecked =
      blws::BlwsSvd<double>().compute(blws::DenseOperator(A), {.count = 10, .verify = false});
  CHECK(checked.verified);
  CHECK(checked.report.products == unchecked.report.products + 20);  // To measure the residuals.
}

TEST_CASE("the recurrence bounds the start's share along an eigenvector, through restarts") {
  using namespace blws::detail;
  constexpr Index n = 120;
  Random random(54);
  Eigen::VectorXd diagonal = Eigen::VectorXd::LinSpaced(n, 1, 0);
  diagonal[0] = 1.05;
  const Eigen::MatrixXd A = diagonal.asDiagonal();
  const blws::DenseOperator dense(A);
  const NormalOperator<double> M(dense);
  const Space space{{}, &random};
  // A share along the leading vector that is unlikely, but not too unlikely, must keep it in doubt.
  for (const double share : {1.0, 1e-1, 0.0}) {
    Eigen::MatrixXd start = random.gaussian<double>(n, 4);
    start.row(0).setConstant(share);
    orthonormalise<double>(start, 0, space);
    RestartedLanczos<double> process(M, space, start, 0);
    process.reserve(20);
    bool ruled_out = false;
    for (int step = 0; step < 30; ++step) {
      process.extend();
      process.analyse();
      ruled_out = ruled_out || process.rules_out(1.04, 0, 4);
      if (process.full()) process.restart(8, true);
    }
    CAPTURE(share);
    CHECK(ruled_out == (share == 0));
  }
}

TEMPLATE_TEST_CASE("the reported residual is the true one where a block fills the space", "", float,
                   double) {
  using S = TestType;
  Random random(55);
  for (int trial = 0; trial < 10; ++trial) {
    for (const auto& [rows, cols, k] :
         {std::array<Index, 3>{4, 20, 4}, {60, 400, 60}, {60, 400, 20}}) {
      const Matrix<S> A = with_spectrum<S>(rows, cols, Eigen::VectorXd::Ones(rows), random);
      const std::string name = trial < 8 ? "blws" : trial == 8 ? "full" : "auto";
      const auto svd = blws::partial_svd(A, k, {}, NamedBackend<S>(name));
      CAPTURE(name, rows, k);
      CHECK(svd.report.converged());
      CHECK(svd.report.primal_residual > 0);
      CHECK(true_residual<S>(A, svd) < by_precision<S>(1e-10, 1e-5));
      CHECK(true_residual<S>(A, svd) < svd.report.primal_residual + 20 * blws::detail::epsilon<S>);
    }
  }
}

TEST_CASE("partial_svd takes an absolute tolerance, and measures residuals without verify") {
  Random random(56);
  const Eigen::VectorXd truth = 100 * Eigen::ArrayXd::LinSpaced(180, 1, 180).inverse();
  const auto A = with_spectrum<double>(200, 180, truth, random);
  for (const std::string name : {"lanczos", "blws"}) {
    const auto exact = blws::partial_svd(A, 5, {}, NamedBackend<double>(name));
    const auto loose = blws::partial_svd(A, 5, {.absolute_tolerance = 0.1, .verify = false},
                                         NamedBackend<double>(name));
    CHECK((loose.report.converged() && !loose.verified));
    CHECK(loose.report.products < exact.report.products);
    CHECK(true_residual<double>(A, loose) * truth[0] < 0.1);
    CHECK(loose.report.primal_residual == Approx(true_residual<double>(A, loose)).margin(1e-13));
  }
}

TEST_CASE("AutoSvd gives up warm starts that cost more than the dense SVD") {
  Random random(57);
  const Eigen::MatrixXd A = random.gaussian<double>(400, 300);
  const auto products = [&](auto backend) {
    Index total = 0;
    for (int call = 0; call < 12; ++call) {
      const Eigen::MatrixXd W = A + 0.1 * Random(call).gaussian<double>(400, 300);
      const auto svd = backend.compute(blws::DenseOperator(W),
                                       {.count = 40, .absolute_tolerance = 1e-6, .verify = false});
      CHECK(svd.report.converged());
      total += svd.report.products;
    }
    return total;
  };
  CHECK(4 * products(blws::AutoSvd<double>()) < products(blws::BlwsSvd<double>()));
}
