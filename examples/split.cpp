// Splits measured data exactly, and then with a term for its noise.

#include <blws/blws.hpp>
#include <blws/io/table.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd D = blws::io::read_table("metaboliteDataComplete.csv").values;

  const auto exact = blws::robust_pca(D);
  std::cout << "robust_pca: rank " << exact.low_rank.rank() << ", "
            << (exact.sparse.array() != 0).count() << " outliers\n";

  const auto fit = blws::clean(D, {.model = blws::CleanModel::factors});
  std::cout << "clean: rank " << fit.low_rank.rank() << ", " << fit.outliers.nonZeros()
            << " outliers, noise " << fit.report.noise << '\n';
  return 0;
}
