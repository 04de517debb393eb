#pragma once

#include "blws/solvers/detail/model/table/cells.hpp"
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
        } else if constexpr (std::same_as<T, std::vector<Index>>) {
          if (keywords.has(info.name)) keywords.read(info.name, field);
        } else {
          // Python reserves the word lambda.
          keywords.read(info.name == std::string_view("lambda") ? "lam" : info.name, field);
        }
      });
  options.checkpoints = keywords.checkpoints();
  return options;
}

/// Copies a model's fields to a dictionary or back. One that an older pickle lacks keeps its
/// default.
struct Fields {
  nb::dict values;
  bool reading;
  bool with_table_model = true;

  template <ScalarType S>
  void copy(Completion<S>& model) const {
    detail::for_each_field(
        model, model.row_model, [&]<std::copyable T>(const detail::FieldInfo& info, T& field) {
          if constexpr (std::same_as<T, detail::TableModel>) {
            if (!with_table_model) return;
            Vector<double> packed = detail::TablePacking::pack(field);
            copy(info.name, packed);
            if (reading) field = detail::TablePacking::unpack(packed, model.low_rank.cols());
          } else {
            copy(info.name, field);
          }
        });
    if (reading) model.parts = detail::parts_of(model.table_model);
  }

  template <std::copyable T>
  void copy(const char* name, T& field) const {
    if (reading && !values.contains(name)) return;
    if constexpr (requires { assign(field, values); }) {
      reading ? assign(field, values[name]) : void(values[name] = to_numpy(field));
    } else if constexpr (std::is_enum_v<T>) {
      reading ? void(field = static_cast<T>(nb::cast<int>(values[name])))
              : void(values[name] = static_cast<int>(field));
    } else {
      reading ? void(field = nb::cast<T>(values[name])) : void(values[name] = field);
    }
  }

  void copy(const char* /*name*/, std::optional<Interval>& clip) const {
    if (reading && values.contains("clip_low")) clip.emplace();
    if (!clip) return;
    copy("clip_low", clip->low);
    copy("clip_high", clip->high);
  }

  void copy(const char* /*name*/, std::optional<HeldOut>& held) const {
    if (reading && values.contains("held_out_entries")) held.emplace();
    if (!held) return;
    copy("held_out_entries", held->entries);
    copy("like_the_gaps", held->like_the_gaps);
    copy("means_rmse", held->means_rmse);
    copy("relative_error", held->relative_error);
  }

  /// As an array with a column for each.
  void copy(const char* name, std::vector<Suspect>& suspects) const {
    Matrix<double> all(5, std::ssize(suspects));
    for (Index k = 0; k < all.cols(); ++k) {
      const auto [row, col, value, repeated, set_aside] = suspects[k];
      const std::array numbers{static_cast<double>(row), static_cast<double>(col), value,
                               repeated ? 1.0 : 0.0, set_aside ? 1.0 : 0.0};
      std::copy(numbers.begin(), numbers.end(), &all(0, k));
    }
    copy(name, all);
    for (Index k = 0; k < all.cols() && reading; ++k) {
      suspects.push_back({static_cast<Index>(all(0, k)), static_cast<Index>(all(1, k)), all(2, k),
                          all(3, k) != 0, all(4, k) != 0});
    }
  }
};

inline std::vector<Cell> cells_of(const List<std::int64_t>& rows, const List<std::int64_t>& cols) {
  std::vector<Cell> cells(std::min(rows.size(), cols.size()));
  for (std::size_t k = 0; k < cells.size(); ++k) cells[k] = {rows.data()[k], cols.data()[k]};
  return cells;
}

/// None stands for no categories.
inline Categories categories_of(nb::handle codes) {
  Categories categories;
  if (!codes.is_none()) assign(categories, codes);
  return categories;
}

