#pragma once

#include "blws/operators/operator.hpp"
#include "blws/solvers/detail/clean/fit.hpp"

namespace blws::detail {

/// The fit plus the cells' pulls, never formed. The pulls are small beside the fit, so multiplying
/// them in single precision loses nothing.
template <ScalarType S>
class PulledFit {
 public:
  using Scalar = S;
  using T = Single<S>;

  /// The norms may be rough.
  PulledFit(const Factors<S>& fit, In<T> pulls, double fit_norm, double pull_norm)
      : fit_(&fit), pulls_(pulls), fit_norm_(fit_norm), pull_norm_(pull_norm) {}

  [[nodiscard]] Index rows() const { return pulls_.rows(); }
  [[nodiscard]] Index cols() const { return pulls_.cols(); }

  void apply(const ConstBlock<S>& X, Block<S> Y) const {
    multiply_by(Form::plain, fit_->left, fit_->right, X, Y);
  }

  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const {
    multiply_by(Form::adjoint_left, fit_->right, fit_->left, X, Y);
  }

  [[nodiscard]] OperatorFacts<S> facts() const {
    const double norm = fit_norm_ + pull_norm_;
    return {.entries = static_cast<double>(pulls_.size() + fit_->left.size() + fit_->right.size()),
            .magnitude = norm,
            .rounding = std::max(epsilon<S>, norm > 0 ? epsilon<T> * pull_norm_ / norm : 0)};
  }

 private:
  void multiply_by(Form form, In<S> outer, In<S> inner, In<S> X, Out<S> Y) const {
    if constexpr (is_single<S>) {
      multiply<S>(form, pulls_, X, Y);
    } else {
      convert<S, T>(product<T>(pulls_, converted<T, S>(X), form), Y);
    }
    multiply<S>(Form::plain, outer, product<S>(inner, X, Form::adjoint_left), Y, 1, true);
  }

  const Factors<S>* fit_;
  In<T> pulls_;
  double fit_norm_;
  double pull_norm_;
};

}  // namespace blws::detail
