#pragma once

#include <sys/types.h>

#include <cstdio>
#include <memory>
#include <string>
#include <vector>

namespace blws::media {

/// A program started without a shell, so that no file name is ever read as a command.
class ChildProcess {
 public:
  /// Throws std::system_error if arguments[0] cannot be started from the PATH.
  explicit ChildProcess(std::vector<std::string> arguments);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  /// Ends the program if it still runs.
  ~ChildProcess();

  [[nodiscard]] std::FILE* output() const { return output_.get(); }

  /// Waits for the end, and says whether it was a success.
  bool finish();

  /// The first line that the program wrote to its standard error.
  [[nodiscard]] std::string first_complaint() const;

 private:
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  std::unique_ptr<std::FILE, Close> output_;
  std::unique_ptr<std::FILE, Close> errors_;
  pid_t id_ = 0;
};

}  // namespace blws::media
