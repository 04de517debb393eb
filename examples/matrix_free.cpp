// The largest singular values of an operator that is never stored: running sums of 100000 terms.

#include <blws/blws.hpp>
#include <iostream>
#include <numbers>
#include <numeric>

struct RunningSum {
  using Scalar = double;
  blws::Index size;

  [[nodiscard]] blws::Index rows() const { return size; }
  [[nodiscard]] blws::Index cols() const { return size; }

  void apply(const blws::ConstBlock<double>& X, blws::Block<double> Y) const {
    for (blws::Index j = 0; j < X.cols(); ++j) {
      std::partial_sum(X.col(j).data(), X.col(j).data() + size, Y.col(j).data());
    }
  }

  void apply_adjoint(const blws::ConstBlock<double>& X, blws::Block<double> Y) const {
    using Backwards = std::reverse_iterator<const double*>;
    for (blws::Index j = 0; j < X.cols(); ++j) {
      std::partial_sum(Backwards(X.col(j).data() + size), Backwards(X.col(j).data()),
                       std::reverse_iterator(Y.col(j).data() + size));
    }
  }
};

int main() {
  const auto svd = blws::partial_svd(RunningSum{100000}, 3);

  const double largest = 0.5 / std::sin(std::numbers::pi / (4 * 100000 + 2));
  std::cout << svd.s.transpose() << "; the largest is known to be " << largest << '\n';
  return std::abs(svd.s[0] / largest - 1) < 1e-9 ? 0 : 1;
}
