#pragma once

#include "blws/solvers/detail/stream/noise_search.hpp"

namespace blws {

/// The standard deviation of the dense noise in low rank plus sparse plus noise, for the option
/// `noise`. NaN marks a missing entry.
template <DenseMatrix T>
double estimate_noise(const T& D) {
  detail::require_nonempty("D", D.rows(), D.cols());
  return detail::estimate_noise<typename T::Scalar>(detail::stored_columns(D));
}

/// The options with `noise` estimated. If they leave it open, this also decides on `scale_columns`,
/// which must then make the columns' noise more alike.
template <DenseMatrix T>
RobustPcaOptions with_estimated_noise(const T& D, const RobustPcaOptions& options = {}) {
  detail::require_nonempty("D", D.rows(), D.cols());
  return detail::with_estimated_noise<typename T::Scalar>({detail::stored_columns(D)}, options);
}

}  // namespace blws
