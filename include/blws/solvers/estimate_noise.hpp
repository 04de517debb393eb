#pragma once

#include "blws/solvers/detail/stream/noise_search.hpp"

namespace blws {

/// The standard deviation of the dense noise in D, for RobustPcaOptions::noise. NaN marks a missing
/// entry.
///
/// It splits a sample of the rows with ever less noise allowed. It then fits the entries within
/// three deviations by least squares, and counts the degrees of freedom that are left. The rank may
/// be up to two thirds of the shorter side. If the misfit is far from normal, as that of compressed
/// video is, faint directions count as noise too, up to 4% of the data's spread.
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
