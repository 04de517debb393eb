#pragma once

#include "blws/io/model.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

using io::ModelInfo;

/// Puts a model's arrays among a run's results.
class ModelSink final : public io::detail::ArraySink {
 public:
  explicit ModelSink(OutputFolder& output) : output_(output) {}

  io::RowBand place(Index rows) override { return team::place(rows); }

  void write(const std::string& file, bool banded, const io::detail::Writer& bytes) override {
    banded ? output_.add_in_turn(file, {}, bytes) : output_.add_stream(file, bytes);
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
