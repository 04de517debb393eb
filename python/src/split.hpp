#pragma once

#include "svd.hpp"

namespace blws::python {

/// The program is the same for D and its transpose, so an array in C order is split where it lies.
template <ScalarType S>
nb::tuple split_array(const Array<S>& array, const nb::dict& given, AnyBackend<S>& backend) {
  Keywords keywords(given);
  RobustPcaOptions options;
  keywords.read_common(options);
  keywords.read("lam", options.lambda);
  keywords.read("dual_tolerance", options.dual_tolerance);
  keywords.choose("schedule", options.schedule, {"adaptive", "geometric"});
  keywords.read("penalty_growth", options.penalty_growth);
  keywords.read("duality_gap", options.duality_gap);
  keywords.read("scale_columns", options.scale_columns);
  keywords.read("auto_scale_columns", options.auto_scale_columns);
  keywords.choose("kind", options.kind, detail::names_of(options.kind));
  keywords.read("factor_steps", options.factor_steps);
  keywords.read("noise", options.noise);
  bool estimates_noise = false;
  keywords.read("estimates_noise", estimates_noise);
  options.checkpoints = keywords.checkpoints();
  detail::DenseStorage<S> D = storage_of(array);
  RobustPca<S> fit = without_gil([&] {
    detail::require_nonempty("D", static_cast<Index>(array.shape(0)),
                             static_cast<Index>(array.shape(1)));
    detail::require_no_infinity<S>("D", D, 0);
    options = estimates_noise ? detail::with_estimated_noise<S>(D, options)
                              : detail::settle_units<S>(D, {}, options);
    Matrix<S> turned;
    if (options.scale_columns && D.transposed)
      D = {turned = detail::adjoint_of<S>(D.entries, false)};
    RobustPca<S> found =
        detail::solve_robust_pca<S>(D.entries, {}, options, detail::BackendRef<S>(backend));
    if (!D.transposed) return found;
    std::swap(found.low_rank.U, found.low_rank.V);
    detail::conjugate<S>(found.low_rank.U);
    detail::conjugate<S>(found.low_rank.V);
    detail::fix_signs(found.low_rank);
    return found;
  });
  nb::dict report = to_python(fit.report);
  report["not_sparse"] = fit.report.not_sparse;
  report["not_low_rank"] = fit.report.not_low_rank;
  const nb::object sparse = to_numpy(std::move(fit.sparse));
  return nb::make_tuple(
      to_numpy(std::move(fit.low_rank)), D.transposed ? nb::object(sparse.attr("T")) : sparse,
      fit.lambda, options.noise, fit.noise_weight, to_numpy(std::move(fit.column_scales)), report);
}

/// Each column is split alone, so that its result does not depend on which others come with it.
template <ScalarType S>
nb::tuple split_each_column(nb::handle factors, double lambda, double noise_weight,
                            nb::handle scales, const Array<S>& array) {
  RobustPca<S> fit{.lambda = lambda, .noise_weight = noise_weight};
  assign(fit.low_rank, factors);
  assign(fit.column_scales, scales);
  const detail::In<S> columns = columns_of(array);
  Matrix<S> background = detail::zeros<S>(columns.rows(), columns.cols());
  Matrix<S> sparse = background;
  std::atomic<Index> unconverged = 0;
  without_gil([&] {
    detail::require_no_infinity<S>("columns", {columns, false}, 0);
    constexpr Index iterations = 100;
    detail::for_each_range(columns.cols(), iterations * columns.rows(), [&](detail::Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        const S* const first = columns.column(j);
        if (std::all_of(first, first + columns.rows(), [](S x) { return detail::is_missing(x); }))
          continue;
        const ColumnSplit<S> one = detail::split_columns<S>(fit, columns.columns({j, 1}), {});
        detail::copy<S>(one.background, detail::out(background).columns({j, 1}));
        detail::copy<S>(one.sparse, detail::out(sparse).columns({j, 1}));
        unconverged += one.report.converged() ? 0 : 1;
      }
    });
  });
  return nb::make_tuple(to_numpy(std::move(background)), to_numpy(std::move(sparse)),
                        unconverged.load());
}

template <ScalarType S>
nb::tuple to_numpy(StreamedColumns<S> done) {
  return nb::make_tuple(done.first, to_numpy(std::move(done.data)),
                        to_numpy(std::move(done.background)), to_numpy(std::move(done.sparse)));
}

template <ScalarType S>
void bind_stream(nb::module_& module) {
  using Stream = RobustPcaStream<AnyBackend<S>>;
  nb::class_<Stream>(module, "Stream")
      .def("__init__",
           [](Stream* self, const nb::dict& given) {
             const Keywords keywords(given);
             StreamOptions options;
             keywords.read_common(options);
             keywords.read("window", options.window);
             keywords.read("step", options.step);
             keywords.read("noise", options.noise);
             keywords.read("lam", options.lambda);
             keywords.read("warm_start", options.warm_start);
             new (self) Stream(options, AnyBackend<S>(keywords));
           })
      .def("push",
           [](Stream& self, const Array<S>& columns) {
             return to_numpy(without_gil([&] { return self.push(columns_of(columns).map()); }));
           })
      .def("flush",
           [](Stream& self) { return to_numpy(without_gil([&] { return self.flush(); })); })
      .def("report", [](const Stream& self) {
        const StreamReport& report = self.report();
        return nb::make_tuple(report.windows, report.unconverged_windows, report.noise,
                              to_python(report.total));
      });
  module.def("mask", [](ForegroundMask& mask, const Array<S>& frames, const Array<S>& background) {
    return to_numpy(
        without_gil([&] { return mask(columns_of(frames).map(), columns_of(background).map()); }));
  });
}

template <ScalarType S>
void bind_split(nb::module_& module) {
  module.def("robust_pca", &split_array<S>);
  module.def("split_columns", &split_each_column<S>);
  module.def("estimate_noise", [](const Array<S>& D) {
    return without_gil([&] { return estimate_noise(columns_of(D).map()); });
  });
  module.def("robust_scales", [](const Array<S>& D) {
    detail::RobustScales<S> scales(columns_of(D), {});
    return nb::make_tuple(to_numpy(std::move(scales.medians)), to_numpy(scales.divisors()));
  });
  bind_stream<S>(module);
}

}  // namespace blws::python
