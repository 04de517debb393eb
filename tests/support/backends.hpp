#pragma once

#include <string>
#include <variant>
#include <vector>

#include "blws/blws.hpp"
#include "support/catch.hpp"
#include "support/oracle.hpp"

using blws::Index;
using blws::Matrix;
using blws::ScalarType;
using blws::Vector;
using blws::detail::by_precision;
using blws::detail::Random;
using ComplexDouble = std::complex<double>;
using ComplexFloat = std::complex<float>;

#define ALL_SCALARS double, float, ComplexDouble, ComplexFloat

/// A backend chosen at run time, so that a test is compiled once for all of them.
template <ScalarType S>
class NamedBackend {
 public:
  using Scalar = S;

  explicit NamedBackend(const std::string& name) {
    if (name == "full") backend_ = blws::FullSvd<S>();
    if (name == "lanczos") backend_ = blws::LanczosSvd<S>();
    if (name == "blws") backend_ = blws::BlwsSvd<S>();
    if (name == "paper") backend_ = blws::BlwsSvd<S>({.step = blws::BlwsStep::paper});
  }

  blws::PartialSvd<S> compute(const blws::OperatorRef<S>& A, const blws::SvdRequest& request) {
    return std::visit([&](auto& backend) { return backend.compute(A, request); }, backend_);
  }

  void reset() {
    std::visit([](auto& backend) { backend.reset(); }, backend_);
  }

  void warm_start(const blws::LowRank<S>& X) {
    std::visit([&](auto& backend) { blws::detail::BackendRef<S>(backend).warm_start(X); },
               backend_);
  }

 private:
  std::variant<blws::AutoSvd<S>, blws::FullSvd<S>, blws::LanczosSvd<S>, blws::BlwsSvd<S>> backend_;
};

inline const std::vector<std::string> all_backends{"auto", "full", "lanczos", "blws", "paper"};

template <ScalarType S>
oracle::Wide wide(const Matrix<S>& A) {
  return A.template cast<ComplexDouble>();
}

template <ScalarType S>
oracle::Wide wide(const blws::LowRank<S>& X) {
  const Eigen::VectorXd s = X.s.template cast<double>();
  return oracle::times(wide(X.U) * s.asDiagonal(), wide(X.V).adjoint());
}

inline double relative_error(const oracle::Wide& found, const oracle::Wide& truth) {
  return (found - truth).stableNorm() / truth.stableNorm();
}

/// A matrix with the given singular values between random vectors.
template <ScalarType S>
Matrix<S> with_spectrum(Index rows, Index cols, const Eigen::VectorXd& values, Random& random) {
  const auto basis = [&](Index size) {
    return oracle::orthonormal_basis(wide(random.gaussian<S>(size, values.size())));
  };
  const oracle::Wide A = oracle::times(basis(rows) * values.asDiagonal(), basis(cols).adjoint());
  if constexpr (blws::detail::is_complex<S>) {
    return A.cast<S>();
  } else {
    return A.real().cast<S>();
  }
}

/// Checks that `svd` holds A's leading triplets, whose values are `truth`.
inline void check_triplets(const oracle::Wide& A, const blws::LowRank<ComplexDouble>& svd,
                           const Eigen::VectorXd& truth, double tolerance) {
  REQUIRE(svd.rank() == truth.size());
  const double allowed = tolerance * truth[0];
  CHECK((svd.s - truth).cwiseAbs().maxCoeff() <= allowed);
  CHECK(oracle::distance_from_orthonormal(svd.U) < tolerance);
  CHECK(oracle::distance_from_orthonormal(svd.V) < tolerance);
  const oracle::Wide left = oracle::times(A, svd.V) - svd.U * svd.s.asDiagonal();
  const oracle::Wide right = oracle::times(A.adjoint(), svd.U) - svd.V * svd.s.asDiagonal();
  CHECK(left.cwiseAbs().maxCoeff() <= allowed);
  CHECK(right.cwiseAbs().maxCoeff() <= allowed);
}

template <ScalarType S>
void check_svd(const Matrix<S>& A, const blws::PartialSvd<S>& svd, const Eigen::VectorXd& truth) {
  CHECK(svd.report.converged());
  CHECK(svd.verified);
  check_triplets(wide(A), {wide(svd.U), svd.s.template cast<double>(), wide(svd.V)}, truth,
                 by_precision<S>(2e-10, 1e-4));
}

/// Runs every backend on A, directly and through partial_svd.
template <ScalarType S>
void check_all_backends(const Matrix<S>& A, const Eigen::VectorXd& truth) {
  for (const std::string& name : all_backends) {
    CAPTURE(name);
    NamedBackend<S> backend(name);
    check_svd(A, backend.compute(blws::DenseOperator(A), {.count = truth.size()}), truth);
    check_svd(A, blws::partial_svd(A, truth.size(), {}, backend), truth);
  }
}

inline Eigen::VectorXd values(std::initializer_list<double> list) {
  return Eigen::Map<const Eigen::VectorXd>(list.begin(), std::ssize(list));
}
