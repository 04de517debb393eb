#include "support/backends.hpp"
#include "support/planted.hpp"

TEMPLATE_TEST_CASE("the one-trip iteration on tall data reaches the dense SVD's split", "",
                   ALL_SCALARS) {
  using S = TestType;
  const planted::Corrupted<S> problem(901, 24, 2, 0.03);
  Matrix<S> D = problem.D + Random(7).gaussian<S>(901, 24) * S(0.1F);
  D(5, 5) = NAN;
  const auto fit = blws::robust_pca(D, {.noise = 0.1});
  const auto reference = blws::robust_pca(D, {.noise = 0.1}, blws::FullSvd<S>());
  CHECK(fit.report.converged());
  CHECK(fit.report.iterations == Approx(reference.report.iterations).margin(3));
  CHECK(relative_error(wide(fit.low_rank), wide(reference.low_rank)) < 1e-3);

  const auto early =
      blws::robust_pca(D, {.noise = 0.1, .max_iterations = fit.report.iterations - 4});
  CHECK(early.report.status == blws::Status::iteration_limit);
  CHECK(relative_error(wide(early.low_rank), wide(reference.low_rank)) < 1e-2);
}
