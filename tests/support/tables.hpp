#pragma once

#include "support/backends.hpp"

// Tables of the kinds that people bring, with their truth.
namespace tables {

using Table = Eigen::MatrixXd;

inline Table low_rank(Random& random, Index rows, Index cols, Index rank, double noise) {
  const Table L = random.gaussian<double>(rows, rank);
  return blws::detail::product<double>(L, random.gaussian<double>(rank, cols)) +
         noise * random.gaussian<double>(rows, cols);
}

inline Table with_holes(Random& random, Table table, double share = 0.15) {
  for (Index k = 0; k < table.size(); ++k) {
    if (random.uniform() < share) table(k) = NAN;
  }
  return table;
}

/// Each column times a power of ten from 1e-3 to 1e5.
inline Eigen::VectorXd units(Random& random, Index cols) {
  Eigen::VectorXd factors(cols);
  for (double& factor : factors) factor = std::pow(10.0, std::floor(9 * random.uniform()) - 3);
  return factors;
}

inline blws::Completion<double> fit_of(const Table& given,
                                       const blws::CompletionOptions& options = {}) {
  blws::Completion<double> fit = blws::complete(blws::Observations<double>(given), options);
  CHECK(fit.report.converged());
  return fit;
}

inline double gap_rmse(const Table& filled, const Table& given, const Table& truth) {
  const blws::Mask gaps = given.array().isNaN();
  return Table(gaps.select(filled - truth, 0)).norm() / std::sqrt(gaps.count());
}

}  // namespace tables
