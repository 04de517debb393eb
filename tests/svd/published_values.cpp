#include <fstream>

#include "blws/io/matrix_market.hpp"
#include "support/backends.hpp"
#include "support/shared_data.hpp"

namespace {

template <ScalarType S>
void check_against_propack(const std::string& matrix) {
  std::ifstream file(shared_data("svd/" + matrix + ".propack_sigma.txt"));
  Eigen::VectorXd published(200);
  std::string index;
  std::string bound;
  for (double& value : published) REQUIRE(file >> index >> value >> bound);
  const auto A = blws::io::read_matrix_market<S>(shared_data("svd/" + matrix + ".mtx"));
  const auto svd = blws::partial_svd(A, 200);
  CHECK(svd.report.converged());
  CHECK((svd.s - published).cwiseAbs().maxCoeff() <= 1e-10 * published[0]);
}

}  // namespace

TEST_CASE("PROPACK's 200 values of illc1850", "[data]") {
  REQUIRE_SHARED_DATA();
  check_against_propack<double>("illc1850");
}

TEST_CASE("PROPACK's 200 values of the complex mhd1280b", "[data]") {
  REQUIRE_SHARED_DATA();
  check_against_propack<ComplexDouble>("mhd1280b");
}
