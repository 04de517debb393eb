#pragma once

#include <functional>
#include <string>

#include "blws/io/detail/files/source.hpp"

namespace blws::cli {

/// Standard input or a named pipe, whose first bytes are read to tell what it holds.
class PipedInput {
 public:
  /// It waits for so many bytes, or for the end.
  explicit PipedInput(io::detail::Source source, std::size_t telling = 256);
  PipedInput(const PipedInput&) = delete;
  PipedInput& operator=(const PipedInput&) = delete;
  ~PipedInput();

  [[nodiscard]] const std::string& start() const { return start_; }

  /// Each of these gives all its bytes, and only one may be called.
  std::string whole();
  /// Passes on whole lines as they come, until the end or until `gives_up` says so. A line break in
  /// quotes does not end a line.
  void in_lines(const std::function<void(std::string)>& take, bool (*gives_up)());
  /// For ffmpeg: a file descriptor that lasts as long as this does.
  int from_the_start();

 private:
  /// False at the end.
  bool read_more(std::string& bytes, std::size_t most) const;

  io::detail::Source source_;
  int descriptor_;
  std::string start_;
};

}  // namespace blws::cli
