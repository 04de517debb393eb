#pragma once

#include <memory>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "blws/core/checkpoint_store.hpp"
#include "blws/core/report.hpp"
#include "blws/io/detail/text/document.hpp"

namespace blws::cli {

using io::detail::Document;

/// One run of the command: what it tells the user, what it records in report.json, and Ctrl-C.
class Session {
 public:
  explicit Session(Arguments arguments);

  [[nodiscard]] const Arguments& arguments() const { return arguments_; }
  Document& report() { return report_; }

  void say(const std::string& line) const;
  /// Warnings go into the report too.
  void warn(const std::string& warning);
  /// The run goes on without that result, and ends with the exit code 1.
  void lost(const std::string& result, const std::string& cause);

  /// The solver's callback. It shows progress on a terminal, and from now on Ctrl-C cancels the
  /// solve instead of ending the program.
  Callback watch();

  /// From now on Ctrl-C only sets interrupted(); a second one ends the program.
  static void catch_interrupts();
  static bool interrupted();

  /// Replaces the progress line, if there is a terminal to show it on.
  void show_progress(const std::string& line) const;
  [[nodiscard]] bool shows_progress() const { return shows_progress_; }

  /// Null without --checkpoint.
  CheckpointStore* checkpoints();

  /// Records how the solve went.
  void record(const Report& result);
  /// The same, and says so.
  void solved(const Report& result);
  /// For work that has nothing to converge: finished, cancelled or failed.
  void ended(const std::string& status);

  [[nodiscard]] std::string report_json();
  [[nodiscard]] ExitCode exit_code() const {
    return lost_a_result_ ? exit_not_converged : exit_code_;
  }

 private:
  Arguments arguments_;
  Document report_;
  std::vector<std::string> warnings_;
  std::unique_ptr<CheckpointStore> checkpoints_;

  bool shows_progress_;
  ExitCode exit_code_ = exit_converged;
  bool lost_a_result_ = false;
};

/// "1 row", "2 rows".
std::string counted(Index count, const std::string& singular, const std::string& plural = "");

/// Three significant digits.
std::string rounded(double value);

}  // namespace blws::cli
