#pragma once

#include "blws/core/observations.hpp"
#include "blws/io/detail/model/description.hpp"
#include "blws/io/npy.hpp"
#include "blws/solvers/clean_result.hpp"

namespace blws::io::detail {

/// Where a model's arrays go. Under MPI each process holds a band of the rows, and all call it.
class ArraySink {
 public:
  ArraySink(const ArraySink&) = delete;
  ArraySink& operator=(const ArraySink&) = delete;

  /// For an array of which this process has `rows`: the first of those, and how many all have.
  virtual RowBand place(Index rows) { return {0, rows}; }
  /// If `banded`, each process writes its part of the file in turn; otherwise one writes all.
  virtual void write(const std::string& file, bool banded, const Writer& bytes) = 0;

 protected:
  ArraySink() = default;
  ~ArraySink() = default;
};

/// Lists the files of the command's last run, so that the next can remove those it does not
/// replace.
inline constexpr const char* manifest_name = ".blws-files";

/// All the files that a model may have, but for u.npy, s.npy and v.npy.
inline std::vector<std::string> model_files() {
  std::vector<std::string> files{"model.json"};
  const auto add = [&](const char* name) { files.push_back(std::string(name) + ".npy"); };
  const Completion<double> fit;
  for_each_field(fit, fit.row_model,
                 [&]<std::copyable T>(const FieldInfo& info, const T& /*field*/) {
                   if (info.saved_as != nullptr && !is_setting<T>) add(info.saved_as);
                 });
  for (const char* name : {"row_counts", "known_columns", "recommender_u", "recommender_s",
                           "recommender_v", "recommender_popularity"})
    add(name);
  return files;
}

/// Those of a reference from clean.
inline std::vector<std::string> reference_files() {
  std::vector<std::string> files{"model.json"};
  const CleanReference none;
  blws::detail::for_each_array(none, [&](const char* name, const Matrix<double>&) {
    files.push_back(join("reference_", name, ".npy"));
  });
  return files;
}

/// Writes arrays, and lists those that a model need not have.
class ModelArrays {
 public:
  explicit ModelArrays(ArraySink& sink) : sink_(sink) {}

  template <ScalarType T, int Cols>
  void add(const std::string& name, const Eigen::Matrix<T, Eigen::Dynamic, Cols>& array,
           bool banded = false) {
    const auto [first, total] = banded ? sink_.place(array.rows()) : RowBand{0, array.rows()};
    const bool optional = name.size() > 1;
    if (total == 0 && optional) return;
    const MatrixInfo whole{.rows = total, .cols = array.cols(), .dimensions = Cols == 1 ? 1 : 2};
    const In<T> values = array;
    sink_.write(name + ".npy", banded, [&, start = first](std::ostream& out) {
      write_npy_band<T>(out, whole, start, values.map());
    });
    if (optional) names.push_back(name);
  }

  /// Which cells were observed, and not their values.
  void add_pattern(const std::vector<Index>& starts, const std::vector<std::int32_t>& columns) {
    Vector<double> counts(std::ssize(starts) - 1);
    for (Index i = 0; i < counts.size(); ++i)
      counts[i] = static_cast<double>(starts[i + 1] - starts[i]);
    add("row_counts", counts, true);
    Vector<double> known(std::ssize(columns));
    std::copy(columns.begin(), columns.end(), known.data());
    add("known_columns", known, true);
  }

  std::vector<std::string> names;

 private:
  ArraySink& sink_;
};

/// Writes a model's arrays, and gives the text of its model.json. The pointers may be null.
template <ScalarType S>
std::string write_model_arrays(ArraySink& sink, const Completion<S>& fit,
                               const Observations<S>* seen, const ModelInfo& info,
                               const Recommender<Real<S>>* recommender) {
  Document document;
  const bool open_clip = fit.clip && !std::isfinite(fit.clip->high - fit.clip->low);
  const bool is_newer = fit.column_codes.size() > 0 || fit.deviations.size() > 0 || open_clip;
  document.set("format_version", std::int64_t{is_newer ? model_version : 2});
  const RowModel<Wide<S>> rows = fit.row_model.calibration ? row_model_of(fit) : fit.row_model;
  put_settings(document, fit, rows);
  if (recommender != nullptr) put_hits(document, *recommender);
  document.set("vectors", {});
  put_info(document, info);

  ModelArrays arrays(sink);
  arrays.add("u", fit.low_rank.U, true);
  arrays.add("s", fit.low_rank.s);
  arrays.add("v", fit.low_rank.V);
  for_each_field(fit, rows, [&]<std::copyable T>(const FieldInfo& own, const T& field) {
    if constexpr (std::same_as<T, TableModel>) {
      arrays.add(own.saved_as, TablePacking::pack(field));
    } else if constexpr (requires { arrays.add("", field); }) {
      arrays.add(own.saved_as, field, own.per == Per::row);
    }
  });
  if (seen != nullptr) arrays.add_pattern(seen->row_starts(), seen->columns());
  if (recommender != nullptr) {
    arrays.add("recommender_u", recommender->scores.U, true);
    arrays.add("recommender_s", recommender->scores.s);
    arrays.add("recommender_v", recommender->scores.V);
    arrays.add("recommender_popularity", recommender->popularity);
  }
  document.set("vectors", arrays.names);
  return document.json();
}

/// Writes into a hidden folder, so that a failure leaves an earlier model as it was.
class StagedFolder final : public ArraySink {
 public:
  explicit StagedFolder(std::filesystem::path folder)
      : folder_(std::move(folder)), staging_(folder_ / join(".partial-", std::random_device()())) {
    std::error_code error;
    std::filesystem::create_directories(staging_, error);
    if (error) throw FileError(folder_.string() + ": cannot be written: " + error.message());
    std::filesystem::permissions(staging_, std::filesystem::perms::owner_all, error);
  }
  StagedFolder(const StagedFolder&) = delete;
  StagedFolder& operator=(const StagedFolder&) = delete;
  ~StagedFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(staging_, ignored);
  }

  void write(const std::string& file, bool /*banded*/, const Writer& bytes) override {
    if (std::error_code absent; std::filesystem::is_directory(folder_ / file, absent))
      throw FileError((folder_ / file).string() + ": is a folder, and in the way of the model");
    write_checked(staging_ / file, (folder_ / file).string(), std::ios::trunc, bytes);
    files_.push_back(file);
  }

  /// model.json goes first and comes back last: a folder that has it is whole.
  void commit(const std::string& description) {
    write("model.json", false, [&](std::ostream& out) { out << description; });
    inherit_access(staging_ / "model.json", folder_ / "model.json");
    std::error_code absent;
    if (const auto manifest = folder_ / manifest_name; std::filesystem::exists(manifest, absent)) {
      // Or the command's next run would leave some of these arrays beside its own.
      write_checked(manifest, manifest.string(), std::ios::app, [&](std::ostream& out) {
        for (const std::string& file : files_) out << file << '\n';
      });
    }
    const bool held_a_model =
        std::filesystem::remove(through_links(folder_ / "model.json"), absent);
    for (const std::vector<std::string>& kind : {model_files(), reference_files()}) {
      for (const std::string& file : kind) {
        if (held_a_model && std::count(files_.begin(), files_.end(), file) == 0)
          std::filesystem::remove(folder_ / file, absent);
      }
    }
    for (const std::string& file : files_) move_file(staging_ / file, folder_ / file);
    flush_to_disk(folder_);
  }

 private:
  std::filesystem::path folder_;
  std::filesystem::path staging_;
  std::vector<std::string> files_;
};

}  // namespace blws::io::detail
