#pragma once

#include <variant>

#include "options.hpp"

namespace blws::python {

/// The backend that the keywords `svd`, `step` and `seed` name.
template <ScalarType S>
class AnyBackend {
 public:
  using Scalar = S;

  explicit AnyBackend(const Keywords& keywords) {
    enum class Kind { automatic, blws, lanczos, full };
    Kind kind = Kind::automatic;
    keywords.choose("svd", kind, {"auto", "blws", "lanczos", "full"});
    BlwsOptions options;
    keywords.choose("svd_step", options.step, {"one_sided", "paper"});
    keywords.read("seed", options.seed);
    if (options.step == BlwsStep::paper && kind != Kind::blws)
      detail::reject("svd_step needs svd=\"blws\"");
    if (kind == Kind::automatic) chosen_ = AutoSvd<S>({.seed = options.seed});
    if (kind == Kind::blws) chosen_ = BlwsSvd<S>(options);
    if (kind == Kind::lanczos) chosen_ = LanczosSvd<S>({.seed = options.seed});
  }

  PartialSvd<S> compute(const OperatorRef<S>& A, const SvdRequest& request) {
    return reference().compute(A, request);
  }
  void warm_start(const LowRank<S>& X) { reference().warm_start(X); }
  [[nodiscard]] bool any_route() const { return std::holds_alternative<AutoSvd<S>>(chosen_); }
  void reset() {
    std::visit([](auto& backend) { backend.reset(); }, chosen_);
  }

  [[nodiscard]] Index last_count() const {
    return std::visit(
        [](const auto& backend) -> Index {
          if constexpr (requires { backend.last_count(); }) return backend.last_count();
          return 0;
        },
        chosen_);
  }

 private:
  detail::BackendRef<S> reference() {
    return std::visit([](auto& backend) { return detail::BackendRef<S>(backend); }, chosen_);
  }

  std::variant<FullSvd<S>, AutoSvd<S>, BlwsSvd<S>, LanczosSvd<S>> chosen_;
};

/// A matrix whose products are Python functions.
template <ScalarType S>
struct PythonOperator {
  using Scalar = S;

  Index row_count;
  Index column_count;
  nb::handle multiply;

  [[nodiscard]] Index rows() const { return row_count; }
  [[nodiscard]] Index cols() const { return column_count; }
  void apply(const ConstBlock<S>& X, Block<S> Y) const { call(false, X, Y); }
  void apply_adjoint(const ConstBlock<S>& X, Block<S> Y) const { call(true, X, Y); }

  void call(bool adjoint, detail::In<S> X, detail::Out<S> Y) const {
    const auto take = [&](nb::handle result) {
      const auto image = nb::cast<Array<S>>(result);
      const detail::In<S> found = columns_of(image);
      detail::require_shape("the operator's product", found.rows(), found.cols(), Y.rows(),
                            Y.cols());
      detail::copy<S>(found, Y);
    };
    call_python(
        multiply, [&] { return nb::make_tuple(adjoint, to_numpy(detail::copy_of<S>(X))); }, take);
  }
};

/// The matrix, and a call that throws if it has an entry that is not finite.
template <ScalarType S>
using OperatorUse = detail::FunctionRef<void(const OperatorRef<S>&, detail::FunctionRef<void()>)>;

/// The matrix is an array, (rows, columns, product function), (matrix, L, R, weight), or
/// (rows, columns, row starts, column indices, values).
template <ScalarType S>
void view_operator(const char* name, nb::handle matrix, OperatorUse<S> use) {
  if (!nb::isinstance<nb::tuple>(matrix)) {
    const auto array = nb::cast<Array<S>>(matrix);
    const detail::StoredOperator<S> stored(storage_of(array));
    return use(stored, [&] { detail::require_finite_entries<S>(name, *stored.facts().dense); });
  }
  if (nb::len(matrix) == 4) {
    const Matrix<S> L = detail::copy_of<S>(columns_of(nb::cast<Array<S>>(matrix[1])));
    const Matrix<S> R = detail::copy_of<S>(columns_of(nb::cast<Array<S>>(matrix[2])));
    const auto weight = nb::cast<double>(matrix[3]);
    return view_operator<S>(name, nb::object(matrix[0]),
                            [&](const OperatorRef<S>& A, detail::FunctionRef<void()> check) {
                              use(SparsePlusLowRank<S>(A, L, R, weight), check);
                            });
  }
  const auto rows = nb::cast<Index>(matrix[0]);
  const auto cols = nb::cast<Index>(matrix[1]);
  if (nb::len(matrix) == 3) return use(PythonOperator<S>{rows, cols, matrix[2]}, [] {});
  const auto starts = nb::cast<List<int>>(matrix[2]);
  const auto columns = nb::cast<List<int>>(matrix[3]);
  const auto values = nb::cast<List<S>>(matrix[4]);
  const Eigen::Map<const Eigen::SparseMatrix<S, Eigen::RowMajor>> sparse(
      rows, cols, static_cast<Index>(values.size()), starts.data(), columns.data(), values.data());
  const SparseOperator view(sparse);
  use(view, [&] { require_finite_entries(name, view, 0); });
}

/// Checks the entries, and calls `use` without the GIL.
template <ScalarType S>
void with_operator(const char* name, nb::handle matrix,
                   detail::FunctionRef<void(const OperatorRef<S>&)> use) {
  view_operator<S>(name, matrix, [&](const OperatorRef<S>& A, detail::FunctionRef<void()> check) {
    without_gil([&] {
      check();
      use(A);
    });
  });
}

template <ScalarType S>
nb::tuple shrunk_to_python(Shrunk<S> shrunk) {
  const nb::dict report = to_python(shrunk.report);
  const nb::tuple rest = nb::make_tuple(shrunk.capped, shrunk.verified, shrunk.absolute_tolerance);
  return nb::make_tuple(to_numpy<S>(std::move(shrunk)), report, rest);
}

/// Python's Thresholder, which leaves checking the entries to the library as C++'s does.
template <ScalarType S>
struct AnyThresholder {
  AnyBackend<S> backend;
  detail::LoopState<S> state{};

