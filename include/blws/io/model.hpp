#pragma once

#include "blws/io/detail/model/reading.hpp"
#include "blws/io/detail/model/writing.hpp"

// A fitted completion as a folder: model.json and .npy files. The command and Python use it too.

namespace blws::io {

/// What read_model() finds in a folder.
template <ScalarType S>
struct SavedModel {
  Completion<S> fit{};  ///< The model.
  /// The cells that were observed, as uncertainty, top_columns and recommend take them. Their
  /// values are not saved, so these are zeros. A model of format 1 has none.
  std::optional<Observations<S>> known{};
  ModelInfo info{};                                   ///< Its ids and levels.
  std::optional<Recommender<Real<S>>> recommender{};  ///< If one was saved with it.
};

/// For read_model().
struct ReadModelOptions {
  std::optional<RowBand> band{};  ///< Keeps only these rows. Default: all.
  /// False leaves `known` out, which predictions alone do not need.
  bool known = true;
};

namespace detail {

template <ScalarType S>
void write_model(const std::filesystem::path& folder, const Completion<S>& fit,
                 const Observations<S>* seen, ModelInfo info,
                 const std::optional<Recommender<Real<S>>>& recommender) {
  const LowRank<S>& X = fit.low_rank;
  require_factors("fit.low_rank", X, X.rows(), X.cols());
  if (seen != nullptr) require_shape("seen", seen->rows(), seen->cols(), X.rows(), X.cols());
  if (recommender) require_factors("recommender.scores", recommender->scores, X.rows(), X.cols());
  info.rows.count = X.rows();
  info.columns.count = X.cols();
  info.is_complex = is_complex<S>;
  StagedFolder staged(folder);
  staged.commit(
      write_model_arrays<S>(staged, fit, seen, info, recommender ? &*recommender : nullptr));
}

}  // namespace detail

/// Replaces the model in the folder, if there is one, once the new one is whole. Other files stay.
template <ScalarType S>
void write_model(const std::filesystem::path& folder, const Completion<S>& fit,
                 const Observations<S>& seen, ModelInfo info = {},
                 const std::optional<Recommender<Real<S>>>& recommender = {}) {
  info.mean = 0;
  for (const S value : seen.values())
    info.mean += std::real(value) / static_cast<double>(seen.size());
  detail::write_model<S>(folder, fit, &seen, std::move(info), recommender);
}

/// The same for one that was read.
template <ScalarType S>
void write_model(const std::filesystem::path& folder, const SavedModel<S>& saved) {
  detail::write_model<S>(folder, saved.fit, saved.known ? &*saved.known : nullptr, saved.info,
                         saved.recommender);
}

/// Reads model.json alone.
inline ModelInfo inspect_model(const std::filesystem::path& folder) {
  return detail::ModelFolder(folder).info();
}

/// Reads a saved model, in either precision.
template <ScalarType S>
SavedModel<S> read_model(const std::filesystem::path& folder,
                         const ReadModelOptions& options = {}) {
  const detail::ModelFolder files(folder, options.band);
  SavedModel<S> saved{.fit = files.fit<S>(), .info = files.info()};
  if (options.known && files.has("row_counts")) saved.known = files.pattern<S>();
  if (options.known && files.has("recommender_popularity"))
    saved.recommender = files.recommender<Real<S>>();
  return saved;
}

/// The known cells with a saved model's predictions for their values, for fit_recommender.
template <std::floating_point S>
Observations<S> with_predictions(const Completion<S>& fit, const Observations<S>& known) {
  std::vector<S> values;
  values.reserve(known.size());
  known.for_each([&](Index i, Index j, S) {
    // Values that are equal but for rounding must stay equal.
    int exponent = 0;
    const double fraction = std::frexp(double{fit.predict(i, j)}, &exponent);
    values.push_back(static_cast<S>(std::ldexp(std::round(fraction * 0x1p16), exponent - 16)));
  });
  return Observations<S>::from_compressed_rows(known.cols(), known.row_starts(), known.columns(),
                                               std::move(values));
}

}  // namespace blws::io
