#include "support/backends.hpp"

using blws::detail::Form;

TEMPLATE_TEST_CASE("products of any shape match Eigen's", "", ALL_SCALARS) {
  using S = TestType;
  Random random(7);
  using Shape = std::array<Index, 3>;
  for (const auto& [rows, depth, cols] : {Shape{1, 1, 1},
                                          {37, 5, 1},
                                          {13, 301, 7},
                                          {530, 9, 3},
                                          {211, 270, 31},
                                          {3100, 19, 7},
                                          {400, 130, 23},
                                          {5, 3, 1013}}) {
    CAPTURE(rows, depth, cols);
    const Matrix<S> A = random.gaussian<S>(rows, depth);
    const Matrix<S> B = random.gaussian<S>(depth, cols);
    const oracle::Wide truth = oracle::times(wide(A), wide(B));
    for (const Matrix<S>& C :
         {blws::detail::product<S>(A, B),
          blws::detail::product<S>(Matrix<S>(A.adjoint()), B, Form::adjoint_left),
          blws::detail::product<S>(A, Matrix<S>(B.adjoint()), Form::adjoint_right)}) {
      CHECK(relative_error(wide(C), truth) < by_precision<S>(1e-14, 1e-5));
    }
  }
}

TEMPLATE_TEST_CASE("the library's own eigensolver and Cholesky factor reproduce their matrix", "",
                   double, ComplexFloat) {
  using S = TestType;
  Random random(8);
  for (const Index n : {1, 2, 75}) {
    const Matrix<S> A = random.gaussian<S>(n + 20, n);
    const oracle::Wide truth = oracle::times(wide(A).adjoint(), wide(A));
    Matrix<S> V = blws::detail::lower_gram<S>(A, {});
    Matrix<S> L = V;
    Vector<blws::Real<S>> values(n);
    REQUIRE(blws::detail::qr_eigen<S>(V, values));
    CHECK(relative_error(wide(blws::LowRank<S>{V, values, V}), truth) <
          by_precision<S>(1e-13, 1e-4));
    REQUIRE(blws::detail::cholesky<S>(L));
    const oracle::Wide R = wide(blws::detail::upper_adjoint<S>(L));
    CHECK(relative_error(oracle::times(R.adjoint(), R), truth) < by_precision<S>(1e-13, 1e-4));
  }
}

TEMPLATE_TEST_CASE("lanes may be narrower than a register, or no multiple of one", "",
                   ALL_SCALARS) {
  using S = TestType;
  const auto check = []<int Width>(std::integral_constant<int, Width>) {
    using Lanes = blws::detail::Lanes<S, Width>;
    std::array<S, Width> counted;
    for (int k = 0; k < Width; ++k) counted[k] = static_cast<blws::Real<S>>(k + 1);
    Lanes squares;
    squares.add(Lanes(counted.data()), Lanes(counted.data()));
    CHECK(squares.sum() == S(Width * (Width + 1) * (2 * Width + 1)) / S(6));
  };
  check(std::integral_constant<int, 2>());
  check(std::integral_constant<int, 3>());
  check(std::integral_constant<int, 4>());
  check(std::integral_constant<int, 12>());
}
