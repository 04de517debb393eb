#pragma once

#include "blws/solvers/recommender_result.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "input/input.hpp"
#include "output/output_folder.hpp"

// A fitted completion in an output folder: model.json and the .npy files beside it.
namespace blws::cli {

/// What a model needs besides its arrays.
struct ModelInfo {
  Ids rows{};
  Ids columns{};
  bool allows_new_ids = false;
  bool is_complex = false;
  /// Of the known entries; the prediction for a new id if there are no offsets.
  double mean = 0;
  std::optional<Interval> clip{};
  /// The arrays beside u, s and v.
  std::vector<std::string> vectors{};
  /// Multiplies the row model's standard deviations. Without it, the uncertainty is unknown.
  std::optional<double> deviation_factor{};
  std::optional<HeldOutHits> hits{};

  [[nodiscard]] bool has(const std::string& vector) const {
    return std::find(vectors.begin(), vectors.end(), vector) != vectors.end();
  }

  [[nodiscard]] std::string json() const;
  static ModelInfo read(const std::filesystem::path& folder);
};

/// The files that save_model may write besides the factors.
std::vector<std::string> model_names();

/// Writes which cells were observed, and not their values.
void save_pattern(OutputFolder& output, ModelInfo& info, const std::vector<Index>& starts,
                  const std::vector<std::int32_t>& columns);

/// The observed cells of the rows in `band`, as compressed rows.
std::pair<std::vector<Index>, std::vector<std::int32_t>> load_pattern(
    const std::filesystem::path& folder, const ModelInfo& info, io::RowBand band);

template <ScalarType S>
void save_model(OutputFolder& output, ModelInfo info, const Completion<S>& fit,
                const Observations<S>& seen,
                const std::optional<Recommender<Real<S>>>& recommender) {
  output.add_factors(fit.low_rank, info.rows.count);
  const auto add_for_rows = [&]<ScalarType T>(const std::string& name, const Vector<T>& vector) {
    if (team::sum(vector.size()) == 0) return;
    output.add_npy_band<T>(name + ".npy", {.rows = info.rows.count, .cols = 1, .dimensions = 1},
                           vector);
    info.vectors.push_back(name);
  };
  const auto add = [&](const std::string& name, const auto& array) {
    if (array.rows() == 0) return;
    output.add(name + ".npy",
               [&](const std::filesystem::path& path) { io::write_npy(path, array); });
    info.vectors.push_back(name);
  };
  add_for_rows("row_offsets", fit.row_offsets);
  add("column_offsets", fit.column_offsets);
  add("column_scales", fit.column_scales);
  add("column_lows", fit.column_lows);
  add("column_highs", fit.column_highs);
  add("column_codes", fit.column_codes);
  add("deviations", fit.deviations);
  if (recommender) {
    info.hits = recommender->held_out;
    add("recommender_u", recommender->scores.U);
    add("recommender_s", recommender->scores.s);
    add("recommender_v", recommender->scores.V);
    add("recommender_popularity", recommender->popularity);
  }
  save_pattern(output, info, seen.row_starts(), seen.columns());
  if (fit.row_model.calibration) {
    const auto row_model = detail::row_model_of(fit);
    info.deviation_factor = row_model.calibration.value_or(1) * row_model.unit;
    add("column_features", row_model.features);
    add("column_noise", row_model.noise);
    add_for_rows("row_spreads", row_model.row_spreads);
  }
  info.clip = fit.clip;
  output.add_text("model.json", info.json());
}

/// Reads one array of a saved model, which must have the shape that the others imply.
template <ScalarType S>
Matrix<S> load_model_array(const std::filesystem::path& path, Index rows, Index cols,
                           std::optional<io::RowBand> band = {}) {
  const io::detail::Source source{path.string()};
  const io::MatrixInfo info = io::inspect_npy(path);
  if (info.rows != rows || info.cols != cols) {
    source.fail("is ", info.rows, " x ", info.cols, ", but the rest of the model needs ", rows,
                " x ", cols);
  }
  Matrix<S> array = io::read_npy<S>(path, band);
  if (!detail::all_finite(array)) source.fail("holds a NaN or an infinity");
  return array;
}

/// Keeps the rows in `band`.
template <ScalarType S>
Completion<S> load_model(const std::filesystem::path& folder, const ModelInfo& info,
                         io::RowBand band) {
  const Index rank = io::inspect_npy(folder / "s.npy").rows;
  const Index rows = info.rows.count;
  const Index cols = info.columns.count;
  Completion<S> fit{.low_rank = {load_model_array<S>(folder / "u.npy", rows, rank, band),
                                 load_model_array<Real<S>>(folder / "s.npy", rank, 1),
                                 load_model_array<S>(folder / "v.npy", cols, rank)},
                    .clip = info.clip};
  const auto load = [&]<ScalarType T>(const std::string& name, Vector<T>& vector) {
    const bool for_rows = name.starts_with("row_");
    if (!info.has(name)) return;
    vector = load_model_array<T>(folder / (name + ".npy"), for_rows ? rows : cols, 1,
                                 for_rows ? std::optional(band) : std::nullopt);
  };
  load("row_offsets", fit.row_offsets);
  load("column_offsets", fit.column_offsets);
  load("column_scales", fit.column_scales);
  load("column_lows", fit.column_lows);
  load("column_highs", fit.column_highs);
  load("column_codes", fit.column_codes);
  if (info.has("deviations"))
    fit.deviations = load_model_array<Real<S>>(folder / "deviations.npy", rows, cols, band);
  const io::detail::Source source{folder.string()};
  if (fit.column_lows.size() != fit.column_highs.size() ||
      fit.column_lows.size() < fit.column_codes.size() ||
      (fit.column_lows.array() > fit.column_highs.array()).any()) {
    source.fail("column_lows and column_highs do not make a range for each column");
  }
  if (!info.deviation_factor) return fit;
  const std::filesystem::path features = folder / "column_features.npy";
  fit.row_model.features =
      load_model_array<detail::Wide<S>>(features, cols, io::inspect_npy(features).cols);
  fit.row_model.calibration = info.deviation_factor;
  load("column_noise", fit.row_model.noise);
  load("row_spreads", fit.row_model.row_spreads);
  return fit;
}

inline Recommender<double> load_recommender(const std::filesystem::path& folder,
                                            const ModelInfo& info) {
  const auto load = [&](const std::string& name, Index rows, Index cols) {
    return load_model_array<double>(folder / ("recommender_" + name + ".npy"), rows, cols);
  };
  const Index rank = io::inspect_npy(folder / "recommender_u.npy").cols;
  return {.scores = {load("u", info.rows.count, rank),
                     rank > 0 ? load("s", rank, 1) : Matrix<double>(0, 1),
                     load("v", info.columns.count, rank)},
          .popularity = load("popularity", info.columns.count, 1),
          .held_out = info.hits};
}

}  // namespace blws::cli
