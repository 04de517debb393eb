#pragma once

#include "blws/solvers/top_columns.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "input/pairs.hpp"
#include "output/model.hpp"

namespace blws::cli {

inline std::vector<Pair> load_pairs(const Session& session, const ModelInfo& info) {
  std::vector<Pair> pairs;
  const std::string& path = session.arguments().predict;
  if (!path.empty())
    team::together([&] { pairs = read_pairs(path, info.rows, info.columns, info.allows_new_ids); });
  return pairs;
}

/// Predicts for new users and items from the offsets, with the average in place of what is unknown.
template <ScalarType S>
class NewIdPredictor {
 public:
  NewIdPredictor(const ModelInfo& info, const Completion<S>& fit)
      : fit_(fit),
        usual_offset_(average(fit.column_offsets, info.mean)),
        usual_scale_(average(fit.column_scales, 1)) {
    for (Index j = 0; j < fit.column_lows.size(); ++j) {
      range_ = {std::min<double>(j > 0 ? range_.low : detail::infinity, fit.column_lows[j]),
                std::max<double>(j > 0 ? range_.high : -detail::infinity, fit.column_highs[j])};
    }
    if (fit.clip) range_ = *fit.clip;
  }

  double operator()(Index row, Index col) const {
    const double scale =
        col >= 0 && fit_.column_scales.size() > 0 ? fit_.column_scales[col] : usual_scale_;
    double value = col >= 0 && fit_.column_offsets.size() > 0 ? std::real(fit_.column_offsets[col])
                                                              : usual_offset_;
    if (row >= 0 && fit_.row_offsets.size() > 0) value += scale * std::real(fit_.row_offsets[row]);
    return std::clamp(value, range_.low, range_.high);
  }

 private:
  template <ScalarType T>
  static double average(const Vector<T>& values, double if_empty) {
    double sum = 0;
    for (Index k = 0; k < values.size(); ++k) sum += std::real(values[k]);
    return values.size() > 0 ? sum / static_cast<double>(values.size()) : if_empty;
  }

  const Completion<S>& fit_;
  double usual_offset_;
  double usual_scale_;
  Interval range_{-detail::infinity, detail::infinity};
};

/// The standard deviation in each column for a row of which nothing is known. That for a new column
/// comes last: theirs, and the differences between their offsets.
template <ScalarType S>
std::vector<double> new_id_deviations(const Completion<S>& fit) {
  const Index n = fit.low_rank.cols();
  Completion<S> stranger{.low_rank = LowRank<S>::zero(1, n),
                         .column_scales = fit.column_scales,
                         .row_model = detail::row_model_of(fit)};
  stranger.row_model.row_spreads.resize(0);
  const Matrix<Real<S>> known = uncertainty(stranger, Observations<S>(1, n, {}));
  std::vector<double> deviations(known.data(), known.data() + n);
  double variance = 0;
  double mean = 0;
  for (Index j = 0; j < fit.column_offsets.size(); ++j)
    mean += std::real(fit.column_offsets[j]) / static_cast<double>(n);
  for (Index j = 0; j < n; ++j) {
    const double offset = fit.column_offsets.size() > 0 ? std::real(fit.column_offsets[j]) : 0;
    variance += (deviations[j] * deviations[j] + (offset - mean) * (offset - mean)) /
                static_cast<double>(n);
  }
  deviations.push_back(std::sqrt(variance));
  return deviations;
}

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
    const NewIdPredictor<S> predict_new(info, fit);
    const std::vector<double> for_new =
        with_deviations && info.allows_new_ids ? new_id_deviations(fit) : std::vector<double>();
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
  if (!with_deviations) {
    for (std::size_t k = 0; k < pairs.size(); ++k) numbers[3 * k + 2] = std::nan("");
  }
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
