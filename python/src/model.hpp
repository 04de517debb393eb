#pragma once

#include "blws/solvers/detail/model/tables.hpp"
#include "svd.hpp"

namespace blws::python {

inline CompletionOptions completion_options(Keywords& keywords) {
  CompletionOptions options;
  keywords.read_common(options);
  keywords.read("lam", options.lambda);
  keywords.choose("method", options.method, {"auto", "svt", "adm", "apg"});
  keywords.choose("center", options.center, {"auto", "none", "both", "joint"});
  keywords.choose("refine", options.refine, {"auto", "yes", "no"});
  keywords.read("scale_columns", options.scale_columns);
  keywords.read("auto_scale_columns", options.auto_scale_columns);
  if (keywords.has("clip_low")) {
    keywords.read("clip_low", options.clip.emplace().low);
    keywords.read("clip_high", options.clip->high);
  }
  keywords.read("max_rank", options.max_rank);
  keywords.read("refit_singular_values", options.refit_singular_values);
  keywords.read("validation_share", options.validation_share);
  keywords.read("factor_steps", options.factor_steps);
  keywords.read("svt_threshold", options.svt_threshold);
  keywords.read("svt_step", options.svt_step);
  keywords.read("duality_gap", options.duality_gap);
  keywords.read("keep_in_range", options.keep_in_range);
  keywords.read("uncertainty", options.uncertainty);
  keywords.read("offset_ridge", options.offset_ridge);
  keywords.read("covariance_ridge", options.covariance_ridge);
  keywords.read("heavy_tails", options.heavy_tails);
  options.checkpoints = keywords.checkpoints();
  return options;
}

/// Copies a model's fields to a dictionary or back, so that one list of them serves both ways.
struct Fields {
  nb::dict values;
  bool reading;

  template <std::copyable T>
  void operator()(const char* name, T& field) {
    if constexpr (requires { assign(field, values); }) {
      reading ? assign(field, values[name]) : void(values[name] = to_numpy(field));
    } else {
      reading ? void(field = nb::cast<T>(values[name])) : void(values[name] = field);
    }
  }

