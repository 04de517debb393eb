#pragma once

#include "blws/solvers/completion_result.hpp"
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
  /// Which of row_offsets, column_offsets and column_scales were fitted.
  std::vector<std::string> vectors{};

  [[nodiscard]] std::string json() const;
  static ModelInfo read(const std::filesystem::path& folder);
};

template <ScalarType S>
void save_model(OutputFolder& output, ModelInfo info, const Completion<S>& fit) {
  output.add_factors(fit.low_rank, info.rows.count);
  if (team::sum(fit.row_offsets.size()) > 0) {
    output.add_npy_band<S>("row_offsets.npy", {.rows = info.rows.count, .cols = 1, .dimensions = 1},
                           fit.row_offsets);
    info.vectors.emplace_back("row_offsets");
  }
  const auto add_vector = [&](const std::string& name, const auto& vector) {
    if (vector.size() == 0) return;
    output.add(name + ".npy",
               [&](const std::filesystem::path& path) { io::write_npy(path, vector); });
    info.vectors.push_back(name);
  };
  add_vector("column_offsets", fit.column_offsets);
  add_vector("column_scales", fit.column_scales);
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
  if (!std::all_of(array.data(), array.data() + array.size(), detail::is_finite<S>))
    source.fail("holds a NaN or an infinity");
  return array;
}

/// Keeps the rows in `band`.
template <ScalarType S>
Completion<S> load_model(const std::filesystem::path& folder, const ModelInfo& info,
                         io::RowBand band) {
  const Index rank = io::inspect_npy(folder / "s.npy").rows;
  const Index cols = info.columns.count;
  Completion<S> fit{.low_rank = {load_model_array<S>(folder / "u.npy", info.rows.count, rank, band),
                                 load_model_array<Real<S>>(folder / "s.npy", rank, 1),
                                 load_model_array<S>(folder / "v.npy", cols, rank)},
                    .clip = info.clip};
  for (const std::string& name : info.vectors) {
    const std::filesystem::path path = folder / (name + ".npy");
    if (name == "row_offsets")
      fit.row_offsets = load_model_array<S>(path, info.rows.count, 1, band);
    if (name == "column_offsets") fit.column_offsets = load_model_array<S>(path, cols, 1);
    if (name == "column_scales") fit.column_scales = load_model_array<Real<S>>(path, cols, 1);
  }
  return fit;
}

}  // namespace blws::cli
