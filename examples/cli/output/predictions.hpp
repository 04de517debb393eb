#pragma once

#include <numeric>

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
        usual_scale_(average(fit.column_scales, 1)) {}

  double operator()(Index row, Index col) const {
    const double scale =
        col >= 0 && fit_.column_scales.size() > 0 ? fit_.column_scales[col] : usual_scale_;
    double value = col >= 0 && fit_.column_offsets.size() > 0 ? std::real(fit_.column_offsets[col])
                                                              : usual_offset_;
    if (row >= 0 && fit_.row_offsets.size() > 0) value += scale * std::real(fit_.row_offsets[row]);
    return fit_.clip ? std::clamp(value, fit_.clip->low, fit_.clip->high) : value;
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
};

/// Each process predicts the pairs in its own rows; the leader takes those of new rows.
template <ScalarType S>
void save_predictions(Session& session, OutputFolder& output, const ModelInfo& info,
                      const Completion<S>& fit, const std::vector<Pair>& pairs) {
  const io::RowBand band = team::band(info.rows.count);
  const NewIdPredictor<S> predict_new(info, fit);
  std::vector<double> parts(2 * pairs.size());
  Index with_new_ids = 0;
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const Pair& pair = pairs[k];
    const Index row = pair.row < 0 ? -1 : pair.row - band.first;
    const bool is_new = pair.row < 0 || pair.col < 0;
    with_new_ids += is_new ? 1 : 0;
    if (pair.row < 0 ? !team::is_leader() : row < 0 || row >= band.rows) continue;
    const std::complex<double> value =
        is_new ? predict_new(row, pair.col) : std::complex<double>(fit.predict(row, pair.col));
    parts[2 * k] = value.real();
    parts[2 * k + 1] = value.imag();
  }
  team::sum(parts);
  if (with_new_ids > 0) {
    session.warn(counted(with_new_ids, "pair has", "pairs have") +
                 " an id that the input lacks; those predictions rest on averages alone");
  }
  output.add("predictions.csv", [&](const std::filesystem::path& path) {
    io::detail::write_atomically(path, [&](std::ostream& out) {
      out << (info.is_complex ? "row,column,real,imaginary\n" : "row,column,prediction\n");
      for (std::size_t k = 0; k < pairs.size(); ++k) {
        io::detail::write_label(out, pairs[k].row_id, ",");
        io::detail::write_label(out << ',', pairs[k].column_id, ",");
        out << ',' << io::detail::format_number(detail::to_real<S>(parts[2 * k]));
        if (info.is_complex)
          out << ',' << io::detail::format_number(detail::to_real<S>(parts[2 * k + 1]));
        out << '\n';
      }
    });
  });
}

}  // namespace blws::cli
