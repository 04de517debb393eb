#include "support/backends.hpp"
#include "support/planted.hpp"

namespace {

template <ScalarType S>
struct GaussianMeasurements {
  using Scalar = S;

  [[nodiscard]] static Index rows() { return 20; }
  [[nodiscard]] static Index cols() { return 15; }

  [[nodiscard]] Vector<S> measure(const Matrix<S>& X) const {
    return blws::detail::product<S>(G, Vector<S>(X.reshaped()));
  }

  [[nodiscard]] Matrix<S> adjoint(const Vector<S>& y) const {
    const Matrix<S> flat = blws::detail::product<S>(G, y, blws::detail::Form::adjoint_left);
    return flat.reshaped(rows(), cols()) * adjoint_factor;
  }

  Matrix<S> G = Random(71).gaussian<S>(210, 300);
  blws::Real<S> adjoint_factor = 1;
};

}  // namespace

TEMPLATE_TEST_CASE("a matrix is recovered from general measurements", "", double, ComplexDouble) {
  using S = TestType;
  const planted::Factors<S> truth({0, 20}, 15, 2, 1);
  const GaussianMeasurements<S> op;
  const Vector<S> b = op.measure(truth.dense());
  const auto exact = blws::recover(op, b);
  CHECK(exact.report.converged());
  CHECK(truth.error(exact.low_rank) < 1e-5);

  const auto penalised = blws::recover(op, b, {.lambda = 500, .tolerance = 1e-8});
  const Matrix<S> X = penalised.low_rank.dense();
  const Vector<S> residual = b - op.measure(X);
  CHECK(relative_error(oracle::shrink(wide(X) + wide(op.adjoint(residual)) / 500, 1), wide(X)) <
        1e-6);
  CHECK(penalised.report.objective ==
        Approx(residual.squaredNorm() / 2 + 500 * penalised.low_rank.s.sum()));
}

TEST_CASE("a wrong adjoint or a wrong length is refused") {
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(210);
  CHECK_THROWS_WITH(blws::recover(GaussianMeasurements<double>{.adjoint_factor = 2}, b),
                    says("not the adjoint"));
  CHECK_THROWS_WITH(blws::recover(GaussianMeasurements<double>{}, b.head(9)),
                    says("measure() is 210 x 1"));
}
