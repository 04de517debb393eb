// With NO_ADJOINT this must not compile, and the compiler must say why in a few lines.

#include <blws/svd/partial_svd.hpp>

namespace {

struct Doubling {
  using Scalar = double;

  [[nodiscard]] static blws::Index rows() { return 9; }
  [[nodiscard]] static blws::Index cols() { return 9; }
  static void apply(const blws::ConstBlock<double>& X, blws::Block<double> Y) { Y = 2 * X; }
#ifndef NO_ADJOINT
  static void apply_adjoint(const blws::ConstBlock<double>& X, blws::Block<double> Y) {
    apply(X, Y);
  }
#endif
};

}  // namespace

int main() { return blws::partial_svd(Doubling(), 3).report.converged() ? 0 : 1; }
