#pragma once

#include "blws/io/reference.hpp"
#include "saved.hpp"

namespace blws::python {

/// As a dictionary of numbers and arrays, which a pickle can hold.
inline nb::dict to_python(CleanReference reference) {
  nb::dict fields;
  fields["format_version"] = io::detail::reference_version;
  fields["width"] = reference.cols();
  fields["categories"] = reference.categories;
  fields["share_wrong"] = reference.share_wrong;
  fields["doubt"] = reference.doubt;
  fields["structured"] = reference.structured;
  detail::for_each_array(reference, [&](const char* name, Matrix<double>& array) {
    fields[name] = to_numpy(std::move(array));
  });
  return fields;
}

inline CleanReference reference_from(const nb::dict& fields) {
  if (const int version = nb::cast<int>(fields["format_version"]);
      version != io::detail::reference_version)
    detail::reject("the reference has format version ", version, "; this release reads up to ",
                   io::detail::reference_version);
  CleanReference reference{nb::cast<Index>(fields["categories"]),
                           nb::cast<double>(fields["share_wrong"]),
                           nb::cast<double>(fields["doubt"]), nb::cast<bool>(fields["structured"])};
  detail::for_each_array(
      reference, [&](const char* name, Matrix<double>& array) { assign(array, fields[name]); });
  return reference;
}

template <ScalarType S>
nb::tuple to_python(Cleaning<S> fit) {
  nb::dict report = to_python(fit.report);
  report["model"] = std::string(to_string(fit.report.model));
  report["known"] = fit.report.known;
  report["flagged"] = fit.report.flagged;
  report["noise"] = fit.report.noise;
  report["structured"] = fit.report.structured;
  report["rank_limited"] = fit.report.rank_limited;
  report["patchy"] = fit.report.patchy;
  report["empty_columns"] = fit.report.empty_columns;
  report["odd_rows"] = fit.report.odd_rows;
  report["looks_clean"] = fit.report.looks_clean;
  const Eigen::SparseMatrix<S>& outliers = fit.outliers;
  const nb::tuple compressed =
      nb::make_tuple(to_numpy(outliers.valuePtr(), outliers.nonZeros()),
                     to_numpy(outliers.innerIndexPtr(), outliers.nonZeros()),
                     to_numpy(outliers.outerIndexPtr(), outliers.cols() + 1));
  return nb::make_tuple(to_numpy(std::move(fit.low_rank)), compressed,
                        to_numpy(std::move(fit.row_noise)), to_numpy(std::move(fit.column_noise)),
                        to_numpy(std::move(fit.scores)), fit.cut, report,
                        to_numpy(std::move(fit.row_scores)), to_numpy(fit.row_columns),
                        to_numpy(std::move(fit.predictions)), to_python(std::move(fit.reference)));
}

template <ScalarType S>
nb::tuple clean_array(const Array<S>& array, nb::handle codes, const nb::dict& given,
                      AnyBackend<S>& backend) {
  const Keywords keywords(given);
  CleanOptions options;
  keywords.read("rank", options.rank);
  keywords.read("max_rank", options.max_rank);
  keywords.read("cut", options.cut);
  keywords.read("max_iterations", options.max_iterations);
  keywords.read("seed", options.seed);
  constexpr auto automatic = static_cast<CleanModel>(3);
  CleanModel model = automatic;
  keywords.choose("model", model, {"factors", "rows", "columns", "auto"});
  if (model != automatic) options.model = model;
  options.callback = keywords.callback();
  const detail::In<S> D = columns_of(array);
  const Categories categories = categories_of(codes);
  return to_python(without_gil([&] {
    return detail::solve_clean<S>(D, categories, {}, options, detail::BackendRef<S>(backend));
  }));
}

template <ScalarType S>
void bind_clean(nb::module_& module) {
  module.def("clean", &clean_array<S>, nb::arg("D"), nb::arg("categories").none(),
             nb::arg("keywords"), nb::arg("backend"));
  if constexpr (!detail::is_complex<S>) {
    module.def("clean_rows",
               [](const nb::dict& fields, const Array<S>& array, nb::handle codes, double cut) {
                 const CleanReference reference = reference_from(fields);
                 const Categories categories = categories_of(codes);
                 const detail::In<S> D = columns_of(array);
                 return to_python(without_gil(
                     [&] { return detail::judge_new_rows<S>(reference, D, categories, cut); }));
               });
  }
}

inline void bind_references(nb::module_& package) {
  package.def("match_columns", &detail::match_columns);
  package.def("save_reference",
              [](const std::filesystem::path& folder, const nb::dict& fields, const Texts& columns,
                 const std::vector<std::tuple<std::string, Texts>>& categories, const Texts& all) {
                io::SavedReference saved{reference_from(fields), {columns, {}, all}};
                for (const auto& [name, levels] : categories)
                  saved.info.categories.push_back({name, levels});
                without_gil([&] { io::write_reference(folder, saved); });
              });
  package.def("load_reference", [](const std::filesystem::path& folder) {
    io::SavedReference saved = without_gil([&] { return io::read_reference(folder); });
    detail::require_whole(saved.reference);
    nb::list categories;
    for (const io::CategoryLevels& own : saved.info.categories)
      categories.append(nb::make_tuple(own.name, own.levels));
    return nb::make_tuple(to_python(std::move(saved.reference)), saved.info.columns, categories,
                          saved.info.fields);
  });
}

}  // namespace blws::python
