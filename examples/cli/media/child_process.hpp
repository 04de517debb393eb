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
  enum class Pipe { from_it, to_it };

  /// Throws std::system_error if arguments[0] cannot be started from the PATH. One that we read
  /// from may get the file descriptor `input` as its standard input.
  explicit ChildProcess(std::vector<std::string> arguments, Pipe direction = Pipe::from_it,
                        int input = -1);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  /// Ends the program if it still runs.
  ~ChildProcess();

  [[nodiscard]] std::FILE* pipe() const { return pipe_.get(); }

  /// Waits for the end, and says whether it was a success.
  bool finish();

  /// Whether the pipe can be read or written, after waiting for at most a tenth of a second.
  [[nodiscard]] bool is_ready() const;

  /// Closes the pipe. Whether the program has ended, after as long a wait.
  bool has_ended();

  /// What the program has written to its standard error since the last call.
  std::string more_log();

 private:
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  std::unique_ptr<std::FILE, Close> pipe_;
  std::unique_ptr<std::FILE, Close> errors_;
  /// The program is killed when this closes, however we end.
  std::unique_ptr<std::FILE, Close> lifeline_;
  off_t logged_ = 0;
  pid_t id_ = 0;
};

}  // namespace blws::media
