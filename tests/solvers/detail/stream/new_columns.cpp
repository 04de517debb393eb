#include "support/backends.hpp"

TEST_CASE("new columns are fitted to a basis despite outliers and holes") {
  Random random(70);
  constexpr Index rows = 4000;  // Several bands, and a short last one.
  const Matrix<double> U = oracle::orthonormal_basis(wide(random.gaussian<double>(rows, 2))).real();
  const Matrix<double> truth = 100 * random.gaussian<double>(3, 2);
  const Matrix<double> clean = blws::detail::product<double>(U, Matrix<double>(truth.transpose()));
  Matrix<double> data = clean;
  for (Index i = 0; i < rows; i += 50) data.row(i).array() += 20;
  data(7, 1) = NAN;

  const blws::detail::BasisFit<double> fit{U, data, 0.3};
  Matrix<double> weights = Matrix<double>::Zero(3, 2);
  fit.improve(weights, values({1, 1}), 0);
  CHECK((weights - truth).norm() < 0.01 * truth.norm());

  Matrix<double> W(rows, 3);
  fit.write(truth, 0.5, W);
  Matrix<double> expected = clean;
  for (Index i = 0; i < rows; i += 50) expected.row(i).array() += 0.5 * 0.3;
  CHECK((W - expected).cwiseAbs().maxCoeff() < 1e-12);
}

TEST_CASE("a warm solve eases mu until one step can move the background by its contrast") {
  using blws::detail::easing_for;
  CHECK(easing_for(40, 0.1, 0.01) == Approx(0.25));
  CHECK(easing_for(5, 0.1, 0.01) == 1);
  CHECK(easing_for(1e6, 0.1, 0.01) == Approx(1.0 / 32));
}
