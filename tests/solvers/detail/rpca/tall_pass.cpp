#include "support/backends.hpp"
#include "support/planted.hpp"

namespace {

/// The one-trip iteration leaves the backend out, so the calls that it gets tell the route.
template <ScalarType S>
struct CountedAuto : blws::AutoSvd<S> {
  Index calls = 0;

  blws::PartialSvd<S> compute(const blws::OperatorRef<S>& A, const blws::SvdRequest& request) {
    ++calls;
    return blws::AutoSvd<S>::compute(A, request);
  }
};

}  // namespace

TEMPLATE_TEST_CASE("the one-trip iteration on tall data reaches the dense SVD's split", "",
                   ALL_SCALARS) {
  using S = TestType;
  const planted::Corrupted<S> problem(901, 12, 2, 0.03);
  Matrix<S> D = problem.D + Random(7).gaussian<S>(901, 12) * S(0.1F);
  D(5, 5) = NAN;
  CountedAuto<S> backend;
  const auto fit = blws::robust_pca(D, {.noise = 0.1}, backend);
  CHECK(backend.calls < fit.report.iterations / 2);
  const auto reference = blws::robust_pca(D, {.noise = 0.1}, blws::FullSvd<S>());
  CHECK(fit.report.converged());
  CHECK(fit.report.iterations == Approx(reference.report.iterations).margin(3));
  CHECK(relative_error(wide(fit.low_rank), wide(reference.low_rank)) < 1e-3);

  const auto early =
      blws::robust_pca(D, {.noise = 0.1, .max_iterations = fit.report.iterations - 4});
  CHECK(early.report.status == blws::Status::iteration_limit);
  CHECK(relative_error(wide(early.low_rank), wide(reference.low_rank)) < 1e-2);
}
