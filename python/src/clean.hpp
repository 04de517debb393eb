#pragma once

#include "svd.hpp"

namespace blws::python {

template <ScalarType S>
nb::tuple clean_array(const Array<S>& array, const nb::dict& given, AnyBackend<S>& backend) {
  const Keywords keywords(given);
  CleanOptions options;
  keywords.read("rank", options.rank);
  keywords.read("max_rank", options.max_rank);
  keywords.read("cut", options.cut);
  keywords.read("max_iterations", options.max_iterations);
  keywords.read("seed", options.seed);
  options.callback = keywords.callback();
  const detail::In<S> D = columns_of(array);
  Cleaning<S> fit = without_gil(
      [&] { return detail::solve_clean<S>(D, {}, options, detail::BackendRef<S>(backend)); });

  nb::dict report = to_python(fit.report);
  report["model"] = std::string(to_string(fit.report.model));
  report["known"] = fit.report.known;
  report["flagged"] = fit.report.flagged;
  report["noise"] = fit.report.noise;
  report["structured"] = fit.report.structured;
  report["rank_limited"] = fit.report.rank_limited;
  report["patchy"] = fit.report.patchy;
  report["empty_columns"] = fit.report.empty_columns;
  const Eigen::SparseMatrix<S>& outliers = fit.outliers;
  const nb::tuple compressed =
      nb::make_tuple(to_numpy(outliers.valuePtr(), outliers.nonZeros()),
                     to_numpy(outliers.innerIndexPtr(), outliers.nonZeros()),
                     to_numpy(outliers.outerIndexPtr(), outliers.cols() + 1));
  return nb::make_tuple(to_numpy(std::move(fit.low_rank)), compressed,
                        to_numpy(std::move(fit.row_noise)), to_numpy(std::move(fit.column_noise)),
                        to_numpy(std::move(fit.scores)), fit.cut, report);
}

}  // namespace blws::python