inline nb::object to_table(const std::vector<Recommendation>& best) {
  Matrix<double> table(3, std::ssize(best));
  for (Index k = 0; k < table.cols(); ++k) {
    table(0, k) = static_cast<double>(best[k].row);
    table(1, k) = static_cast<double>(best[k].col);
    table(2, k) = best[k].prediction;
  }
  return to_numpy(std::move(table));
}

/// (factors, popularity, hit rates, how it was chosen).
template <std::floating_point S>
nb::tuple to_python(Recommender<S> model) {
  const auto& held = model.held_out;
  return nb::make_tuple(
      to_numpy(std::move(model.scores)), to_numpy(std::move(model.popularity)),
      held ? nb::object(nb::make_tuple(held->rate, held->rate_of_most_popular)) : nb::none(),
      nb::make_tuple(model.weighs_values, model.popularity_power, held ? held->rows : 0),
      to_python(model.report));
}

template <std::floating_point S>
void assign(Recommender<S>& model, nb::handle fields) {
  assign(model.scores, fields[0]);
  assign(model.popularity, fields[1]);
  const nb::object hits = fields[2];
  const nb::object choice = fields[3];
  model.weighs_values = nb::cast<bool>(choice[0]);
  model.popularity_power = nb::cast<double>(choice[1]);
  if (hits.is_none()) return;
  model.held_out = {nb::cast<Index>(choice[2]), nb::cast<double>(hits[0]),
                    nb::cast<double>(hits[1])};
}

template <std::floating_point S>
void bind_recommender(nb::module_& module) {
  module.def("fit_recommender", [](const Observations<S>& seen, const nb::dict& given) {
    const Keywords keywords(given);
    RecommenderOptions options{.callback = keywords.callback()};
    keywords.read("seed", options.seed);
    return to_python(without_gil([&] { return fit_recommender(seen, options); }));
  });
  module.def("recommend", [](nb::handle fields, const Observations<S>& seen, Index count) {
    Recommender<S> model;
    assign(model, fields);
    return to_table(without_gil([&] { return recommend(model, seen, count); }));
  });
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
                    Fields{values, true}.copy(restored);
                    return restored;
                  })
      .def("fields",
           [](Model& self, bool with_table_model) {
             nb::dict values;
             Fields{values, false, with_table_model}.copy(self);
             values["model"] = std::string(to_string(self.model));
             values["beats_the_means"] = !self.held_out || detail::beats_the_means(*self.held_out);
             values["parts"] = detail::names_of(self.parts);
             values["wrapping_columns"] = self.wrapping_columns;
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
      .def(
          "fold_in",
          [](const Model& self, const Seen& rows, nb::handle codes) {
            const Categories categories = categories_of(codes);
            return without_gil([&] { return fold_in(self, rows, categories); });
          },
          nb::arg("rows"), nb::arg("categories").none())
      .def("uncertainty",
           [](const Model& self, const Seen& seen) {
             return to_numpy(without_gil([&] { return uncertainty(self, seen); }));
           })
      .def("uncertainty_at", [](const Model& self, const Seen& seen, Indices rows, Indices cols) {
        return to_numpy(without_gil([&] { return uncertainty(self, seen, cells_of(rows, cols)); }));
      });
  if constexpr (!detail::is_complex<S>) {
    model.def("top_columns", [](const Model& self, const Seen& seen, Index count) {
      return to_table(without_gil([&] { return top_columns(self, seen, count); }));
    });
    bind_recommender<S>(module);
  }
  module.def(
      "complete",
      [](const Seen& seen, nb::handle codes, const nb::dict& given, AnyBackend<S>& backend,
         const Model* previous) {
        const Categories categories = categories_of(codes);
        Keywords keywords(given);
        const CompletionOptions options = completion_options(keywords);
        return without_gil([&] {
          return previous == nullptr ? complete(seen, categories, options, backend)
                                     : refit(*previous, seen, categories, options, backend);
        });
      },
      nb::arg("seen"), nb::arg("categories").none(), nb::arg("keywords"), nb::arg("backend"),
      nb::arg("previous").none());
}

}  // namespace blws::python
