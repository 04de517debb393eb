#pragma once

#include "options.hpp"

namespace blws::python {

/// `region` has a row for each line of a frame, and is not 0 at the pixels that count.
inline void construct_model(BackgroundModel<>* self, Index width, Index height, Index channels,
                            const nb::dict& given) {
  const Keywords keywords(given);
  BackgroundOptions options;
  keywords.read("min_size", options.min_size);
  keywords.read("sample", options.sample);
  keywords.read("cell_size", options.cell_size);
  if (keywords.has("region")) {
    Matrix<float> region;
    assign(region, given["region"]);
    options.region = region.array() != 0;
  }
  new (self) BackgroundModel<>(width, height, channels, options);
}

inline void bind_background(nb::module_& package) {
  using Model = BackgroundModel<>;
  nb::class_<Model>(package, "BackgroundModel")
      .def("__init__", &construct_model)
      .def("add",
           [](Model& self, const Array<float>& frames) {
             without_gil([&] { self.add(columns_of(frames).map()); }, false);
           })
      .def("learn", [](Model& self) { without_gil([&] { self.learn(); }); })
      .def("apply",
           [](Model& self, const Array<float>& frames) {
             return to_numpy(
                 without_gil([&] { return self.apply(columns_of(frames).map()); }, false));
           })
      .def("mask",
           [](const Model& self, const Array<float>& frames) {
             return to_numpy(without_gil([&] { return self.mask(columns_of(frames).map()); }));
           })
      .def("backgrounds",
           [](const Model& self, const Array<float>& frames) {
             return to_numpy(
                 without_gil([&] { return self.separate(columns_of(frames).map()).background; }));
           })
      .def("background", [](const Model& self) { return to_numpy(self.background()); })
      .def("report", [](const Model& self) {
        const BackgroundReport& report = self.report();
        std::optional<std::string> misfit;
        if (report.misfit != BackgroundMisfit::none) misfit = to_string(report.misfit);
        return nb::make_tuple(report.frames, report.learnings, report.rank, report.coloured, misfit,
                              report.seconds);
      });
}

}  // namespace blws::python
