#include "support/backends.hpp"

// The suite that every backend must pass.

namespace {

Eigen::VectorXd spectrum(const std::string& kind, Index count, Random& random) {
  Eigen::VectorXd s(count);
  for (Index i = 0; i < count; ++i) {
    const Index group = i / 4;
    const auto level = static_cast<double>(group);
    if (kind == "clustered") s[i] = 1 / (1 + level) + 1e-7 * random.uniform();
    if (kind == "repeated") s[i] = 1 / (1 + level);
    if (kind == "graded") s[i] = std::pow(0.2, static_cast<double>(i));
    if (kind == "flat") s[i] = 1;
    if (kind == "random") s[i] = random.uniform();
    if (kind == "deficient") s[i] = i < 3 ? 1 + random.uniform() : 0;
  }
  std::sort(s.begin(), s.end(), std::greater<>());
  return s;
}

Index draw(Index low, Index high, Random& random) {
  return low + static_cast<Index>(random.bits() % static_cast<std::uint64_t>(high - low + 1));
}

const std::vector<std::string> spectra{"clustered", "repeated", "graded",
                                       "flat",      "random",   "deficient"};

}  // namespace

TEMPLATE_TEST_CASE("backends agree with a dense SVD over shapes and spectra", "", ALL_SCALARS) {
  Random random(11);
  for (const std::string& kind : spectra) {
    for (int trial = 0; trial < 4; ++trial) {
      const Index rows = draw(1, 40, random);
      const Index cols = draw(1, 40, random);
      const Index k = draw(1, std::min(rows, cols), random);
      CAPTURE(kind, rows, cols, k);
      const auto A =
          with_spectrum<TestType>(rows, cols, spectrum(kind, std::min(rows, cols), random), random);
      check_all_backends(A, oracle::singular_values(wide(A)).head(k));
    }
  }
}

TEMPLATE_TEST_CASE("backends find a planted spectrum in a matrix far larger than their basis", "",
                   ALL_SCALARS) {
  Random random(12);
  for (const std::string& kind : spectra) {
    const Index rows = draw(150, 200, random);
    const Index cols = draw(150, 200, random);
    const Index k = draw(1, 14, random);
    CAPTURE(kind, rows, cols, k);
    const Eigen::VectorXd truth = spectrum(kind, std::min(rows, cols), random);
    check_all_backends(with_spectrum<TestType>(rows, cols, truth, random), truth.head(k));
  }
}

TEMPLATE_TEST_CASE("Lanczos is right on a matrix stored by rows", "", double, float) {
  Random random(18);
  for (const std::string& kind : spectra) {
    const Index rows = draw(60, 130, random);
    const Index cols = draw(60, 130, random);
    CAPTURE(kind, rows, cols);
    const Eigen::VectorXd truth = spectrum(kind, std::min(rows, cols), random);
    const auto A = with_spectrum<TestType>(rows, cols, truth, random);
    const Matrix<TestType> stored = A.transpose();
    check_svd(A, blws::partial_svd(stored.transpose(), 9, {}, blws::LanczosSvd<TestType>()),
              truth.head(9));
  }
}

TEMPLATE_TEST_CASE("a reused backend is right on an unrelated matrix, of any size", "", double,
                   ComplexFloat) {
  Random random(13);
  std::vector<NamedBackend<TestType>> backends(all_backends.begin(), all_backends.end());
  for (const auto& [rows, cols, k] : {std::tuple<Index, Index, Index>{170, 160, 5},
                                      {170, 160, 9},
                                      {165, 160, 2},
                                      {40, 170, 6},
                                      {3, 2, 2},
                                      {170, 160, 5}}) {
    const Eigen::VectorXd truth = spectrum("random", std::min(rows, cols), random);
    const auto A = with_spectrum<TestType>(rows, cols, truth, random);
    for (auto& backend : backends)
      check_svd(A, blws::partial_svd(A, k, {}, backend), truth.head(k));
  }
}

TEMPLATE_TEST_CASE("scaling the matrix scales the values", "", ALL_SCALARS) {
  using S = TestType;
  Random random(14);
  const Eigen::VectorXd truth = spectrum("random", 30, random);
  for (const double scale : {by_precision<S>(1e-100, 1e-15), by_precision<S>(1e100, 1e15),
                             by_precision<S>(1e-250, 1e-28), by_precision<S>(1e250, 1e30)}) {
    CAPTURE(scale);
    const Matrix<S> A = with_spectrum<S>(45, 30, truth, random) * blws::detail::to_real<S>(scale);
    check_all_backends(A, truth.head(4) * scale);
  }
}

TEST_CASE("a reset backend repeats its bits, and all backends pick the same signs") {
  Random random(15);
  const auto A = with_spectrum<ComplexDouble>(160, 150, spectrum("random", 150, random), random);
  const auto reference = blws::partial_svd(A, 4);
  for (const std::string& name : all_backends) {
    NamedBackend<ComplexDouble> backend(name);
    const auto first = blws::partial_svd(A, 4, {}, backend);
    backend.reset();
    const auto again = blws::partial_svd(A, 4, {}, backend);
    CHECK((first.U == again.U && first.s == again.s && first.V == again.V));
    CHECK((first.V - reference.V).norm() < 1e-6);
    CHECK((first.U - reference.U).norm() < 1e-6);
  }
}

TEST_CASE("an iteration limit and a cancellation are statuses") {
  Random random(16);
  const Eigen::MatrixXd A = random.gaussian<double>(300, 300);
  for (const std::string name : {"lanczos", "blws"}) {
    const auto limited = blws::partial_svd(A, 5, {.max_iterations = 1}, NamedBackend<double>(name));
    CHECK(limited.report.status == blws::Status::iteration_limit);
    CHECK(limited.rank() == 5);
    const auto cancel = [](const blws::Report&) { return blws::Control::cancel; };
    const auto stopped = blws::partial_svd(A, 5, {.callback = cancel}, NamedBackend<double>(name));
    CHECK(stopped.report.status == blws::Status::cancelled);
  }
}

TEST_CASE("Lanczos goes on with restarts when its basis is full") {
  Random random(17);
  const Eigen::VectorXd truth = spectrum("random", 200, random);
  const auto A = with_spectrum<double>(200, 200, truth, random);
  check_svd(A, blws::partial_svd(A, 3, {}, blws::LanczosSvd<double>({.max_basis = 12})),
            truth.head(3));
}
