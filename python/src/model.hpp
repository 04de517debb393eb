#pragma once

#include "blws/solvers/detail/model/predict/tables.hpp"
#include "svd.hpp"

namespace blws::python {

inline CompletionOptions completion_options(Keywords& keywords) {
  CompletionOptions options;
  keywords.read_common(options);
  detail::for_each_option(
      [&]<class T>(const detail::OptionInfo& info, T CompletionOptions::*member) {
        T& field = options.*member;
        if constexpr (std::is_enum_v<T>) {
          keywords.choose(info.name, field, detail::names_of(field));
        } else if constexpr (std::same_as<T, std::optional<Interval>>) {
          if (!keywords.has("clip_low")) return;
          keywords.read("clip_low", field.emplace().low);
          keywords.read("clip_high", field->high);
        } else {
          // Python reserves the word lambda.
          keywords.read(info.name == std::string_view("lambda") ? "lam" : info.name, field);
        }
      });
  options.checkpoints = keywords.checkpoints();
  return options;
}

/// Copies a model's fields to a dictionary or back, so that one list of them serves both ways. A
/// field that an older pickle lacks keeps its default.
struct Fields {
  nb::dict values;
  bool reading;

  template <std::copyable T>
  void operator()(const char* name, T& field) const {
    if (reading && !values.contains(name)) return;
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
void copy_fields(Completion<S>& model, const Fields& field) {
  detail::stored_fields(model, field);
  field("column_lows", model.column_lows);
  field("column_highs", model.column_highs);
  field("calibration", model.row_model.calibration);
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
      .def("failures", [](const Model& self) { return self.failures; })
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
