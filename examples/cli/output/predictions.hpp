#pragma once

#include "blws/io/detail/formats/pairs.hpp"
#include "blws/solvers/detail/recommend/new_ids.hpp"
#include "blws/solvers/top_columns.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "output/model.hpp"

namespace blws::cli {

using io::detail::Pair;

std::vector<Pair> load_pairs(const Session& session, const ModelInfo& info);

/// Writes predictions.csv from three numbers for each pair: the real and the imaginary part, and
/// the standard deviation.
void write_predictions(Session& session, OutputFolder& output, const ModelInfo& info,
                       const std::vector<Pair>& pairs, const std::vector<double>& numbers,
                       bool single_precision);

/// Each process predicts the pairs in its own rows; the leader takes those of new rows.
template <ScalarType S>
void save_predictions(Session& session, OutputFolder& output, const ModelInfo& info,
                      const Completion<S>& fit, const Observations<S>& seen,
                      const std::vector<Pair>& pairs) {
  const io::RowBand band = team::band(info.rows.count);
  const bool with_deviations =
      session.arguments().completion.uncertainty && fit.row_model.calibration;
  std::vector<double> numbers(3 * pairs.size());
  team::together([&] {
    const detail::NewIdPredictor<S> predict_new(fit, info.mean);
    const std::vector<double> for_new =
        with_deviations && info.allows_new_ids ? predict_new.deviations() : std::vector<double>();
    std::vector<Cell> cells;
    std::vector<std::size_t> places;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const Pair& pair = pairs[k];
      const Index row = pair.row < 0 ? -1 : pair.row - band.first;
      const bool is_new = pair.row < 0 || pair.col < 0;
      if (pair.row < 0 ? !team::is_leader() : row < 0 || row >= band.rows) continue;
      const std::complex<double> value =
          is_new ? predict_new(row, pair.col) : std::complex<double>(fit.predict(row, pair.col));
      numbers[3 * k] = value.real();
      numbers[3 * k + 1] = value.imag();
      if (is_new && with_deviations)
        numbers[3 * k + 2] = pair.col < 0 ? for_new.back() : for_new[pair.col];
      if (is_new) continue;
      cells.push_back({row, pair.col});
      places.push_back(3 * k + 2);
    }
    if (!with_deviations) return;
    const std::vector<Real<S>> deviations = uncertainty(fit, seen, cells);
    for (std::size_t k = 0; k < cells.size(); ++k) numbers[places[k]] = deviations[k];
  });
  team::sum(numbers);
  for (std::size_t k = 0; k < pairs.size() && !with_deviations; ++k)
    numbers[3 * k + 2] = std::nan("");
  write_predictions(session, output, info, pairs, numbers, std::same_as<Real<S>, float>);
}

struct ListFile {
  const char* name;
  const char* last_column;
  bool single_precision;
};

/// Writes the lists of this process's rows.
void write_lists(OutputFolder& output, const ModelInfo& info,
                 const std::vector<Recommendation>& best, const ListFile& file);

template <ScalarType S>
void save_top(const Session& session, OutputFolder& output, const ModelInfo& info,
              const Completion<S>& fit, const Observations<S>& seen) {
  std::vector<Recommendation> best;
  team::together(
      [&] { best = detail::top_columns<S>(fit, seen, session.arguments().top.value_or(1)); });
  write_lists(output, info, best, {"top.csv", "prediction", std::same_as<Real<S>, float>});
}

}  // namespace blws::cli