  nb::tuple apply(nb::handle matrix, const nb::dict& given) {
    const Keywords keywords(given);
    detail::ThresholdingGoal goal;
    keywords.read("tau", goal.tau);
    keywords.read("max_rank", goal.max_rank);
    keywords.read("k", goal.max_rank);
    keywords.read("verify", goal.verify);
    if (!goal.tau && !keywords.has("k"))
      detail::reject(given.contains("k") ? "k" : "tau", " is None; it must be a number");
    Shrunk<S> shrunk;
    view_operator<S>("W", matrix, [&](const OperatorRef<S>& W, detail::FunctionRef<void()> check) {
      without_gil([&] {
        shrunk =
            detail::threshold_in_loop<S>(W, check, goal, detail::BackendRef<S>(backend), state);
      });
    });
    return shrunk_to_python<S>(std::move(shrunk));
  }
};

template <ScalarType S>
void bind_svd(nb::module_& module) {
  nb::class_<AnyBackend<S>>(module, "Backend")
      .def("__init__", [](AnyBackend<S>* self,
                          const nb::dict& given) { new (self) AnyBackend<S>(Keywords(given)); })
      .def("reset", &AnyBackend<S>::reset);

  nb::class_<AnyThresholder<S>>(module, "Thresholder")
      .def("__init__",
           [](AnyThresholder<S>* self, const nb::dict& given) {
             new (self) AnyThresholder<S>{AnyBackend<S>(Keywords(given))};
           })
      .def("apply", &AnyThresholder<S>::apply);

  module.def("partial_svd", [](nb::handle matrix, const nb::dict& given, AnyBackend<S>& backend) {
    const Keywords keywords(given);
    PartialSvdOptions options;
    Index count = 0;
    keywords.read("k", count);
    keywords.read("share", options.share);
    keywords.read("absolute_tolerance", options.absolute_tolerance);
    keywords.read("verify", options.verify);
    keywords.read_common(options);
    PartialSvd<S> svd;
    with_operator<S>("A", matrix, [&](const OperatorRef<S>& A) {
      svd = partial_svd(A, count, options, backend);
    });
    const nb::dict report = to_python(svd.report);
    return nb::make_tuple(to_numpy<S>(std::move(svd)), report);
  });

  module.def("shrink", [](nb::handle matrix, const nb::dict& given, AnyBackend<S>& backend) {
    const Keywords keywords(given);
    ShrinkOptions options;
    double tau = 0;
    keywords.read("tau", tau);
    keywords.read("tolerance", options.tolerance);
    keywords.read("absolute_tolerance", options.absolute_tolerance);
    keywords.read("verify", options.verify);
    keywords.read("expected_rank", options.expected_rank);
    keywords.read("max_rank", options.max_rank);
    Shrunk<S> shrunk;
    with_operator<S>("W", matrix, [&](const OperatorRef<S>& W) {
      shrunk = shrink_singular_values(W, tau, backend, options);
    });
    return shrunk_to_python<S>(std::move(shrunk));
  });
}

}  // namespace blws::python
