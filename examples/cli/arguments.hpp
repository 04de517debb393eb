#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "blws/solvers/clean_options.hpp"
#include "blws/solvers/completion_options.hpp"

namespace blws::cli {

enum ExitCode { exit_converged = 0, exit_not_converged = 1, exit_bad_input = 2 };

/// The command line, checked. Each field is named after its flag.
struct Arguments {
  std::string command;
  std::string input;
  std::string out;

  std::string svd = "auto";
  std::string step = "one-sided";
  std::string preset;
  std::optional<double> tol;
  std::optional<std::int64_t> max_iterations;
  std::optional<int> threads;
  std::uint64_t seed = 0;
  bool single_precision = false;
  bool quiet = false;

  std::int64_t rank = 0;
  std::optional<double> variance_share;  ///< Given in place of the rank.
  bool center_columns = false;           ///< --center of svd.
  std::optional<double> lambda;
  double noise = 0;
  bool noise_given = false;
  bool noise_auto = false;  ///< Given, or implied by --mask.
  std::optional<std::int64_t> window;
  bool mask = false;
  bool video = false;
  bool live = false;
  bool layers = false;
  std::string region;
  std::int64_t min_size = 0;
  std::optional<std::int64_t> cell_size;
  std::optional<double> rate;
  bool duality_gap = false;
  std::string checkpoint;
  double checkpoint_every = 60;
  std::vector<std::string> angles;
  bool codes_as_numbers = false;  ///< No flag: it is set for a checkpoint that was made so.

  CleanOptions clean;  ///< --rank, --max-rank, --cut and --method of clean.
  std::string model;   ///< The folder of an earlier clean.

  /// The flags that complete alone has, and those on scaling, are read straight into its options.
  CompletionOptions completion;
  std::string predict;
  std::optional<std::int64_t> top;
  std::optional<std::int64_t> recommend;

  std::string format = "auto";
  std::optional<std::string> separator;
  std::string decimal;
  std::string header;
  std::optional<std::int64_t> label_columns;
  std::vector<std::string> missing;
  std::vector<std::string> ignore;
  std::string repeats = "last";
  std::optional<int> frames;
  std::optional<double> scale;
  bool colour = false;
};

/// Whether no flag speaks of one solve of the whole matrix.
inline bool can_stream(const Arguments& a) {
  return a.command == "rpca" && a.checkpoint.empty() && !a.duality_gap && a.preset.empty() &&
         !a.completion.scale_columns;
}

/// Gives nothing after --help or --version, whose text it puts in `answer`. Throws
/// std::invalid_argument if the command line is wrong.
std::optional<Arguments> parse_arguments(const std::string& program, int argc,
                                         const char* const* argv, std::string& answer);

}  // namespace blws::cli
