#pragma once

#include "blws/core/observations.hpp"
#include "blws/io/detail/model/description.hpp"
#include "blws/io/npy.hpp"

namespace blws::io::detail {

/// A saved model's folder. Each array must have the shape that the others imply.
class ModelFolder {
 public:
  explicit ModelFolder(std::filesystem::path folder, std::optional<RowBand> band = {})
      : folder_(std::move(folder)),
        source_{(folder_ / "model.json").string()},
        document_(Document::parse(source_.name, read_text(source_, source_.name).utf8)),
        info_(get_info(source_, document_)),
        band_(checked_band(band, info_.rows.count)) {
    std::ifstream in = open_input(path("s"));
    info_.single_precision = read_npy_header({path("s").string()}, in).item_size == 4;
  }

  [[nodiscard]] const ModelInfo& info() const { return info_; }

  [[nodiscard]] bool has(const std::string& name) const {
    const Document::Texts& names = document_.texts("vectors");
    return std::find(names.begin(), names.end(), name) != names.end();
  }

  template <ScalarType S>
  [[nodiscard]] Completion<S> fit() const {
    const Index cols = info_.columns.count;
    Completion<S> fit{.low_rank = factors<S>("")};
    get_settings(source_, document_, fit);
    fit.report.rank = fit.low_rank.rank();
    RowModel<Wide<S>>& rows = fit.row_model;
    for_each_field(fit, rows, [&](const FieldInfo& own, auto& field) {
      if constexpr (requires { this->load(own, field); }) {
        if (has(own.saved_as)) load(own, field);
      }
    });
    if (has("column_fences") && fit.column_fences.cols() != 2)
      fail("column_fences.npy must have 2 columns");
    if (has("deviations") && fit.deviations.cols() != cols)
      fail("deviations.npy must have the model's columns");
    if (has("fills") && fit.fills.cols() != cols) fail("fills.npy must have the model's columns");
    if ((rows.calibration || has("column_noise")) && rows.noise.size() != cols)
      fail("column_noise.npy is not among the model's vectors");
    if (!has("column_features")) rows.features.resize(rows.noise.size(), 0);
    const Real<S>* const lows = fit.column_lows.data();
    const Real<S>* const highs = fit.column_highs.data();
    if (fit.column_lows.size() < fit.column_codes.size() ||
        !std::equal(lows, lows + fit.column_lows.size(), highs, highs + fit.column_highs.size(),
                    std::less_equal<>())) {
      fail("column_lows and column_highs do not make a range for each column");
    }
    fit.parts = parts_of(fit.table_model);
    return fit;
  }

  /// Its values are zeros.
  template <ScalarType S>
  [[nodiscard]] Observations<S> pattern() const {
    const auto whole = [&](double value, Index most) {
      if (value < 0 || value > static_cast<double>(most))
        fail("row_counts.npy or known_columns.npy is damaged");
      return static_cast<Index>(value);
    };
    const Vector<double> counts = vector<double>("row_counts", info_.rows.count);
    std::vector<Index> all{0};
    for (Index i = 0; i < counts.size(); ++i)
      all.push_back(all.back() + whole(counts[i], info_.columns.count));
    std::vector<Index> starts(all.begin() + band_.first,
                              all.begin() + band_.first + band_.rows + 1);
    for (Index& start : starts) start -= all[band_.first];
    const Vector<double> known =
        vector<double>("known_columns", all.back(), RowBand{all[band_.first], starts.back()});
    std::vector<std::int32_t> columns(known.size());
    for (Index k = 0; k < known.size(); ++k)
      columns[k] = static_cast<std::int32_t>(whole(known[k], info_.columns.count - 1));
    return Observations<S>::from_compressed_rows(info_.columns.count, std::move(starts),
                                                 std::move(columns), std::vector<S>(known.size()),
                                                 Repeats::last);
  }

  template <std::floating_point R>
  [[nodiscard]] Recommender<R> recommender() const {
    Recommender<R> found{factors<R>("recommender_"),
                         vector<R>("recommender_popularity", info_.columns.count)};
    get_hits(document_, found);
    return found;
  }

 private:
  [[noreturn]] void fail(const char* cause) const { Source{folder_.string()}.fail(cause); }

  [[nodiscard]] std::filesystem::path path(const std::string& name) const {
    return folder_ / (name + ".npy");
  }
  [[nodiscard]] MatrixInfo shape(const std::string& name) const { return inspect_npy(path(name)); }

  template <ScalarType T>
  [[nodiscard]] Matrix<T> array(const std::string& name, Index rows, Index cols,
                                std::optional<RowBand> band = {}) const {
    if (rows == 0) return Matrix<T>(0, cols);
    const Source source{path(name).string(), source_.memory};
    if (const MatrixInfo found = shape(name); found.rows != rows || found.cols != cols) {
      source.fail("is ", found.rows, " x ", found.cols, ", but the rest of the model needs ", rows,
                  " x ", cols);
    }
    Matrix<T> values = read_npy<T>(path(name), band);
    if (!std::all_of(values.data(), values.data() + values.size(), is_finite<T>))
      source.fail("holds a NaN or an infinity");
    return values;
  }

  template <ScalarType T>
  [[nodiscard]] Vector<T> vector(const std::string& name, Index size,
                                 std::optional<RowBand> band = {}) const {
    const Matrix<T> column = array<T>(name, size, 1, band);
    Vector<T> values(column.size());
    std::copy_n(column.data(), column.size(), values.data());
    return values;
  }

  template <ScalarType T, int Cols>
  void load(const FieldInfo& field, Eigen::Matrix<T, Eigen::Dynamic, Cols>& values) const {
    const MatrixInfo found = shape(field.saved_as);
    const Index rows = field.per == Per::row      ? info_.rows.count
                       : field.per == Per::column ? info_.columns.count
                                                  : found.rows;
    const std::optional<RowBand> band = field.per == Per::row ? std::optional(band_) : std::nullopt;
    if constexpr (Cols == 1) {
      values = vector<T>(field.saved_as, rows, band);
    } else {
      values = array<T>(field.saved_as, rows, found.cols, band);
    }
  }

  template <ScalarType T>
  [[nodiscard]] LowRank<T> factors(const std::string& prefix) const {
    const Index rank = prefix.empty() ? shape("s").rows : shape(prefix + "u").cols;
    return {array<T>(prefix + "u", info_.rows.count, rank, band_),
            vector<Real<T>>(prefix + "s", rank), array<T>(prefix + "v", info_.columns.count, rank)};
  }

  void load(const FieldInfo& field, TableModel& model) const {
    Vector<double> packed;
    load(field, packed);
    try {
      model = TablePacking::unpack(packed, info_.columns.count);
    } catch (const std::invalid_argument& error) {
      Source{path(field.saved_as).string()}.fail(error.what());
    }
  }

  std::filesystem::path folder_;
  Source source_;
  Document document_;
  ModelInfo info_;
  RowBand band_;
};

}  // namespace blws::io::detail
