#pragma once

#include "blws/io/detail/model/writing.hpp"

// What `clean` has learnt of normal rows, as a folder: model.json and .npy files. The command and
// Python use it too.

namespace blws::io {

/// A CleanReference with the names that go with it.
struct SavedReference {
  CleanReference reference{};  ///< For clean_rows().
  ReferenceInfo info{};        ///< The columns' names and levels.
};

namespace detail {

/// Raise it, and keep reading the old, when the meaning of an array changes.
inline constexpr int reference_version = 1;

/// Empty if the names suit the reference.
inline std::string fault_of(const SavedReference& saved) {
  const auto& [reference, info] = saved;
  if (reference.cols() < 1) return "the reference is empty; only `clean` of real data gives one";
  if (!info.columns.empty() && std::ssize(info.columns) != reference.cols())
    return join("there are ", info.columns.size(), " names for ", reference.cols(), " columns");
  if (!info.categories.empty() && std::ssize(info.categories) != reference.categories)
    return join("there are ", info.categories.size(), " names for ", reference.categories,
                " categories");
  return "";
}

/// Writes the arrays, and gives the text of model.json.
inline std::string write_reference_arrays(ArraySink& sink, const SavedReference& saved) {
  if (const std::string fault = fault_of(saved); !fault.empty()) reject(fault);
  const auto& [reference, info] = saved;
  Document document;
  document.set("kind", std::string("clean"));
  document.set("format_version", std::int64_t{reference_version});
  document.set("model", std::string(to_string(reference.model())));
  document.set("columns", std::int64_t{reference.cols()});
  document.set("categories", std::int64_t{reference.categories});
  document.set("share_wrong", reference.share_wrong);
  document.set("doubt", reference.doubt);
  document.set("structured", reference.structured);
  document.set("column_ids", info.columns);
  document.set("fields", info.fields);
  if (!info.missing.empty()) document.set("missing", info.missing);
  if (!info.separator_beside_commas.empty())
    document.set("separator_beside_commas", info.separator_beside_commas);
  put_categories(document, info.categories);
  ModelArrays arrays(sink);
  blws::detail::for_each_array(reference, [&](const char* name, const Matrix<double>& array) {
    if (array.size() > 0) arrays.add(join("reference_", name), array);
  });
  document.set("vectors", arrays.names);
  return document.json();
}

}  // namespace detail

/// Replaces the model in the folder, if there is one, once the new one is whole. Other files stay.
inline void write_reference(const std::filesystem::path& folder, const SavedReference& saved) {
  detail::StagedFolder staged(folder);
  staged.commit(detail::write_reference_arrays(staged, saved));
}

/// Reads what write_reference(), the command or Python saved.
inline SavedReference read_reference(const std::filesystem::path& folder) {
  const detail::Source source{(folder / "model.json").string()};
  const auto document =
      detail::Document::parse(source.name, detail::read_text(source, source.name).utf8);
  if (!document.has("kind") || document.text("kind") != "clean")
    source.fail("is not a reference from clean");
  if (const double version = document.number("format_version");
      version != detail::reference_version)
    source.fail("has format version ", version, "; this release reads up to ",
                detail::reference_version);
  SavedReference saved{
      {.categories = detail::count_in(document, "categories"),
       .share_wrong = document.number("share_wrong"),
       .doubt = document.number("doubt"),
       .structured = document.truth("structured")},
      {document.texts("column_ids"), detail::get_categories(document), document.texts("fields")}};
  if (document.has("missing")) saved.info.missing = document.texts("missing");
  if (document.has("separator_beside_commas"))
    saved.info.separator_beside_commas = document.text("separator_beside_commas");
  const std::vector<std::string>& listed = document.texts("vectors");
  blws::detail::for_each_array(saved.reference, [&](const char* name, Matrix<double>& array) {
    const std::string stem = detail::join("reference_", name);
    if (std::count(listed.begin(), listed.end(), stem) > 0)
      array = read_npy<double>(folder / (stem + ".npy"));
  });
  if (detail::count_in(document, "columns") != saved.reference.cols() ||
      document.text("model") != to_string(saved.reference.model()))
    source.fail("does not describe the arrays beside it");
  if (const std::string fault = detail::fault_of(saved); !fault.empty()) source.fail(fault);
  return saved;
}

}  // namespace blws::io