  /// Whether an optional group of fields follows.
  template <std::copyable T>
  bool has(const char* first_name, std::optional<T>& group) const {
    if (reading && values.contains(first_name)) group.emplace();
    return group.has_value();
  }
};

template <ScalarType S>
void copy_fields(Completion<S>& model, Fields field) {
  int kind = static_cast<int>(model.model);
  field("kind", kind);
  model.model = static_cast<CompletionModel>(kind);
  field("low_rank", model.low_rank);
  field("row_offsets", model.row_offsets);
  field("column_offsets", model.column_offsets);
  field("column_scales", model.column_scales);
  field("column_lows", model.column_lows);
  field("column_highs", model.column_highs);
  field("lam", model.lambda);
  field("offset_ridge", model.offset_ridge);
  field("covariance_ridge", model.covariance_ridge);
  field("heavy_tails", model.heavy_tails);
  field("validation_rmse", model.validation_rmse);
  field("empty_rows", model.coverage.empty_rows);
  field("empty_columns", model.coverage.empty_columns);
  field("components", model.coverage.components);
  if (field.has("clip_low", model.clip)) {
    field("clip_low", model.clip->low);
    field("clip_high", model.clip->high);
  }
  if (field.has("held_out_entries", model.held_out)) {
    field("held_out_entries", model.held_out->entries);
    field("like_the_gaps", model.held_out->like_the_gaps);
    field("means_rmse", model.held_out->means_rmse);
    field("relative_error", model.held_out->relative_error);
  }
  auto& law = model.row_model;
  field("features", law.features);
  field("noise", law.noise);
  field("unit", law.unit);
  field("holds_offset", law.holds_offset);
  field("row_freedom", law.row_freedom);
  field("row_spreads", law.row_spreads);
  field("calibration", law.calibration);
  field("doubts", law.doubts);
}

inline std::vector<Cell> cells_of(const List<std::int64_t>& rows, const List<std::int64_t>& cols) {
  std::vector<Cell> cells(std::min(rows.size(), cols.size()));
  for (std::size_t k = 0; k < cells.size(); ++k) cells[k] = {rows.data()[k], cols.data()[k]};
  return cells;
}

template <ScalarType S>
void bind_observations(nb::module_& module) {
  using Seen = Observations<S>;
  nb::class_<Seen>(module, "Observations")
      .def_static("from_table",
                  [](const Array<S>& table) {
                    return without_gil([&] { return detail::known_entries<S>(storage_of(table)); });
                  })
      .def_static("from_rows",
                  [](Index cols, const List<std::int64_t>& starts,
                     const List<std::int32_t>& columns, const List<S>& values) {
                    return Seen::from_compressed_rows(
                        cols, {starts.data(), starts.data() + starts.size()},
                        {columns.data(), columns.data() + columns.size()},
                        {values.data(), values.data() + values.size()});
                  })
      .def("rows", [](const Seen& self) {
        return nb::make_tuple(self.cols(), to_numpy(self.row_starts()), to_numpy(self.columns()),
                              to_numpy(self.values()));
      });
}

template <ScalarType S>
void bind_model(nb::module_& module) {
  using Model = Completion<S>;
  using Seen = Observations<S>;
  using Indices = const List<std::int64_t>&;
  bind_observations<S>(module);
  nb::class_<Model> model(module, "Model");
  model
      .def_static("from_fields",
                  [](const nb::dict& values) {
                    Model restored;
                    copy_fields(restored, {values, true});
                    return restored;
                  })
      .def("fields",
           [](Model& self) {
             nb::dict values;
             copy_fields(self, {values, false});
             values["model"] = std::string(to_string(self.model));
             return values;
           })
      .def("report", [](const Model& self) { return to_python(self.report); })
      .def("predict",
           [](const Model& self, Indices rows, Indices cols) {
             return to_numpy(
                 without_gil([&] { return detail::predictions<S>(self, cells_of(rows, cols)); }));
           })
      .def("dense",
           [](const Model& self) {
             return to_numpy(without_gil([&] { return detail::all_predictions<S>(self); }));
           })
      .def("fold_in",
           [](const Model& self, const Seen& rows) {
             return without_gil([&] { return fold_in(self, rows); });
           })
      .def("uncertainty",
           [](const Model& self, const Seen& seen) {
             return to_numpy(without_gil([&] { return uncertainty(self, seen); }));
           })
      .def("uncertainty_at", [](const Model& self, const Seen& seen, Indices rows, Indices cols) {
        return to_numpy(without_gil([&] { return uncertainty(self, seen, cells_of(rows, cols)); }));
      });
  if constexpr (!detail::is_complex<S>) {
    model.def("top_columns", [](const Model& self, const Seen& seen, Index count) {
      const std::vector<Recommendation> best =
          without_gil([&] { return top_columns(self, seen, count); });
      Matrix<double> table(3, std::ssize(best));
      for (Index k = 0; k < table.cols(); ++k) {
        table(0, k) = static_cast<double>(best[k].row);
        table(1, k) = static_cast<double>(best[k].col);
        table(2, k) = best[k].prediction;
      }
      return to_numpy(std::move(table));
    });
  }
  module.def(
      "complete",
      [](const Seen& seen, const nb::dict& given, AnyBackend<S>& backend, const Model* previous) {
        Keywords keywords(given);
        const CompletionOptions options = completion_options(keywords);
        return without_gil([&] {
          return previous == nullptr ? complete(seen, options, backend)
                                     : refit(*previous, seen, options, backend);
        });
      },
      nb::arg("seen"), nb::arg("keywords"), nb::arg("backend"), nb::arg("previous").none());
}

}  // namespace blws::python
