#pragma once

#include <numeric>

#include "blws/io/model.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

using io::ModelInfo;

/// Puts a model's arrays among a run's results.
class ModelSink final : public io::detail::ArraySink {
 public:
  explicit ModelSink(OutputFolder& output) : output_(output) {}

  io::RowBand place(Index rows) override {
    const std::vector<double> sizes = team::gather(static_cast<double>(rows));
    const auto before = [&](int process) {
      return static_cast<Index>(std::accumulate(sizes.begin(), sizes.begin() + process, 0.0));
    };
    return {before(team::rank()), before(team::size())};
  }

  void write(const std::string& file, bool banded, const io::detail::Writer& bytes) override {
    if (banded) return output_.add_in_turn(file, {}, bytes);
    output_.add(file, [&](const std::filesystem::path& path) {
      io::detail::write_checked(path, path.string(), std::ios::trunc, bytes);
    });
  }

 private:
  OutputFolder& output_;
};

template <ScalarType S>
void save_model(OutputFolder& output, const ModelInfo& info, const Completion<S>& fit,
                const Observations<S>& seen,
                const std::optional<Recommender<Real<S>>>& recommender) {
  ModelSink sink(output);
  output.add_text("model.json", io::detail::write_model_arrays<S>(
                                    sink, fit, &seen, info, recommender ? &*recommender : nullptr));
}

}  // namespace blws::cli
