#pragma once

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "blws/io/model.hpp"
#include "model.hpp"

// Models in the command's format. Their ModelInfo goes as nested tuples.
namespace blws::python {

using Texts = std::vector<std::string>;
using IdFields = std::tuple<Texts, Index, Index>;
using LevelFields = std::tuple<std::string, Texts, bool>;
using InfoFields = std::tuple<IdFields, IdFields, bool, std::vector<LevelFields>, double,
                              std::vector<LevelFields>>;

inline InfoFields fields_of(const io::ModelInfo& info) {
  const auto listed = [](const std::vector<io::CategoryLevels>& all) {
    std::vector<LevelFields> list;
    list.reserve(all.size());
    for (const auto& [name, levels, fillable] : all) list.emplace_back(name, levels, fillable);
    return list;
  };
  const auto of = [](const io::Ids& ids) { return IdFields(ids.labels, ids.count, ids.first); };
  return {of(info.rows),           of(info.columns), info.allows_new_ids,
          listed(info.categories), info.mean,        listed(info.choices)};
}

inline io::ModelInfo info_from(const InfoFields& fields) {
  const auto ids = [](const IdFields& own) {
    return io::Ids{std::get<0>(own), std::get<1>(own), std::get<2>(own)};
  };
  const auto& [rows, columns, allows_new_ids, categories, mean, choices] = fields;
  io::ModelInfo info{ids(rows), ids(columns), allows_new_ids};
  for (const auto& [name, levels, fillable] : categories)
    info.categories.push_back({name, levels, fillable});
  for (const auto& [name, levels, fillable] : choices)
    info.choices.push_back({name, levels, fillable});
  info.mean = mean;
  return info;
}

inline void bind_inspection(nb::module_& package) {
  package.def("saved_type", [](const std::filesystem::path& folder) {
    const io::ModelInfo info = io::inspect_model(folder);
    if (info.is_complex) return info.single_precision ? "complex64" : "complex128";
    return info.single_precision ? "float32" : "float64";
  });
}

template <ScalarType S>
void bind_saved(nb::module_& module) {
  module.def(
      "save",
      [](const std::filesystem::path& folder, const Completion<S>& fit, const Observations<S>* seen,
         const InfoFields& info, nb::handle lists) {
        std::optional<Recommender<Real<S>>> recommender;
        if (!lists.is_none()) assign(recommender.emplace(), lists);
        without_gil(
            [&] { io::detail::write_model<S>(folder, fit, seen, info_from(info), recommender); });
      },
      nb::arg("folder"), nb::arg("fit"), nb::arg("seen").none(), nb::arg("info"),
      nb::arg("recommender").none());
  module.def("load", [](const std::filesystem::path& folder) {
    io::SavedModel<S> saved = without_gil([&] { return io::read_model<S>(folder); });
    return nb::make_tuple(
        std::move(saved.fit), std::move(saved.known), fields_of(saved.info),
        saved.recommender ? nb::object(to_python(std::move(*saved.recommender))) : nb::none());
  });
  if constexpr (!detail::is_complex<S>) {
    module.def("with_predictions", [](const Completion<S>& fit, const Observations<S>& known) {
      return without_gil([&] { return io::with_predictions(fit, known); });
    });
  }
}

}  // namespace blws::python
