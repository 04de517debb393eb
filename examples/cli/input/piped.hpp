#pragma once

#include <string>

#include "blws/io/detail/files/source.hpp"

namespace blws::cli {

/// Standard input or a named pipe, whose first bytes are read to tell what it holds.
class PipedInput {
 public:
  explicit PipedInput(io::detail::Source source);
  PipedInput(const PipedInput&) = delete;
  PipedInput& operator=(const PipedInput&) = delete;
  ~PipedInput();

  [[nodiscard]] const std::string& start() const { return start_; }

  /// Each of these gives all its bytes, and only one may be called.
  std::string whole();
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
