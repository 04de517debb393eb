#pragma once

#include "blws/io/detail/text/document.hpp"
#include "blws/io/model_types.hpp"
#include "blws/solvers/detail/stored/fields.hpp"
#include "blws/solvers/recommender_result.hpp"

// model.json: all that a saved model holds besides its arrays.

namespace blws::io::detail {

/// Version 2 added the columns' ranges, which a reader must not pass over, and optional arrays.
/// Version 3 added a table's codes and deviations, and a clip with one end. A model without those
/// is written as version 2.
inline constexpr int model_version = 3;

inline Index count_in(const Document& document, const std::string& key) {
  const double value = document.number(key);
  if (value < 0 || value > 0x1p53) document.lacks(key);
  return static_cast<Index>(value);
}

inline void put_ids(Document& document, const std::string& side, const Ids& ids) {
  document.set(side + "s", std::int64_t{ids.count});
  if (ids.labels.empty()) return document.set("first_" + side, std::int64_t{ids.first});
  if (std::ssize(ids.labels) != ids.count)
    reject("there are ", ids.labels.size(), " labels for ", ids.count, ' ', side, 's');
  document.set(side + "_ids", ids.labels);
}

inline Ids get_ids(const Source& source, const Document& document, const std::string& side) {
  const Index count = count_in(document, side + "s");
  if (count > max_dimension) source.fail('"', side, "s\" is out of range");
  if (!document.has(side + "_ids"))
    return {.count = count, .first = count_in(document, "first_" + side)};
  Ids ids{.labels = document.texts(side + "_ids"), .count = count};
  if (std::ssize(ids.labels) != count)
    source.fail("lists ", ids.labels.size(), " ids for ", count, ' ', side, 's');
  return ids;
}

inline void put_categories(Document& document, const std::vector<CategoryLevels>& categories,
                           const char* prefix = "category_") {
  for (std::size_t k = 0; k < categories.size(); ++k) {
    const std::string key = join(prefix, k);
    document.set(key, categories[k].name);
    document.set(key + "_fillable", categories[k].fillable);
    document.set(key + "_levels", categories[k].levels);
  }
}

inline std::vector<CategoryLevels> get_categories(const Document& document,
                                                  const char* prefix = "category_") {
  std::vector<CategoryLevels> categories;
  for (std::string key; document.has(key = join(prefix, categories.size()));)
    categories.push_back(
        {document.text(key), document.texts(key + "_levels"), document.truth(key + "_fillable")});
  return categories;
}

inline void put_info(Document& document, const ModelInfo& info) {
  document.set("field", std::string(info.is_complex ? "complex" : "real"));
  document.set("new_ids", std::string(info.allows_new_ids ? "allowed" : "refused"));
  document.set("mean", info.mean);
  put_ids(document, "row", info.rows);
  put_ids(document, "column", info.columns);
  put_categories(document, info.categories);
  put_categories(document, info.choices, "choice_");
}

inline ModelInfo get_info(const Source& source, const Document& document) {
  if (document.has("kind")) source.fail("is a reference from clean, and not a model from complete");
  if (const double version = document.number("format_version");
      version != 1 && version != 2 && version != model_version) {
    source.fail("has format version ", version, "; this release reads up to ", model_version);
  }
  ModelInfo info{.rows = get_ids(source, document, "row"),
                 .columns = get_ids(source, document, "column"),
                 .allows_new_ids = document.text("new_ids") == "allowed",
                 .is_complex = document.text("field") == "complex",
                 .mean = document.number("mean")};
  info.categories = get_categories(document);
  info.choices = get_categories(document, "choice_");
  return info;
}

/// The fields that model.json holds under their own keys. Null stands for infinity.
template <class T>
inline constexpr bool is_setting = std::same_as<T, double> || std::same_as<T, bool>;

/// `rows` is the row model whose arrays are saved.
template <ScalarType S>
void put_settings(Document& document, const Completion<S>& fit, const RowModel<Wide<S>>& rows) {
  document.set("model", std::string(to_string(fit.model)));
  document.set("status", std::string(to_string(fit.report.status)));
  for_each_field(fit, rows, [&]<std::copyable T>(const FieldInfo& info, const T& field) {
    if constexpr (is_setting<T>) {
      if (info.saved_as != nullptr) document.set(info.saved_as, field);
    }
  });
  if (!rows.takes_new_rows) document.set("unit", {});
  if (rows.calibration) document.set("deviation_factor", *rows.calibration * rows.unit);
  if (fit.clip) {
    document.set("clip_low", fit.clip->low);
    document.set("clip_high", fit.clip->high);
  }
  if (!fit.validation_rmse || !fit.held_out) return;
  document.set("validation_rmse", *fit.validation_rmse);
  document.set("held_out_entries", std::int64_t{fit.held_out->entries});
  document.set("held_out_like_the_gaps", fit.held_out->like_the_gaps);
  document.set("column_means_rmse", fit.held_out->means_rmse);
  document.set("error_over_column_means", fit.held_out->relative_error);
}

/// The value up to `last` that has the name under `key`.
template <class Enum>
requires std::is_enum_v<Enum> Enum named_in(const Document& document, const std::string& key,
                                            Enum last) {
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    if (to_string(static_cast<Enum>(k)) == document.text(key)) return static_cast<Enum>(k);
  }
  document.lacks(key);
}

