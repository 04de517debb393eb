#pragma once

#include <functional>
#include <optional>

#include "blws/operators/dense.hpp"
#include "blws/solvers/detail/completion/solve.hpp"

namespace blws {

/// A linear map from rows() x cols() matrices to vectors, and its adjoint.
template <class Op>
concept Measurements = HasScalar<Op> && requires(const Op& op, const Matrix<typename Op::Scalar>& X,
                                                 const Vector<typename Op::Scalar>& y) {
  { op.rows() } -> std::convertible_to<Index>;
  { op.cols() } -> std::convertible_to<Index>;
  { op.measure(X) } -> std::convertible_to<Vector<typename Op::Scalar>>;
  { op.adjoint(y) } -> std::convertible_to<Matrix<typename Op::Scalar>>;
};

/// The result of recover().
template <ScalarType S>
struct Recovery {
  LowRank<S> low_rank{};  ///< The matrix.
  Report report{};        ///< How the computation went.
};

namespace detail {

template <ScalarType S>
struct MeasurementFunctions {
  Index rows = 0;
  Index cols = 0;
  std::function<Vector<S>(const Matrix<S>&)> measure;
  std::function<Matrix<S>(const Vector<S>&)> adjoint;
};

/// A user's map, divided by its norm.
template <ScalarType S>
class GeneralMap final : public MeasurementMap<S> {
 public:
  GeneralMap(const MeasurementFunctions<S>& functions, Index count, Random& random)
      : MeasurementMap<S>({functions.rows, functions.cols, count}), functions_(functions) {
    Matrix<S> X = normalised(random.gaussian<S>(this->rows, this->cols));
    const double typical = length(forward(X));
    if (typical == 0) reject("the measurement operator gives zero; it must measure something");
    gain_ = typical;
    require_adjoint(X, random.gaussian<S>(count, 1));
    // The power method errs low, hence the margin.
    for (int i = 0; i < 30; ++i) X = normalised(backward(forward(X)));
    gain_ *= 1.05 * length(forward(X));
    this->density = std::min(1.0, std::pow(typical / gain_, 2));
    this->peak_density = std::min(1.0, 2 * this->density);
  }

  [[nodiscard]] double gain() const { return gain_; }

  void measure(In<S> L, In<S> R, const S* base, Real<S> sign, S* out) override {
    const Vector<S> values = forward(product<S>(L, R, Form::adjoint_right));
    combine<S>(sign, values.data(), base == nullptr ? 0 : 1, base == nullptr ? values.data() : base,
               out, this->size);
  }

  OperatorRef<S> adjoint(const S* y) override {
    Vector<S> values(this->size);
    std::copy_n(y, this->size, values.data());
    image_ = backward(values);
    return view_.emplace(image_);
  }

 private:
  static double length(Vector<S> y) {
    const double scale = normalising_scale<S>(largest_magnitude(y.data(), y.size()));
    rescale(y, scale);
    return std::sqrt(squared_norm<S>(y, {})) / scale;
  }

  static Matrix<S> normalised(Matrix<S> X) {
    const double squares = squared_norm<S>(X, {});
    if (squares > 0) rescale(X, 1 / std::sqrt(squares));
    return X;
  }

  [[nodiscard]] Vector<S> forward(const Matrix<S>& X) const {
    Vector<S> y = functions_.measure(X);
    require_shape("the result of measure()", y.rows(), 1, this->size, 1);
    require_finite_entries<S>("the result of measure()", {y});
    rescale(y, 1 / gain_);
    return y;
  }

  [[nodiscard]] Matrix<S> backward(const Vector<S>& y) const {
    Matrix<S> X = functions_.adjoint(y);
    require_shape("the result of adjoint()", X.rows(), X.cols(), this->rows, this->cols);
    require_finite_entries<S>("the result of adjoint()", {X});
    rescale(X, 1 / gain_);
    return X;
  }

  /// A wrong adjoint would lead to a wrong answer that passes every test of optimality.
  void require_adjoint(const Matrix<S>& X, const Vector<S>& y) const {
    const S there = dot(y.data(), forward(X).data(), y.size());
    const S back = dot(backward(y).data(), X.data(), X.size());
    if (std::abs(there - back) > 10 * std::sqrt(epsilon<S>)) {
      reject("adjoint() is not the adjoint of measure(): <y, measure(X)> is ", there,
             " but <adjoint(y), X> is ", back);
    }
  }

  const MeasurementFunctions<S>& functions_;
  double gain_ = 1;
  Matrix<S> image_;
  std::optional<DenseOperator<S>> view_;
};

template <ScalarType S>
Recovery<S> recover(const MeasurementFunctions<S>& functions, const Vector<S>& b,
                    const CompletionOptions& options, const BackendRef<S>& backend) {
  validate(options);
  if (options.center == Center::both || options.scale_columns || options.clip ||
      options.refit_singular_values || names_a_model(options) || options.uncertainty) {
    reject(
        "center, scale_columns, clip, refit_singular_values, refine and uncertainty need observed "
        "entries");
  }
  if (options.method == CompletionMethod::apg && !options.lambda) reject("apg needs a lambda here");
  require_nonempty("the measured matrix", functions.rows, functions.cols);
  require_nonempty("b", b.rows(), 1);
  require_finite_entries<S>("b", {b});

  CompletionRun<S> run(options, backend, {}, [&](Fingerprint& fingerprint) {
    fingerprint.add_numbers(functions.rows, functions.cols);
    fingerprint.add(b.data(), b.size());
    // The operator is known by one measurement, rounded so that the thread count cannot change it.
    const Vector<S> probe = functions.measure(Random().gaussian<S>(functions.rows, functions.cols));
    Real<S> sum = 0;
    for (Index k = 0; k < probe.size(); ++k) sum += std::abs(probe[k]);
    fingerprint.add_numbers(std::round(1000 * std::log(sum)));
  });
  GeneralMap<S> map(functions, b.size(), run.random);
  Vector<S> data = b;
  rescale(data, 1 / map.gain());
  const CompletionProblem<S> problem(map, data.data());
  const double lambda = options.lambda.value_or(0) / map.gain() / map.gain();
  Recovery<S> fit{solve_completion<S>(run, problem, LowRank<S>::zero(map.rows, map.cols),
                                      {.lambda = lambda, .tolerance = options.tolerance}),
                  run.progress.finish()};
  const double units = lambda > 0 ? map.gain() * map.gain() : 1;
  fit.report.objective *= units;
  if (fit.report.duality_gap) *fit.report.duality_gap *= units;
  return fit;
}
BLWS_DETAIL_PRECOMPILED(recover)

}  // namespace detail

/// The matrix of least nuclear norm with op.measure(X) = b, or with options.lambda the minimiser of
/// 1/2 |op.measure(X) - b|^2 + lambda |X|_*.
template <Measurements Op,
          SvdBackendFor<typename Op::Scalar> Backend = AutoSvd<typename Op::Scalar>>
Recovery<typename Op::Scalar> recover(const Op& op, const Vector<typename Op::Scalar>& b,
                                      const CompletionOptions& options = {},
                                      Backend&& backend = {}) {
  using S = typename Op::Scalar;
  return detail::recover<S>(
      {op.rows(), op.cols(), [&](const Matrix<S>& X) -> Vector<S> { return op.measure(X); },
       [&](const Vector<S>& y) -> Matrix<S> { return op.adjoint(y); }},
      b, options, detail::BackendRef<S>(backend));
}

}  // namespace blws
