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

}  // namespace blws