template <ScalarType S>
void get_settings(const Source& source, const Document& document, Completion<S>& fit) {
  const auto number_or = [&](const char* key, double if_null) {
    return document.has(key) ? document.number(key) : if_null;
  };
  RowModel<Wide<S>>& rows = fit.row_model;
  fit.report.status = Status::converged;
  rows.takes_new_rows = document.has("unit");
  if (rows.takes_new_rows) {
    fit.model = named_in(document, "model", CompletionModel::covariance);
    fit.report.status = named_in(document, "status", Status::cancelled);
    for_each_field(fit, rows, [&]<std::copyable T>(const FieldInfo& info, T& field) {
      if (info.saved_as == nullptr) return;
      if constexpr (std::same_as<T, bool>) field = document.truth(info.saved_as);
      if constexpr (std::same_as<T, double>) {
        field = number_or(info.saved_as, infinity);
        if (field < 0) document.lacks(info.saved_as);
      }
    });
    if (!(rows.unit > 0)) document.lacks("unit");
  }
  if (document.has("deviation_factor"))
    rows.calibration = document.number("deviation_factor") / rows.unit;
  if (document.has("clip_low") || document.has("clip_high"))
    fit.clip = {number_or("clip_low", -infinity), number_or("clip_high", infinity)};
  if (fit.clip && fit.clip->low > fit.clip->high) source.fail("clip_low is above clip_high");
  if (!document.has("validation_rmse")) return;
  fit.validation_rmse = document.number("validation_rmse");
  fit.held_out = {count_in(document, "held_out_entries"), document.truth("held_out_like_the_gaps"),
                  number_or("column_means_rmse", infinity),
                  number_or("error_over_column_means", infinity)};
}

template <std::floating_point R>
void put_hits(Document& document, const Recommender<R>& recommender) {
  document.set("weighs_values", recommender.weighs_values);
  document.set("popularity_power", recommender.popularity_power);
  if (!recommender.held_out) return;
  document.set("hit_rows", std::int64_t{recommender.held_out->rows});
  document.set("hit_rate", recommender.held_out->rate);
  document.set("hit_rate_of_most_popular", recommender.held_out->rate_of_most_popular);
}

template <std::floating_point R>
void get_hits(const Document& document, Recommender<R>& recommender) {
  recommender.weighs_values = document.truth("weighs_values");
  recommender.popularity_power = document.number("popularity_power");
  recommender.report = {.status = Status::converged, .rank = recommender.scores.rank()};
  if (!document.has("hit_rate")) return;
  recommender.held_out = {count_in(document, "hit_rows"), document.number("hit_rate"),
                          document.number("hit_rate_of_most_popular")};
}

}  // namespace blws::io::detail
